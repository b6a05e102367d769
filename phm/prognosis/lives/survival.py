"""Life from age alone: a Weibull law, with the doubt about its shape and scale that few lives leave."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp, softmax

from phm.prognosis.lives.life import Life
from phm.prognosis.quantiles import LEVELS
from phm.support import Floats

_SHAPES = np.geomspace(0.6, 25, 40)
_USUAL_SHAPE, _SHAPE_SD = 2.0, 0.7  # ln; fatigue lives have shapes from about 1 (bearings) to 5
_SPAN = np.linspace(-9, 6, 1500)  # ln of age over the longest life seen


class Survival:
    """A unit that was removed while working counts as having lived at least that long."""

    def __init__(self, lives: Sequence[Life]) -> None:
        self._longest = max(life.end for life in lives)
        ends = np.log([life.end / self._longest for life in lives])
        failed = np.array([life.failed for life in lives])
        count, exposure = failed.sum(), logsumexp(np.outer(_SHAPES, ends), axis=1)
        # With a prior that is flat in ln scale, the scale integrates out in closed form.
        fit = (count - 1) * np.log(_SHAPES) + _SHAPES * ends[failed].sum() - count * exposure
        weights = softmax(fit - 0.5 * (np.log(_SHAPES / _USUAL_SHAPE) / _SHAPE_SD) ** 2)
        surviving = -count * np.logaddexp(0, np.outer(_SPAN, _SHAPES) - exposure)
        self._hazard = -logsumexp(surviving, b=weights, axis=1)  # cumulative
        self._hazard = np.maximum.accumulate(self._hazard) + 1e-9 * np.exp(_SPAN)

    def remaining(self, age: float, levels: Floats = LEVELS) -> Floats:
        """Quantiles of the life left to a unit that works at `age`."""
        ages = np.exp(_SPAN) * self._longest
        reached = np.interp(np.interp(age, ages, self._hazard) - np.log1p(-levels), self._hazard, ages)
        return np.maximum(reached - age, 1e-3 * levels * age)
