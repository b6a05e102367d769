"""Run a monitor over a whole life, one flight after another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phm.machine import Machine
from phm.monitor.analysis import Flight
from phm.monitor.detection.advice import Advice, Adviser
from phm.monitor.detection.forecast import ForecastRequest
from phm.monitor.detection.model import BANDS, Model
from phm.monitor.detection.unit_monitor import UnitMonitor
from phm.monitor.detection.verdict import Verdict
from phm.prognosis import LEVELS, quantile_columns
from phm.support import Floats


@dataclass(frozen=True)
class Replay:
    """All that the monitor said. Flights are the first axis; NaN stands where it said nothing."""

    flights: pd.DataFrame
    advice: list[Advice]
    rul: Floats  # at LEVELS
    wear_rul: Floats
    evidence: Floats  # [flight, (value, variance), band]: the located crack's amplitudes
    exposure: Floats  # [flight]: its crack growth over a nominal flight's, beside the evidence
    places: list[tuple[int, int]]  # [flight]: the stage and the site that the evidence is of


def replay(model: Model, series: Sequence[Flight], machine: Machine) -> Replay:
    monitor = UnitMonitor(machine, model.sensors, model, ForecastRequest(machine.maintenance.risk))
    count, rows, adviser, advice = len(series), [], Adviser(), []
    rul, wear_rul = np.full((2, count, LEVELS.size), np.nan)
    evidence, exposure = np.full((count, 2, BANDS), np.nan), np.full(count, np.nan)
    places = [(0, 0)] * count
    for row, flight in enumerate(series):
        said = monitor.update(flight, baseline=row < model.baseline_flights)
        judged = Verdict(said.status, component=said.component, reason=said.reason)
        advice.append(adviser.advise(judged, row + 1, said.last_safe_flight, machine.maintenance))
        verdict = {
            key: getattr(said, key)
            for key in ("status", "score", "component", "gear", "outside_training", "excluded_crack_mm")
        }
        rows.append({"flight": row + 1} | verdict | {"action": advice[-1].action})
        for name in ("crack_mm", "rul", "wear_rul"):
            rows[-1] |= quantile_columns(name, getattr(said, name))
        if said.rul_levels is not None:
            rul[row] = said.rul_levels
        if said.wear_rul_levels is not None:
            wear_rul[row] = said.wear_rul_levels
        if (
            monitor.diagnosis
            and (crack := monitor.diagnosis.crack)
            and crack.latest
            and said.score is not None
        ):
            evidence[row] = crack.latest.value[0], crack.latest.variance[0]
            exposure[row] = monitor.diagnosis.ledger.rows("exposure")[-1]
            places[row] = monitor.diagnosis.stage.index, crack.site
    flights = pd.DataFrame(rows).astype({"score": float, "excluded_crack_mm": float})
    return Replay(flights, advice, rul, wear_rul, evidence, exposure, places)
