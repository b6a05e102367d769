"""Feeding one life's indicators, in order, to a model that was learned from other lives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from phm.monitor.detection import LifeModel, Verdict
from phm.monitor.options import ScoreOptions
from phm.monitor.state.reading import Reading
from phm.prognosis import LEVELS, REPORTED, LifeTracker, quantile_columns

_SCORES = ndtri(LEVELS)


def _along(at: float, known: np.ndarray, values: np.ndarray) -> float:
    """Straight between the points, and beyond them as their outer quarters go."""
    quarter = known.size // 4
    end, inner = (0, quarter) if at < known[0] else (-1, -1 - quarter)
    slope = (values[end] - values[inner]) / ((known[end] - known[inner]) or 1e-9)
    return float(np.interp(at, known, values) + slope * (at - np.clip(at, known[0], known[-1])))


class LifeWatch:
    def __init__(self, model: LifeModel, options: ScoreOptions, baseline: Sequence[Reading]) -> None:
        self._model, self._options = model, options
        self.tracker, self._index = LifeTracker(model.forecaster), model.forecaster.index
        self._healthy = {
            name: np.array([each.analysis.values.get(name, math.nan) for each in baseline if each.sound])
            for name in self._index.fused.index
        }

    def assess(
        self, values: dict[str, float], verdict: Verdict, flown: int, hours: float | None
    ) -> tuple[Verdict, dict[str, Any], Mapping[str, float]]:
        """The verdict, the row's cells and the index's limit, after a sound record `hours` into the life."""
        model = self._model
        index = float(
            self._index.of(
                {name: np.array([values.get(name, math.nan)]) for name in self._healthy}, self._healthy
            )[0]
        )
        if math.isnan(index):
            text = f"it or its baseline lacks the model's indicators, such as {next(iter(self._healthy))}"
            return (
                (
                    verdict
                    if verdict.status == "alarm"
                    else replace(verdict, status="unscored", score=math.nan)
                ).adding(text),
                {},
                {},
            )
        values["health_index"] = index
        verdict = self._with_index(verdict, index)
        timed = model.life_unit == "hours" and hours is not None
        self.tracker.add(model.step + hours if timed and hours is not None else model.step * flown, index)
        logs = model.forecaster.blended(self.tracker.by_method())
        in_records = logs - math.log(hours / (flown - 1) if timed and hours and flown > 1 else model.step)
        cells = quantile_columns("rul", np.exp((logs if timed else in_records)[REPORTED]))
        cells |= quantile_columns("crack_mm", model.crack_mm(index))
        return verdict.adding(model.caveat), cells | {
            "rul_unit": "hours" if timed else "records",
            "rul_basis": "lives",
            "records_left": np.exp(in_records[REPORTED]).tolist(),
            "failure_probability": float(ndtr(_along(math.log(self._options.horizon), in_records, _SCORES))),
            "last_safe_flight": flown + int(math.exp(_along(ndtri(self._options.risk), _SCORES, in_records))),
        }, {"health_index": model.index_limit}  # fmt: skip

    def _with_index(self, verdict: Verdict, index: float) -> Verdict:
        limit = self._model.index_limit
        score = float(np.fmax(verdict.score, max(index, 0.0) / limit))
        if index < limit:
            return verdict if verdict.status == "unscored" else replace(verdict, score=score)
        component = verdict.component if verdict.status == "alarm" else "unknown"
        text = f"the health index is {index:.2f} (0 when new, about 1 at failure, limit {limit:.2f})"
        return Verdict("alarm", score, component, text).adding(verdict.reason)
