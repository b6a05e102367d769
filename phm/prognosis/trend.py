"""Time until an indicator's trend reaches a limit. No physics enters: it is an extrapolation."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, softmax

from phm.prognosis.quantiles import LEVELS, REPORTED
from phm.support import Floats

TREND_RECORDS = 40  # judged: more records steady the trend, but follow a change later
LEAST_RECORDS = 5  # two fix the line, and three more give a first idea of the noise
HORIZON = 20  # judged: times the span of the records, beyond which a trend says nothing
AGILITIES = (1e-5, 1e-3, 1e-1)  # variance that the slope gains in a step, over the noise's; the data pick
TURNS = (
    0.45  # the chance that damage takes a sudden turn at all; under a half, so that it never is the median
)
RISEN = 1.25  # over the records' lower quartile, as the least rise that alarms by default


def time_to_limit(times: ArrayLike, values: ArrayLike, limit: float) -> tuple[float, float, float] | None:
    """Quantiles (5, 50, 95 %) from the last time, infinite where the trend may never get there.

    Kalman filters with a level and a drifting slope follow the last records, on a linear and a logarithmic
    scale and from stiff to agile, and are weighted by how well each foretold them. None with too few records.
    `times` count from the start of the life.

    Damage accelerates in ways that no trend shows beforehand. So a sudden turn competes with the trend, at
    the rate that holds when the present is a random moment of the present course (Gott 1993, Nature 363).
    """
    times, values = (np.asarray(each, dtype=float)[-TREND_RECORDS:] for each in (times, values))
    if values.size and values[-1] >= limit:
        return 0.0, 0.0, 0.0
    if values.size < LEAST_RECORDS or times[-1] <= times[0]:
        return None
    step = (times[-1] - times[0]) / (times.size - 1)
    ahead = np.concatenate([[0.0], np.geomspace(0.01, HORIZON * times.size, 400)])
    scales = [(values / limit - 1, -math.log(limit) * (values.size - 2))]
    if values.min() > 0:
        scales.append((np.log(values / limit), -float(np.log(values[2:]).sum())))
    fits = [
        (_crossing(np.diff(times) / step, scaled, agility, ahead), jacobian)
        for scaled, jacobian in scales
        for agility in AGILITIES
    ]
    weights = softmax([likelihood + jacobian for (likelihood, _), jacobian in fits])
    reached = np.maximum.accumulate(weights @ np.array([chance for (_, chance), _ in fits]))
    lasted = _course_so_far(times, values)
    reached = 1 - (1 - reached) * (1 - TURNS * ahead * step / (ahead * step + TURNS * lasted))
    p05, p50, p95 = np.interp(LEVELS[REPORTED], reached, ahead * step, left=0.0, right=math.inf)
    return float(p05), float(p50), float(p95)


def _course_so_far(times: Floats, values: Floats) -> float:
    """The unit's age or, if the indicator has lately risen, twice the time since it was halfway up."""
    low = float(np.quantile(values, 0.25))
    if not values[-1] > RISEN * low > 0:
        return float(times[-1])
    halfway = np.flatnonzero(values < math.sqrt(low * values[-1]))[-1]
    return float(min(times[-1], 2 * (times[-1] - times[halfway]))) or float(times[-1])


def _crossing(steps: Floats, values: Floats, agility: float, ahead: Floats) -> tuple[float, Floats]:
    """Log-likelihood of the values after the first two, and the chance of being above zero so far ahead."""
    from filterpy.common import Q_continuous_white_noise
    from filterpy.kalman import KalmanFilter

    trend = KalmanFilter(dim_x=2, dim_z=1)  # in units of the noise's variance, which is estimated after
    trend.x = np.array([[values[0]], [0.0]])
    trend.P = np.diag([1.0, 1e8])
    trend.H = np.array([[1.0, 0.0]])
    squares, variances = [], []
    for step, value in zip(steps, values[1:], strict=True):
        trend.predict(F=np.array([[1.0, step], [0.0, 1.0]]), Q=Q_continuous_white_noise(2, step, agility))
        trend.update(value)
        squares.append(trend.y.item() ** 2 / trend.S.item())
        variances.append(trend.S.item())
    noise = max(float(np.mean(squares[1:])), 1e-12)
    likelihood = -0.5 * float(np.log(noise * np.array(variances[1:])).sum())
    level, slope = trend.x.ravel()
    spread = trend.P[0, 0] + 2 * ahead * trend.P[0, 1] + ahead**2 * trend.P[1, 1] + agility * ahead**3 / 3
    return likelihood, ndtr((level + slope * ahead) / np.sqrt(noise * spread))
