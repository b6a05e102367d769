"""What the runs of training and evaluation hold."""

import functools
import platform
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from phm.learning import Evaluation
from phm.machine import Machine
from phm.mlops.packaging import dependency_versions, model_kind
from phm.mlops.tracker import Record, TrackedRun, Tracker, check_model_name
from phm.monitor import LifeModel, Model, ModelLike, load_model
from phm.prognosis import METHODS
from phm.report import Page, evaluation_page, model_page
from phm.simulation import Fleet, open_fleet
from phm.support import InputTypeError

_TABLES = ("units", "methods", "confusion", "ranking", "roc", "calibration")


def track(
    model: ModelLike,
    fleet: Fleet | str | Path | pd.DataFrame | None = None,
    evaluation: Evaluation | None = None,
    *,
    register: str | None = None,
) -> TrackedRun | None:
    """Record a model in MLflow as `phm train` does; with a fleet and its evaluation, as `phm evaluate`.

    The store is the one that MLflow is set to, or else mlflow.db in the working folder.

    Args:
        register: also make the model the next version of the registered model of this name.

    Returns:
        The run's `run_id`, `tracking_uri` and `model_uri`; None, after a warning, if no store would take it.
    """
    check_model_name(register)
    if (fleet is None) != (evaluation is None):
        raise InputTypeError("give both the fleet and its evaluation, or neither")
    model = load_model(model)
    if fleet is None or evaluation is None:
        return Tracker().log(training_record(model, register))
    return Tracker().log(evaluation_record(model, fleet, evaluation, register=register))


def version_tags() -> dict[str, str]:
    versions = {"phm": metadata.version("phm"), "python": platform.python_version(), **dependency_versions()}
    return {f"version.{name}": version for name, version in versions.items()}


def training_record(model: Model | LifeModel, register: str | None = None) -> Record:
    if isinstance(model, LifeModel):
        metrics = {
            f"weight.{name}": each for name, each in zip(METHODS, model.forecaster.weights, strict=True)
        }
        metrics |= {f"quantile_loss.{name}": loss for name, loss in model.training["loss"].items()}
    else:
        learned = model.calibration
        metrics = {"mean_life_after_detection": model.rivals.mean_life, "life_sd": learned.life_sd} | {
            f"{name}_band_{band}": value
            for name in ("gain_sd", "drift_sd", "flight_sd")
            for band, value in enumerate(getattr(learned, name), start=1)
        }
    files = functools.partial(_write_files, model_page(model), {"machine": model.machine})
    tags = version_tags() | {"phm.command": "train"}
    return Record(f"train {model_kind(model)}", _model_params(model), metrics, tags, files, model, register)


def evaluation_record(
    model: Model | LifeModel,
    fleet: Fleet | str | Path | pd.DataFrame,
    evaluation: Evaluation,
    page: Page | None = None,
    register: str | None = None,
) -> Record:
    """`page` is the evaluation's report, if one was made already."""
    machines, params = (
        {"machine": model.machine},
        _model_params(model) | {"test.units": len(evaluation.units)},
    )
    if isinstance(model, Model) and not isinstance(fleet, pd.DataFrame):
        fleet = open_fleet(fleet)
        machines["test-machine"] = fleet.machine
        params |= {"test.machine": fleet.machine.name, "test.seed": fleet.seed, "test.digest": fleet.digest}

    def write_files(folder: Path) -> None:
        _write_files(page or evaluation_page(evaluation), machines, folder)
        (folder / "tables").mkdir()
        for name in _TABLES:
            table = getattr(evaluation, name)
            table.to_csv(folder / "tables" / f"{name}.csv", index=table.index.name is not None)

    bounds = {
        f"{name}.{side}": bound
        for name, interval in evaluation.intervals.items()
        for side, bound in zip(("low", "high"), interval, strict=True)
    }
    tags = version_tags() | {"phm.command": "evaluate"}
    return Record(
        f"evaluate {model_kind(model)}",
        params,
        evaluation.metrics | bounds,
        tags,
        write_files,
        model,
        register,
    )


def _model_params(model: Model | LifeModel) -> dict[str, Any]:
    own = ("life_unit",) if isinstance(model, LifeModel) else ("sensors", "false_alarm_rate")
    params = {"machine": model.machine.name, "model.digest": model.digest}
    params |= {name: getattr(model, name) for name in (*own, "baseline_flights")}
    return params | {f"train.{name}": value for name, value in model.training.items() if name != "loss"}


def _write_files(page: Page, machines: Mapping[str, Machine], folder: Path) -> None:
    for name, machine in machines.items():
        document = machine.model_dump(mode="json", exclude_none=True)
        (folder / f"{name}.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    page.write(folder / "report.html")
    (folder / "plots").mkdir()
    for name, plot in page.plots().items():
        plot.save(folder / "plots" / f"{name}.png")
