"""Life from similarity: what was left to the other units when they looked as this one does now."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from phm.prognosis.lives.life import Life
from phm.prognosis.lives.survival import Survival
from phm.prognosis.quantiles import LEVELS, weighted_quantiles
from phm.support import Floats

LOOKED_BACK = 12  # records that make up how a unit looks
# How far two looks may differ and still be alike: in the index, in its recent rise, and in ln age. Judged.
_WIDTHS = np.array([0.12, 0.1, 0.8])
_PACE = 0.5  # a unit that looks alike at twice the age is taken to have 2 ** this times as long left
_OWN_WAY = 0.25 * ndtri(np.arange(0.5, 5) / 5)  # ln; no unit repeats another's life exactly
_AGE_VOTE = 0.1  # of one alike unit's, so that age speaks where no unit ever looked so
_MOMENTS = 120  # of each life


def look(recent: Floats, age: float) -> Floats:
    """From the latest health indices: the present one, its rise over the rest, and ln age."""
    now = min((float(np.median(recent[-3:])) + recent[-1]) / 2, 1.0)
    return np.array([now, now - min(float(np.median(recent)), 1.0), np.log(age)])


class Similarity:
    """Each known unit votes, as strongly as it ever resembled this one."""

    def __init__(self, lives: Sequence[Life], indices: Sequence[Floats], survival: Survival) -> None:
        self._survival = survival
        looks, lefts, spans = [], [], []
        for life, index in zip(lives, indices, strict=True):
            ages, index = life.ages[np.isfinite(index)], index[np.isfinite(index)]
            if not ages.size:
                continue
            # The moments crowd towards the end, where a life changes fastest.
            back = np.linspace(0, 1, _MOMENTS) ** 2 * (ages.size - 1)
            rows = ages.size - 1 - back.round().astype(int)
            looks.append([look(index[max(row + 1 - LOOKED_BACK, 0) : row + 1], ages[row]) for row in rows])
            beyond = survival.remaining(life.end, np.arange(0.5, 5) / 5) * (not life.failed)
            lefts.append(np.log(life.end - ages[rows, None] + life.step / 2 + beyond))
            spans.append(np.gradient(back) + 1e-9)
        self._looks, self._lefts, self._spans = np.array(looks), np.array(lefts), np.array(spans)

    def log_remaining(self, recent: Floats, age: float) -> Floats:
        """At LEVELS."""
        apart = look(recent, age) - self._looks
        squares = (apart / _WIDTHS) ** 2
        votes = np.exp(-0.5 * squares[..., :2].sum(axis=2)).max(axis=1, keepdims=True)
        distance = squares.sum(axis=2)
        within = np.exp(-0.5 * (distance - distance.min(axis=1, keepdims=True))) * self._spans
        weights = np.repeat(votes * within / within.sum(axis=1, keepdims=True), _OWN_WAY.size) / _OWN_WAY.size
        lefts = self._lefts + _PACE * apart[..., 2:] + _OWN_WAY
        by_age = np.log(self._survival.remaining(age))
        return weighted_quantiles(
            np.append(lefts, by_age),
            np.append(weights, np.full(LEVELS.size, _AGE_VOTE / LEVELS.size)),
            LEVELS,
        )
