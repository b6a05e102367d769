"""From a recording to evidence and a verdict, and a unit's history. It never sees simulated truth."""

from phm.monitor.analysis import (
    CURRENT,
    CYCLES,
    LAG,
    SENSOR_SETS,
    SPEED,
    Analysis,
    Effect,
    Flight,
    Indicator,
    Travel,
    WatchedStage,
    analyse,
    angle_source,
    check_sensor_set,
    prefixed,
    recorded_backlash,
    recorded_travel,
    reduce_flight,
    richest_flight,
    watched_stages,
)
from phm.monitor.detection import (
    ACTIONS,
    BANDS,
    EARLY,
    FEWEST_BASELINE_FLIGHTS,
    MODEL_MANIFEST,
    Advice,
    Baseline,
    Calibration,
    CrackFilter,
    Diagnosis,
    GearChange,
    LifeModel,
    Model,
    ModelLike,
    Normality,
    Reference,
    Replay,
    Rivals,
    StageModel,
    UnitMonitor,
    UnitSignature,
    band_masks,
    flight_cycles,
    load_model,
    replay,
    stage_models,
)
from phm.monitor.evidence import Evidence, ToothSignature, unit_evidence
from phm.monitor.indicator_names import everyday, in_words, signal_unit
from phm.monitor.indicator_table import features, measure_all, with_running_kurtosis
from phm.monitor.options import USUAL_RISK, ScoreOptions
from phm.monitor.scoring import (
    ScoredUnit,
    fleet_table,
    latest_by_risk,
    score,
    score_fleet,
    score_inputs,
    score_unit,
    score_units,
    with_limit,
)
from phm.monitor.state import Judged, history
from phm.monitor.verdict_table import ADVICE, instruction, json_records, verdict_frame

__all__ = [
    "ACTIONS", "ADVICE", "BANDS", "CURRENT", "CYCLES", "EARLY", "FEWEST_BASELINE_FLIGHTS", "LAG",
    "MODEL_MANIFEST", "SENSOR_SETS", "SPEED", "USUAL_RISK", "Advice", "Analysis", "Baseline", "Calibration",
    "CrackFilter", "Diagnosis", "Effect", "Evidence", "Flight", "GearChange", "Indicator", "Judged",
    "LifeModel", "Model", "ModelLike", "Normality", "Reference", "Replay", "Rivals", "ScoreOptions",
    "ScoredUnit", "StageModel", "ToothSignature", "Travel", "UnitMonitor", "UnitSignature", "WatchedStage",
    "analyse", "angle_source", "band_masks", "check_sensor_set", "everyday", "features", "fleet_table",
    "flight_cycles", "history", "in_words", "instruction", "json_records", "latest_by_risk", "load_model",
    "measure_all", "prefixed", "recorded_backlash", "recorded_travel", "reduce_flight", "replay",
    "richest_flight", "score", "score_fleet", "score_inputs", "score_unit", "score_units", "signal_unit",
    "stage_models", "unit_evidence", "verdict_frame", "watched_stages", "with_limit", "with_running_kurtosis",
]  # fmt: skip
