"""Life from a model of degradation, run by the particle filter.

The health index rises exponentially to its level at failure. A small exponent is a steady decline, and a
large one a flat life with a sudden end. Around that curve the index wanders, and each record adds noise.
"""

from collections.abc import Sequence

import numpy as np

from phm.prognosis.lives.life import Life
from phm.prognosis.lives.survival import Survival
from phm.support import Floats

# Rows of the state: ln of the life left, ln of the exponent, ln of the level at failure, and the last misfit.
LEFT, EXPONENT, LEVEL, MISFIT = range(4)
PARTICLES = 2000  # puts about 20 in the last hundredth of a life
_EXPONENTS = np.geomspace(0.3, 300, 40)
_EXPONENT_SD, _LEVEL_SD = 0.8, 0.25  # ln, between units, as assumed before any is seen; worth two lives
_RENEWED = 3.0  # of the particles, over a usual life: damage may take a new turn at any time
_PACE_SD = 0.4  # ln, of the life left, over that life itself: damage does not keep its pace
_OVERDUE = 0.3  # of the time between two records
_FREEDOM = 3  # of Student's law for a record's noise, as knocks give it long tails


def curve(age: float | Floats, left: Floats, exponent: Floats) -> Floats:
    """From 0 when new to 1 at failure."""
    return (np.exp(-exponent * left / (age + left)) - np.exp(-exponent)) / -np.expm1(-exponent)


def _mean_and_sd(values: Sequence[float], assumed: float) -> tuple[float, float]:
    """The SD is that of a further value, so it holds the mean's doubt too."""
    count = len(values)
    variance = (2 * assumed**2 + count * np.var(values)) / (count + 1)
    return float(np.mean(values)), float(np.sqrt(variance * (1 + 1 / count)))


class Degradation:
    """What the failed lives say of the curve. `Course` runs it for one unit."""

    def __init__(self, failures: Sequence[Life], indices: Sequence[Floats], survival: Survival) -> None:
        self.survival, self.usual_life = survival, float(np.median([life.end for life in failures]))
        exponents, levels, misfits = [], [], []
        for life, index in zip(failures, indices, strict=True):
            ages, index = life.ages[np.isfinite(index)], index[np.isfinite(index)]
            shapes = curve(ages, life.end - ages, _EXPONENTS[:, None])
            sizes = np.maximum(shapes @ index / ((shapes**2).sum(axis=1) + 1e-12), 0.2)
            best = int(((sizes[:, None] * shapes - index) ** 2).sum(axis=1).argmin())
            exponents.append(np.log(_EXPONENTS[best]))
            levels.append(np.log(sizes[best]))
            misfits.append(index - sizes[best] * shapes[best])
        self.exponent, self.level = _mean_and_sd(exponents, _EXPONENT_SD), _mean_and_sd(levels, _LEVEL_SD)
        before, after = (
            np.concatenate([each[part] for each in misfits]) for part in (slice(-1), slice(1, None))
        )
        self.memory = float(np.clip(before @ after / (before @ before + 1e-300), 0.0, 0.98))
        self.noise = max(float(np.quantile(np.abs(after - self.memory * before), 0.9)) / 1.645, 0.005)

    def draw(self, age: float, count: int, rng: np.random.Generator) -> Floats:
        """States of units that work at `age`, and of which nothing else is known."""
        left = np.log(self.survival.remaining(age, rng.uniform(1e-4, 1 - 1e-4, count)))
        return np.array(
            [left, rng.normal(*self.exponent, count), rng.normal(*self.level, count), np.zeros(count)]
        )


class Course:
    """The `DegradationModel` of one unit, which is `age` old and last showed the health index `seen`."""

    def __init__(self, known: Degradation, age: float, seen: float) -> None:
        self._known, self.age, self.seen, self._step = known, age, seen, 0.0

    def _expected(self, states: Floats) -> Floats:
        left, exponent, level = np.exp(states[:MISFIT].clip(-30, 30))
        return level * curve(self.age, left, exponent)

    def transition(self, states: Floats, duration: float, rng: np.random.Generator) -> Floats:
        known = self._known
        renewed = rng.random(states.shape[1]) < _RENEWED * duration / known.usual_life
        states[:, renewed] = known.draw(self.age, int(np.count_nonzero(renewed)), rng)
        states[MISFIT] = self.seen - self._expected(states)
        left = np.exp(states[LEFT])
        spent = duration * np.exp(0.5 * rng.standard_normal(left.size) - 0.125)
        wander = _PACE_SD * np.sqrt(np.minimum(duration / left, 1.0)) * rng.standard_normal(left.size)
        # One that should have failed by now is kept just short of it, which `log_likelihood` punishes.
        states[LEFT] = np.log(np.maximum(left - spent, _OVERDUE * duration + 1e-12)) + wander * (left > spent)
        self.age, self._step = self.age + duration, duration
        return states

    def log_likelihood(self, states: Floats, index: float) -> Floats:
        known = self._known
        misses = (index - self._expected(states) - known.memory * states[MISFIT]) / known.noise
        overdue = states[LEFT] < np.log(1.01 * _OVERDUE * self._step + 2e-12)
        return -(_FREEDOM + 1) / 2 * np.log1p(misses**2 / _FREEDOM) - 3.0 * overdue
