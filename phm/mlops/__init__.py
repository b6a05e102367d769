"""MLflow: tracked runs, packaged models, and studies that compare many of them."""

from phm.mlops.runs import evaluation_record, scoring_record, track, training_record
from phm.mlops.study_run import run_study, study
from phm.mlops.tracker import TrackedRun, Tracker, check_model_name

__all__ = [
    "TrackedRun", "Tracker", "check_model_name", "evaluation_record", "run_study", "scoring_record", "study",
    "track", "training_record",
]  # fmt: skip
