"""Indicators as a table, a row a recording."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from features.indicators import running_kurtosis
from phm.machine import Machine, MachineLike, load_machine
from phm.monitor.analysis import (
    Analysis,
    Effect,
    Indicator,
    Piece,
    analyse,
    machine_bearings,
    pooled_analysis,
)
from phm.monitor.detection import Baseline, remarks
from phm.recordings import Input, Recordings, gather
from phm.support import InputError, progress, valid_text

RUNNING = {"na4": "residual", "nb4": "envelope"}


def features(
    recordings: Recordings,
    machine: MachineLike,
    *,
    baseline_first: int = 1,
    indicators: Mapping[str, Indicator] | None = None,
) -> pd.DataFrame:
    """Condition indicators of one unit's recordings.

    Args:
        recordings: files, folders or DataFrames with a channel a column, in time order; or a mapping of
            names to DataFrames.
        machine: a machine file or a preset's name.
        baseline_first: departures are measured from the signatures of this many first recordings.
        indicators: your own, by name. Each is called with the samples and the sample rate in Hz of every
            vibration and current channel, and fills a column such as `vibration_<name>`.

    Returns:
        A row for each recording: `file`, `time`, the indicators in SI units (NaN where the data do not
        support one), `bearing_fault` where a bearing is described, and what the checks found under `reason`.

    Raises:
        InputError: if the machine file is wrong or no recording can be read.
    """
    machine = load_machine(machine)
    if baseline_first < 1:
        raise InputError("baseline_first must be 1 or more. Correct the option.")
    inputs = gather(recordings)
    measured = measure_all(inputs, machine, indicators)
    order = list(range(len(inputs)))
    if all(time is not None for _, time in measured):
        order.sort(key=lambda index: measured[index][1])
    analyses = [measured[index][0] for index in order]
    healthy = [each for each in analyses[:baseline_first] if each.effect < Effect.UNSOUND]
    if healthy:
        baseline = Baseline(healthy)
        for each in analyses:
            own = next((index for index, other in enumerate(healthy) if other is each), None)
            each.values.update(baseline.departures(each.values, each.signatures, own))
            each.values.update(baseline.spectrum_changes(each.values, each.spectra, own))
    numbers = with_running_kurtosis(pd.DataFrame([each.values for each in analyses], dtype=float))
    head = {"file": [valid_text(inputs[index].name) for index in order]}
    if any(time is not None for _, time in measured):
        head["time"] = [measured[index][1] for index in order]
    tail = _bearing_columns(machine, analyses) | {
        "reason": [valid_text("; ".join(remarks(each))) or None for each in analyses]
    }
    return pd.concat([pd.DataFrame(head), numbers, pd.DataFrame(tail)], axis=1)


def measure_all(
    inputs: Sequence[Input], machine: Machine, indicators: Mapping[str, Indicator] | None
) -> list[tuple[Analysis, Any]]:
    """Each recording's analysis and start time. One that cannot be read is reported, unless none can."""
    machine_bearings(machine)  # refuses impossible ones before any file is read
    if not inputs:
        raise InputError("no recordings were given. Name files or folders.")
    measured: list[tuple[Analysis, Any]] = []
    errors = []
    for source in progress(inputs, "Reading"):
        try:
            pieces, started = [], None
            for recording in source.pieces(machine):
                pieces.append(Piece.of(recording, analyse(recording, machine, indicators=indicators)))
                started = started or recording.started
        except (InputError, OSError) as error:
            errors.append(error)
            failed = Analysis()
            failed.report(Effect.STOP, str(error))
            measured.append((failed, None))
            continue
        analysis = pooled_analysis(pieces)
        analysis.curves.clear()
        measured.append((analysis, started))
    if len(errors) == len(inputs):
        raise errors[0]
    for each in errors:
        warnings.warn(str(each), stacklevel=2)
    return measured


def with_running_kurtosis(table: pd.DataFrame, variances: Mapping[str, float] | None = None) -> pd.DataFrame:
    """Turn each pair of moments into NA4 or NB4: over the rows so far, or with fixed `variances`."""
    columns: dict[str, Any] = {}
    for name in map(str, table.columns):
        stem, _, moment = name.rpartition("_")
        part = next((short for short, signal in RUNNING.items() if stem.endswith(f"_{signal}")), None)
        if part is None or moment not in ("m2", "m4"):
            columns[name] = table[name]
        elif moment == "m4":
            m4, m2 = table[name].to_numpy(), table[f"{stem}_m2"].to_numpy()
            value = (
                running_kurtosis(m4, m2)
                if variances is None
                else m4 / (variances.get(f"{stem}_m2") or np.nan) ** 2
            )
            columns[f"{stem.rpartition('_')[0]}_{part}"] = value
    return pd.DataFrame(columns, index=table.index)


def _bearing_columns(machine: Machine, analyses: Sequence[Analysis]) -> dict[str, list[str | None]]:
    """The clearest fault of any bearing, and that bearing's name."""
    bearings = machine_bearings(machine)

    def clearest(analysis: Analysis) -> tuple[float, str | None, str | None]:
        faults = ((bearing, analysis.bearing_faults.get(bearing.name)) for bearing in bearings)
        found = [
            (analysis.values[f"{bearing.key}_{part}"], part, bearing.name) for bearing, part in faults if part
        ]
        return max(found, default=(0.0, None, None))

    faults = [clearest(each) for each in analyses]
    return {"bearing_fault": [f[1] for f in faults], "bearing": [f[2] for f in faults]} if bearings else {}
