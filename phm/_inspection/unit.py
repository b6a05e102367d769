"""One inspected unit's forecast, with what its reader must know about it."""

import math
from dataclasses import dataclass

import numpy as np

from features._types import Floats
from phm._inspection.filter import LengthFilter
from phm._inspection.knowledge import Knowledge
from phm._inspection.model import Curve
from phm._inspection.priors import Hypotheses, member_or_stranger, on_its_own
from phm._particles import weighted_quantiles

PARTICLES = 10_000
_MILESTONES = 16
_MOST_READINGS = 1000
_COARSE_READING = 0.15  # SD of a reading, over the length
_SURPRISE = 3.5  # in SDs of a reading


@dataclass(frozen=True)
class Outlook:
    """Weighted particles: their length now (m), and cycles to each of `milestones`. The last is critical."""

    weights: Floats
    lengths: Floats
    milestones: Floats
    cycles_to: Floats

    @property
    def lives(self) -> Floats:
        return self.cycles_to[-1]


def _filtered(hypotheses: Hypotheses, curve: Curve, now: float, critical: float) -> Outlook:
    rng = np.random.default_rng(0)  # afresh for each unit, so that no forecast depends on the order of units
    curve = curve.thinned(_MOST_READINGS)
    milestones = np.geomspace(min(curve.lengths[-1], critical), critical, _MILESTONES + 1)[1:]
    clouds = []
    for chance, population in hypotheses:
        crack = LengthFilter(population, curve.lengths[0], PARTICLES, rng)
        for gap, reading in zip(np.diff(curve.cycles), curve.lengths[1:], strict=True):
            crack.predict(gap)
            crack.update(reading)
        crack.predict(now - curve.cycles[-1])
        clouds.append((chance * crack.weights, crack.lengths, crack.cycles_to(milestones)))
    weights, lengths, cycles_to = (np.concatenate(parts, axis=-1) for parts in zip(*clouds, strict=True))
    return Outlook(weights / weights.sum(), lengths, milestones, cycles_to)


def _doubts_about_readings(outlook: Outlook, hypotheses: Hypotheses, curve: Curve, now: float) -> list[str]:
    last = curve.lengths[-1]
    _, population = max(hypotheses, key=lambda pair: pair[0])
    reading_sd = math.sqrt(population.scatter.reading_variance(last))
    estimate = weighted_quantiles(outlook.lengths, outlook.weights, 0.5)
    doubts = []
    if now > curve.cycles[-1]:
        doubts.append("the last inspection found no crack but an earlier one did; it is taken as a miss")
    elif abs(last - estimate) > _SURPRISE * reading_sd:
        doubts.append("the last reading does not fit the earlier ones; measure again")
    if reading_sd > _COARSE_READING * last:
        doubts.append(
            f"readings scatter by about {reading_sd * 1e3:.2g} mm; look for a typing error, or a repair "
            "(a repaired part needs a new unit name)"
        )
    return doubts


def _doubts_about_history(knowledge: Knowledge, unit: str, curve: Curve, critical: float) -> list[str]:
    history = knowledge.history_for(unit)
    if not history:
        return []
    low, high = min(other.lengths.min() for other in history), max(other.lengths.max() for other in history)
    doubts = []
    if len(history) < 3:
        doubts.append("the history has under three curves, so the scatter between units is largely assumed")
    if high < 0.95 * critical or curve.lengths[-1] < 0.8 * low:
        doubts.append(f"the history covers {low * 1e3:.3g} to {high * 1e3:.3g} mm; the rest is extrapolated")
    return doubts


def forecast_unit(
    knowledge: Knowledge, unit: str, curve: Curve, now: float, critical: float, noise: float | None
) -> tuple[Outlook | None, list[str]]:
    """The outlook at `now` cycles, or None where the data cannot support one; and remarks that say why."""
    if not curve.cycles.size:
        return None, ["no crack has been found, so there is none to forecast; that is no proof of health"]
    remarks = _doubts_about_history(knowledge, unit, curve, critical)
    if population := knowledge.population_for(unit):
        hypotheses, strangeness = member_or_stranger(population, curve, noise)
        if strangeness > 0.5:
            basis = knowledge.basis_for(unit)
            remarks.append(f"it does not grow as the {basis} would have it, so its own inspections lead")
    elif hypotheses := on_its_own(knowledge.grid, curve, noise):
        remarks.append("with no history or law, Paris-like growth is assumed")
    else:
        cause = (
            "its readings show no growth beyond their noise"
            if curve.duration
            else "one inspection gives no rate"
        )
        return None, [f"{cause}; give other units' curves as history, state a law, or inspect again later"]
    outlook = _filtered(hypotheses, curve, now, critical)
    return outlook, remarks + _doubts_about_readings(outlook, hypotheses, curve, now)
