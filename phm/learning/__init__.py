"""Training a model on a fleet, and evaluating it against the truth."""

from phm.learning.evaluation import Evaluation, evaluate
from phm.learning.reference import QUIET, Bench
from phm.learning.training import train
from phm.learning.transformer import FeatureExtractor

__all__ = [
    "QUIET", "Bench", "Evaluation", "FeatureExtractor", "evaluate", "train",
]  # fmt: skip
