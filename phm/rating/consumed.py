"""Life consumed by recorded running, and the first of the competing failure modes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from degradation import PhysicsError
from phm.machine import Machine
from phm.rating.recorded import RecordedLoads, recorded_duty
from phm.rating.table import rate_modes
from phm.support import InputError

CUMULATIVE_MODES = ("bending", "pitting", "wear", "bearing", "fretting", "shaft")
LEVELS = (0.05, 0.5, 0.95)


@dataclass(frozen=True)
class SystemLife:
    """Remaining life of the whole machine, infinite where unbounded, and the mode that is expected first."""

    p05: float
    p50: float
    p95: float
    mode: str | None


def consumed_life(machine: Machine, loads: RecordedLoads | None) -> dict[str, float]:
    """The share of each mode's rated life that a recording used, under keys such as "pitting: sun".

    Shares add up over recordings. Modes that the machine file or the loads cannot rate are left out.
    """
    try:
        results = rate_modes(machine, recorded_duty(machine, loads), CUMULATIVE_MODES)[0] if loads else []
    except (InputError, PhysicsError):
        return {}
    consumed: dict[str, float] = {}
    for result in results:
        if result.life is not None:
            key = f"{result.mode}: {result.component}"
            consumed[key] = max(consumed.get(key, 0.0), 1 / max(result.life, 1.0))
    return consumed


def system_life(
    consumed: Mapping[str, float], elapsed: float, conditions: Mapping[str, Sequence[float | None]]
) -> SystemLife | None:
    """Remaining life to the first failure of any mode; None if nothing is known about any.

    Args:
        consumed: the sums of `consumed_life` so far. Each mode is taken to go on at its mean rate.
        elapsed: how long those sums took, in the unit of the result (flights, hours or recordings).
        conditions: remaining life (5, 50 and 95 %; None if unbounded) of modes whose damage is measured, such
            as "crack: sun". They are taken as independent. A measured "wear" replaces the rated one.
    """
    measured = {name.partition(":")[0] for name in conditions} & {"wear"}
    lives = {
        name: [math.inf if value is None or math.isnan(value) else max(value, 0.0) for value in quantiles]
        for name, quantiles in conditions.items()
    }
    rated = {
        name: max(1 - share, 0.0) * elapsed / share if share > 0 else math.inf
        for name, share in consumed.items()
        if elapsed > 0 and name.partition(":")[0] not in measured
    }
    medians = {name: life[1] for name, life in lives.items()} | rated
    if not medians:
        return None
    first = min(medians, key=medians.__getitem__)
    limit = min(rated.values(), default=math.inf)
    p05, p50, p95 = (min(_first_failure(list(lives.values()), index), limit) for index in range(3))
    return SystemLife(p05, p50, p95, first if medians[first] < math.inf else None)


def _first_failure(lives: list[list[float]], index: int) -> float:
    """A quantile of the least of independent lives, each distribution straight between its known points."""
    latest = min((life[index] for life in lives), default=math.inf)
    if len(lives) < 2 or not 0 < latest < math.inf:
        return latest

    def excess(time: float) -> float:
        survival = 1.0
        for life in lives:
            known = [value for value in life if value < math.inf]
            # The lower tail is as long as the span from 5 to 50 %.
            start = max(2 * life[0] - life[1], 0.0) if len(known) > 1 else 0.0
            survival *= 1 - np.interp(time, [start, *known], [0.0, *LEVELS[: len(known)]])
        return 1 - survival - LEVELS[index]

    if excess(0.0) >= 0:
        return 0.0
    return latest if excess(latest) <= 0 else float(brentq(excess, 0.0, latest))
