"""Loads that change between inspections.

Cycles at any load become as many at one load as do the same harm.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phm.prognosis.inspections.population import Curve
from phm.support import Floats

_USUAL_EXPONENT, _EXPONENT_SD = 3.0, 0.7  # Paris exponents of metals lie from about 2 to 4.5
_UNIT_SD, _INTERVAL_SD = 0.3, 0.3  # ln of the growth rate between units, and between a unit's intervals
_INTERVALS = 12  # of a curve, in the fit; shorter ones show the readings' noise and not the rate


@dataclass(frozen=True)
class Usage:
    """One unit's `loads`, each over the reference load, up to each of its `cycles`.

    The last lasts for ever.
    """

    cycles: Floats
    loads: Floats
    exponent: float

    @classmethod
    def of(cls, rows: pd.DataFrame, reference: float, exponent: float) -> "Usage":
        """A row with no load has that of the next one with a load, or else of the last."""
        loads = rows["load"].bfill().ffill().fillna(reference).groupby(rows["cycles"]).max()
        return cls(loads.index.to_numpy(float), loads.to_numpy(float) / reference, exponent)

    def _knots(self) -> tuple[Floats, Floats]:
        harm = self.loads**self.exponent
        return np.cumsum(np.diff(self.cycles, prepend=0.0) * harm), harm

    def equivalent(self, cycles: Floats | float) -> Floats:
        knots, harm = self._knots()
        return np.interp(cycles, self.cycles, knots) + np.maximum(cycles - self.cycles[-1], 0) * harm[-1]

    def actual(self, equivalent: Floats) -> Floats:
        knots, harm = self._knots()
        return np.interp(equivalent, knots, self.cycles) + np.maximum(equivalent - knots[-1], 0) / harm[-1]

    def change(self, since: float, now: float) -> float:
        """ln of the load after `now`, over that `since` then or else over the reference."""
        past = float(self.equivalent(now) - self.equivalent(since)) / (now - since) if now > since else 1.0
        coming = self.loads[self.cycles > now]
        return math.log(coming.max() if coming.size else self.loads[-1]) - math.log(past) / self.exponent


def learn_exponent(units: Sequence[tuple[Curve, Usage]], stated: float | None) -> tuple[float, float]:
    """The power of the load in the growth rate, and its SD: from how rates differ between loads.

    It is a regression of ln rate on ln load and ln length, in which each unit has a level of its own.
    """
    usual = stated or _USUAL_EXPONENT
    precision, pull = (
        np.diag([1e-6, 1.0, _EXPONENT_SD**-2]),
        np.array([0.0, usual / 2, usual / _EXPONENT_SD**2]),
    )
    for curve, usage in units:
        curve = curve.thinned(_INTERVALS + 1) if curve.duration else curve
        cycles, growth = np.diff(curve.cycles), np.diff(curve.lengths)
        if (grew := (cycles > 0) & (growth > 0)).any():
            loads = np.log(np.diff(usage.equivalent(curve.cycles))[grew] / cycles[grew]) / usage.exponent
            lengths = np.log(1e3 * (curve.lengths[1:] - growth / 2))[grew]
            design = np.column_stack([np.ones(loads.size), lengths, loads])
            weighted = np.linalg.solve(_UNIT_SD**2 + _INTERVAL_SD**2 * np.eye(loads.size), design)
            precision, pull = (
                precision + design.T @ weighted,
                pull + np.log(growth[grew] / cycles[grew]) @ weighted,
            )
    covariance = np.linalg.inv(precision)
    return float(np.clip((covariance @ pull)[2], 1.0, 8.0)), math.sqrt(covariance[2, 2])
