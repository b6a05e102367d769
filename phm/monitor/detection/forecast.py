"""From the state of a crack and of wear to the flights that are left."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from phm.monitor.detection.crack_filter import CrackFilter
from phm.monitor.detection.diagnosis import Diagnosis
from phm.monitor.detection.model import Model
from phm.monitor.detection.wear import wear_lives
from phm.prognosis import LEVELS, REPORTED, weighted_quantiles
from phm.support import Floats, InputError


@dataclass(frozen=True)
class ForecastRequest:
    risk: float = 0.01  # the probability of failure that the last safe flight allows
    horizon: float = 10  # the flights that the probability of failure is for
    future: float | None = None  # the growth in each coming flight over a nominal flight's, if it is stated

    def __post_init__(self) -> None:
        if (
            not 0.001 <= self.risk <= 0.5
            or self.horizon < 1
            or not (self.future is None or 0 < self.future < math.inf)
        ):
            raise InputError(
                "the risk must be from 0.001 to 0.5, and the horizon and the future load above 0."
            )


def _crack_lives(crack: CrackFilter, past: Floats, future: float | None, number: int) -> Floats:
    """`past` is the growth of each flight so far over a nominal flight's."""
    rng = np.random.default_rng([number, 2])
    nominal = crack.remaining(rng)
    if future is not None:
        return nominal / future
    # The mean of the coming loads is unsure twice over: few flights were seen, and few may be left.
    flights = nominal / past.mean()
    spread = past.std() / past.mean() * np.sqrt(1 / past.size + 1 / np.maximum(flights, 1))
    return flights * np.exp(spread * rng.standard_normal(flights.size))


def forecast(model: Model, diagnosis: Diagnosis, request: ForecastRequest, number: int) -> dict[str, Any]:
    """The forecasting fields of an Assessment after flight `number`."""
    fields: dict[str, Any] = {}
    estimate, modes = diagnosis.crack, []
    if estimate and (crack := estimate.filter):
        weights = crack.particles.weights
        lives = _crack_lives(crack, diagnosis.ledger.rows("exposure"), request.future, number)
        fields["crack_mm"] = tuple(
            (1e3 * estimate.thickness * weighted_quantiles(crack.depth, weights)).tolist()
        )
        fields["critical_crack_mm"] = 1e3 * estimate.thickness * crack.table.final_depth
        modes.append(("rul", lives, weights))
    if diagnosis.wearing:
        curve = model.reference.wear_lost_motion
        modes.append(("wear_rul", *wear_lives(diagnosis.ledger, curve, number)))

    surviving, safe = 1.0, math.inf
    for name, lives, weights in modes:
        found = weighted_quantiles(lives, weights, np.append(LEVELS, request.risk / len(modes)))
        fields |= {name: tuple(found[REPORTED].tolist()), f"{name}_levels": found[:-1]}
        surviving *= float(weights @ (lives > request.horizon))
        safe = min(safe, found[-1])
    if modes:
        fields |= {"failure_probability": max(1 - surviving, 0.0), "last_safe_flight": number + int(safe)}
    return fields
