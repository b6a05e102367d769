"""Scoring one unit, or a fleet of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from phm.machine import Machine, MachineLike, load_machine, with_overrides
from phm.monitor.analysis import machine_bearings
from phm.monitor.detection import ACTIONS, LifeModel, ModelLike, load_model
from phm.monitor.options import USUAL_RISK, ScoreOptions
from phm.monitor.state import Intake, Judged, Past, Readings, Terms, derive, forecast_request, open_journal
from phm.monitor.verdict_table import ADVICE, check_limit, verdict_frame
from phm.recordings import IndicatorRow, Input, Recordings, gather, indicator_rows, natural_key
from phm.support import InputError, attach, run_tasks, valid_text


@dataclass(frozen=True)
class ScoredUnit:
    """`records` has a row for each recording of this run, and `latest` is the last row of its whole history.

    `past` is None if it could not be scored at all. `model` tells which one judged it, for MLflow.
    """

    name: str
    records: pd.DataFrame
    machine: Machine
    past: Past | None
    latest: Mapping[str, Any]
    model: Mapping[str, str] = field(default_factory=dict)


def score(
    recordings: Recordings | None,
    machine: MachineLike,
    *,
    model: ModelLike | None = None,
    baseline: Recordings | None = None,
    baseline_first: int | None = None,
    state: str | Path | None = None,
    limit: tuple[str, float] | None = None,
    risk: float = USUAL_RISK,
    horizon: float = 10,
    future_load_kn: float | None = None,
    future_duty: str | Path | None = None,
    missed: int = 0,
    inspection_mm: float | None = None,
    inspection_sd_mm: float = 0.05,
    replaced: str | None = None,
) -> pd.DataFrame:
    """Judge one unit's recordings against its healthy ones.

    Args:
        recordings: files, folders or DataFrames with a channel a column, in time order unless they state
            their time or flight number; or a mapping of names to DataFrames. None lists what `state` holds.
        machine: a machine file or a preset's name.
        model: a trained model, or its folder or MLflow address. It adds crack size and RUL.
        baseline: recordings known to be healthy.
        baseline_first: take this many first recordings as healthy. With a model the default is the model's.
        state: a folder that keeps the unit's history between calls.
        limit: an indicator's name and the value at which life ends, for a trend-based RUL.
        risk: the probability of failure accepted up to the last safe flight. Unless it is given, the
            machine file's [maintenance] risk counts.
        horizon: the number of flights that `failure_probability` covers.
        future_load_kn: the mean load of future flights, if it will differ from the past.
        future_duty: or their duty: a table, a folder of tables, or "flap" or "surface".
        missed: flights flown but not recorded before the first new recording.
        inspection_mm: crack depth found by an inspection after the last recording.
        inspection_sd_mm: the standard deviation of that measurement.
        replaced: a part that was changed before these recordings. It starts a new baseline and a new life.

    Returns:
        A row for each recording, in time order: `file`, `speed_hz`, `status` (baseline, healthy, alarm or
        unscored), `score` (1 is the alarm limit), `component`, `reason`, `excluded_crack_mm` (the depth
        that the data rule out), and quantiles such as `crack_mm_p50`
        and `rul_p05`, which are NaN where unknown and infinite where unbounded. `action` (continue,
        inspect, remove or check data), `action_by` (a flight's number), `action_in` (flights from now) and
        `action_reason` say what to do after it.

    Raises:
        InputError: if an option or the machine file is wrong, or no recording can be read.
    """
    options = ScoreOptions(
        model, baseline, baseline_first, state, risk, horizon, future_load_kn,
        missed, inspection_mm, inspection_sd_mm, replaced, future_duty,
    )  # fmt: skip
    unit = score_unit(recordings, with_limit(load_machine(machine), limit), options)
    return attach(unit.records, unit)


def with_limit(machine: Machine, limit: tuple[str, float] | None) -> Machine:
    if limit is None:
        return machine
    return with_overrides(
        machine, {"monitoring.limit_indicator": limit[0], "monitoring.limit": limit[1]}, "limit"
    )


def score_unit(
    recordings: Recordings | None, machine: Machine, options: ScoreOptions, name: str = ""
) -> ScoredUnit:
    return score_inputs(gather(options.baseline, "baseline"), gather(recordings), machine, options, name)


def score_inputs(
    healthy: list[Input], others: list[Input], machine: Machine, options: ScoreOptions, name: str = ""
) -> ScoredUnit:
    machine_bearings(machine)  # refuses impossible ones before any file is read
    folder = None if options.state is None else Path(options.state).expanduser()
    if not (healthy or others or (folder is not None and folder.is_dir())):
        raise InputError(
            "no recordings to score. Name files or folders, or a state folder that has a history."
        )
    options, machine = options.settled(machine)
    terms, misfit = _terms(machine, options)
    if terms.lives:
        healthy, others = (_as_rows(each, terms.lives) for each in (healthy, others))
    model = terms.cracks or terms.lives
    # On one thread, sums keep their order, so a unit scores alike alone and in a fleet.
    with threadpool_limits(1), open_journal(folder) as journal:
        readings = Readings(journal, machine, terms.cracks.sensors if terms.cracks else None)
        intake = Intake(journal, readings, terms.options, model.baseline_flights if model else None)
        given = intake.add(healthy, others)
        past = derive(journal, readings, replace(terms, before=intake.before))
        found = sorted(
            zip(journal.verdicts_at(each.place for each in given), given, strict=True),
            key=lambda pair: pair[0][0],
        )
        judged = [Judged.from_text(text) for text in [text for (_, text), _ in found] or journal.verdicts()]
        check_limit(judged, machine.monitoring)
        latest = Judged.from_text(text).row if (text := journal.last_verdict()) else {}
    rows = [each.row for each in judged]
    for row, (_, each) in zip(rows, found, strict=False):
        row |= {"file": each.name, "reason": _joined(row["reason"], each.remark)}
    records = verdict_frame([row | {"reason": _joined(row["reason"], misfit)} for row in rows])
    origin = {"model.digest": model.digest, **_source(options)} if model else {}
    return ScoredUnit(valid_text(name) or machine.name, records, machine, past, latest, origin)


def _source(options: ScoreOptions) -> dict[str, str]:
    return {"model.source": str(options.model)} if isinstance(options.model, str | Path) else {}


def _joined(*texts: str | None) -> str | None:
    return "; ".join(filter(None, texts)) or None


def _terms(machine: Machine, options: ScoreOptions) -> tuple[Terms, str | None]:
    """Also why the model cannot serve, if so."""
    model = None if options.model is None else load_model(options.model)
    if isinstance(model, LifeModel):
        if any(
            each is not None for each in (options.future_load_kn, options.future_duty, options.inspection_mm)
        ):
            raise InputError(
                "a model of measured lives knows no growth law, so it takes no future load or duty and no "
                "inspection. Leave that option out; inspections join its training."
            )
        return Terms(machine, options, None, None, model), None
    if model and (misfit := model.misfit(machine)):
        terms = Terms(machine, replace(options, inspection_mm=None), None, None, None)
        return terms, f"no crack size, since the model does not fit this machine: {misfit}"
    return Terms(
        machine, options, model, forecast_request(machine, model, options) if model else None, None
    ), None


def _as_rows(inputs: list[Input], model: LifeModel) -> list[Input]:
    """Tables of the model's indicators stand for a recording in each row.

    The first input tells which these are.
    """
    if not inputs or isinstance(inputs[0], IndicatorRow):
        return inputs
    try:
        rows = indicator_rows(inputs[0], list(model.forecaster.index.fused.index))
    except InputError:  # as a recording, it is reported with the others
        return inputs
    return rows + [row for each in inputs[1:] for row in indicator_rows(each)] if rows else inputs


def score_units(
    folder: str | Path,
    machine: Machine,
    options: ScoreOptions,
    workers: int | None,
    scheduler: str | None,
    plots: bool = True,
) -> list[ScoredUnit]:
    """Each subfolder is one unit, with its state in a subfolder of the same name.

    Without `plots`, each unit's `past` is left empty, as it takes far more memory than its rows.
    """
    root = Path(folder).expanduser().resolve()
    if not root.is_dir():
        raise InputError(f"{folder}: no such folder. Name the one that has a subfolder for each unit.")
    if options.missed or options.replaced is not None or options.inspection_mm is not None:
        raise InputError(
            "missed flights, inspections and component changes belong to one unit. Score it alone."
        )
    state = None if options.state is None else Path(options.state).expanduser().resolve()
    units = [each for each in root.iterdir() if each.is_dir() and each != state and each.name[0] not in "._"]
    if not units:
        raise InputError(f"{folder}: no subfolders. Put each unit's recordings in a subfolder of its own.")
    units.sort(key=lambda unit: natural_key(unit.name))
    source = _source(options)
    if options.model is not None:
        options = replace(options, model=load_model(options.model))  # once, not for every unit
    # A worker has a working folder of its own.
    options = replace(
        options,
        baseline={each.name: _absolute(each.content) for each in gather(options.baseline, "baseline")}
        or None,
    )
    if options.future_duty is not None and Path(options.future_duty).expanduser().exists():
        options = replace(options, future_duty=Path(options.future_duty).expanduser().resolve())
    results = run_tasks(
        partial(_score_member, machine, replace(options, state=state), plots), units, workers, scheduler
    )
    if not any(unit.past for unit in results):
        raise InputError(str(results[0].records["reason"].iloc[0]))
    return [replace(unit, model={**unit.model, **source}) for unit in results]


def _absolute(content: Path | pd.DataFrame) -> Path | pd.DataFrame:
    return content.resolve() if isinstance(content, Path) else content


def _score_member(machine: Machine, options: ScoreOptions, plots: bool, unit: Path) -> ScoredUnit:
    """A unit that cannot be scored gets one row that says why."""
    state = None if options.state is None else Path(options.state) / unit.name
    try:
        scored = score_unit(unit, machine, replace(options, state=state), unit.name)
    except InputError as error:
        row = {"file": str(unit), "status": "unscored", "reason": str(error), "action": "check data"}
        row["action_reason"] = f"The unit could not be scored: {error}"
        return ScoredUnit(valid_text(unit.name), verdict_frame([row]), machine, None, row)
    return scored if plots else replace(scored, past=Past())


def fleet_table(units: list[ScoredUnit]) -> pd.DataFrame:
    table = pd.concat({unit.name: unit.records for unit in units}, names=["unit", None])
    return attach(table.reset_index("unit").reset_index(drop=True), {unit.name: unit for unit in units})


def latest_by_risk(table: pd.DataFrame) -> pd.DataFrame:
    """From a fleet table, each unit's last record, the most urgent first.

    An alarm is not hidden by unscored records after it.
    """
    judged = table[table["status"] != "unscored"].groupby("unit", sort=False).tail(1)
    alarms = judged[judged["status"] == "alarm"]
    others = table[~table["unit"].isin(alarms["unit"])].groupby("unit", sort=False).tail(1)
    latest = pd.concat([alarms, others])
    last = table.groupby("unit", sort=False).tail(1).set_index("unit")
    for name in ADVICE:  # a table of an earlier release has none
        latest[name] = latest["unit"].map(last[name]) if name in last else None
    urgency = {
        "by_action": latest["action"].map({action: rank for rank, action in enumerate(ACTIONS)}),
        "by_status": latest["status"].map({"alarm": 0, "unscored": 1, "healthy": 2, "baseline": 3}),
    }
    ranked = latest.assign(**urgency).sort_values(
        [*urgency, "action_in", "rul_p05", "score"], ascending=[True] * 4 + [False]
    )
    return ranked.drop(columns=list(urgency)).reset_index(drop=True)


def score_fleet(
    folder: str | Path,
    machine: MachineLike,
    *,
    model: ModelLike | None = None,
    baseline_first: int | None = None,
    state: str | Path | None = None,
    limit: tuple[str, float] | None = None,
    risk: float = USUAL_RISK,
    horizon: float = 10,
    future_load_kn: float | None = None,
    future_duty: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """As `score`, for a folder with a subfolder of recordings for each unit. Adds a `unit` column.

    Units run on `workers` local processes (all cores by default), or on the Dask `scheduler` at that address.
    """
    options = ScoreOptions(
        model, None, baseline_first, state, risk, horizon, future_load_kn, future_duty=future_duty
    )
    return fleet_table(
        score_units(folder, with_limit(load_machine(machine), limit), options, workers, scheduler)
    )
