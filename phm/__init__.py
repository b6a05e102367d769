"""Prognostics and health management for geared electromechanical actuators.

The names in `__all__` are the public API; each function mirrors a command. All modules are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phm._errors import InputError
    from phm._evaluation.evaluate import Evaluation, evaluate
    from phm._fleet.simulate import simulate
    from phm._fleet.store import Fleet
    from phm._inspection.forecast import remaining_life
    from phm._machine.load import load_machine
    from phm._model import Model, load_model
    from phm._rating.allowables import allowable
    from phm._rating.table import rate
    from phm._readers.inspection import inspect_file
    from phm._report.write import write_report
    from phm._run.simulate import run_machine
    from phm._scoring.score import score, score_fleet
    from phm._scoring.table import features
    from phm._scoring.transformer import FeatureExtractor
    from phm._study.run import study
    from phm._tooth import cracked_tooth
    from phm._tracking.runs import track
    from phm._training.train import train
    from phm._trajectory import crack_trajectory

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "InputError": "_errors",
    "Evaluation": "_evaluation.evaluate",
    "evaluate": "_evaluation.evaluate",
    "simulate": "_fleet.simulate",
    "Fleet": "_fleet.store",
    "remaining_life": "_inspection.forecast",
    "load_machine": "_machine.load",
    "Model": "_model",
    "load_model": "_model",
    "allowable": "_rating.allowables",
    "rate": "_rating.table",
    "inspect_file": "_readers.inspection",
    "write_report": "_report.write",
    "run_machine": "_run.simulate",
    "score": "_scoring.score",
    "score_fleet": "_scoring.score",
    "features": "_scoring.table",
    "FeatureExtractor": "_scoring.transformer",
    "study": "_study.run",
    "cracked_tooth": "_tooth",
    "track": "_tracking.runs",
    "train": "_training.train",
    "crack_trajectory": "_trajectory",
}

__all__ = [
    "Evaluation", "FeatureExtractor", "Fleet", "InputError", "Model", "allowable", "crack_trajectory",
    "cracked_tooth", "evaluate", "features", "inspect_file", "load_machine", "load_model", "rate",
    "remaining_life", "run_machine", "score", "score_fleet", "simulate", "study", "track", "train",
    "write_report",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'phm' has no attribute {name!r}")
    return getattr(importlib.import_module(f"phm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
