"""Changes that are no crack: a sensor's, lost motion, and anything else that drift does not explain."""

import math

import numpy as np

from phm.monitor.detection.ledger import Ledger
from phm.support import Floats

# Scalars that are followed beside the spectra: for a sensor, its role and the least change that matters.
SENSOR_GAUGES = {"phase_sum": ("current", 0.01), "resolver_error": ("angle", 2e-4)}  # of the current; rad
LAG_GAUGE = len(SENSOR_GAUGES)  # the column after those
_GAUGE_THRESHOLD = 7.0  # standard deviations; a gauge's noise rests on few flights, which thickens its tails
_FEWEST_LAG_FLIGHTS = 3  # one flight's lag errs widely where its load or temperature is unusual
_WILD_LAG = 4.0  # standard deviations; chance goes beyond in 1 flight of 15,000
_BROAD_POWER, _BRIEF_POWER = 6.5, 20.0  # times the noise, over all orders; tuned on simulated fleets
_MESH_POWER, _MESH_FLIGHTS = 160.0, 4  # likewise, for the mesh lines
_MOST_DRIFT = 0.35  # of the pattern; over twice an ordinary run-in
_DRIFT_FLIGHTS = 60.0  # the shortest time constant with which healthy gears may drift that far
_SMALLEST_GAIN_CHANGE = 0.05  # half the scatter of accelerometers' gains
_GAIN_FIT = 0.9  # of the change's energy; run-in, which leaves the mesh lines alone, gives about half


def trusted_lag_weight(ledger: Ledger, lag: float, weight: float) -> float:
    """A lag far from the last flight's counts little, as where the rod's sensor is read at a new place.

    The next flight is not held to so doubtful a value, so a lasting change loses only its first.
    """
    if not (ledger.flights and weight):
        return weight
    last, variance = (float(each[LAG_GAUGE]) for each in ledger.mean("gauges", ledger.flights - 1))
    return weight / max((lag - last) ** 2 / (variance + 1 / weight) / _WILD_LAG**2, 1.0)


def gauge_changes(ledger: Ledger) -> tuple[Floats, Floats]:
    """Each gauge's most significant recent change, and that significance over its threshold."""
    starts = ledger.starts()
    change, variance = ledger.change("gauges", starts)
    # Steps from flight to flight show the true noise, as a slow change or one jump adds little to them.
    rows = np.arange(ledger.flights)
    values, variances = ledger.mean("gauges", rows, rows + 1)
    excess = np.median(np.diff(values, axis=0) ** 2 / (variances[1:] + variances[:-1]), axis=0) / 0.455
    scores = np.abs(change) / np.sqrt(variance * np.maximum(excess, 1)) / _GAUGE_THRESHOLD
    scores[ledger.flights - starts < _FEWEST_LAG_FLIGHTS, LAG_GAUGE] = 0.0
    best = scores.argmax(axis=0), np.arange(scores.shape[1])
    return change[best], scores[best]


def faulty_sensor(ledger: Ledger, changes: Floats, scores: Floats, accelerometer: bool) -> str | None:
    """The role of a sensor that has changed."""
    for (role, smallest), change, score in zip(SENSOR_GAUGES.values(), changes, scores, strict=False):
        if score > 1 and abs(change) > smallest:
            return role
    if accelerometer:  # has the whole spectrum grown or shrunk alike?
        (residual, variance), (expected, _) = (
            ledger.mean(name, ledger.flights - 1) for name in ("residual", "expected")
        )
        weight = 1 / (variance + np.abs(0.02 * expected) ** 2)  # so that no loud line decides alone
        overlap, size = weight @ (residual * expected.conj()).real, weight @ np.abs(expected) ** 2
        explained = overlap**2 / (size * (weight @ np.abs(residual) ** 2) + 1e-300)
        if abs(overlap / size) > _SMALLEST_GAIN_CHANGE + _allowed_drift(ledger) / 2 and explained > _GAIN_FIT:
            return "vibration"
    return None


def _allowed_drift(ledger: Ledger) -> float:
    """The share of the pattern by which healthy gears may have drifted since the baseline's middle."""
    numbers = ledger.rows("number")
    return -_MOST_DRIFT * math.expm1(-(numbers[-1] - numbers[ledger.baseline_flights // 2]) / _DRIFT_FLIGHTS)


def novelty(ledger: Ledger, orders: Floats, power: Floats) -> float:
    """The evidence, over its threshold, that the spectrum has changed by more than healthy gears drift."""
    starts, mesh = ledger.starts(), orders % 1 == 0
    flights = (ledger.flights - starts)[:, None]
    (recent, late), (healthy, early) = (
        ledger.mean("residual", starts),
        ledger.mean("residual", 0, ledger.baseline_flights),
    )
    noise = (late + early) * np.where(mesh, _MESH_POWER, _BROAD_POWER + _BRIEF_POWER / flights)
    excess = np.abs(recent - healthy) ** 2 / (noise + _allowed_drift(ledger) ** 2 * power)
    lines = excess[flights[:, 0] >= _MESH_FLIGHTS][:, mesh].mean(axis=1).max(initial=0.0)
    return math.sqrt(max(lines, excess[:, ~mesh].mean(axis=1).max()))
