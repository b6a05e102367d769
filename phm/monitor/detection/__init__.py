"""Recordings against the unit's healthy ones: is there a fault, where, how deep, and for how long?"""

from phm.monitor.detection.advice import ACTIONS, Advice, Adviser, safe_life
from phm.monitor.detection.assessment import Assessment
from phm.monitor.detection.bands import GearChange, band_masks
from phm.monitor.detection.baseline import Baseline, Comparison
from phm.monitor.detection.course import Course
from phm.monitor.detection.crack_filter import CrackFilter
from phm.monitor.detection.diagnosis import Diagnosis
from phm.monitor.detection.exposure import ExposureMeter, flight_cycles
from phm.monitor.detection.forecast import ForecastRequest
from phm.monitor.detection.life_model import EARLY, LifeModel
from phm.monitor.detection.loading import ModelLike, load_model
from phm.monitor.detection.model import (
    BANDS,
    Calibration,
    Model,
    Normality,
    Reference,
    Rivals,
    StageModel,
    stage_models,
)
from phm.monitor.detection.model_files import MODEL_MANIFEST
from phm.monitor.detection.replaying import Replay, replay
from phm.monitor.detection.signature import UnitSignature
from phm.monitor.detection.unit_monitor import FEWEST_BASELINE_FLIGHTS, UnitMonitor
from phm.monitor.detection.verdict import Verdict, as_baseline, compare, judge, remarks

__all__ = [
    "ACTIONS", "BANDS", "EARLY", "FEWEST_BASELINE_FLIGHTS", "MODEL_MANIFEST", "Advice", "Adviser",
    "Assessment", "Baseline", "Calibration", "Comparison", "Course", "CrackFilter", "Diagnosis",
    "ExposureMeter", "ForecastRequest", "GearChange", "LifeModel", "Model", "ModelLike", "Normality",
    "Reference", "Replay", "Rivals", "StageModel", "UnitMonitor", "UnitSignature", "Verdict", "as_baseline",
    "band_masks", "compare", "flight_cycles", "judge", "load_model", "remarks", "replay", "safe_life",
    "stage_models",
]  # fmt: skip
