"""Crack growth as life against depth, which makes both a step and a whole forecast a look-up."""

import functools
import math

import numpy as np
from scipy.integrate import cumulative_trapezoid

from features._types import Floats

_POINTS = 160


class GrowthTable:
    """Nominal growth per flight, with a log rate that wanders as the crack deepens.

    The wander is an Ornstein-Uhlenbeck process in depth, with standard deviation `wander_sd` and correlation
    length `wander_length`. Depths are ratios to the root thickness.
    """

    def __init__(
        self, depths: Floats, growth: Floats, final_depth: float, wander_sd: float, wander_length: float
    ) -> None:
        self.final_depth, self.wander_sd, self.wander_length = final_depth, wander_sd, wander_length
        self._depths = np.geomspace(depths[0], depths[-1], _POINTS)
        log_growth = np.interp(np.log(self._depths), np.log(depths), np.log(np.maximum(growth, 1e-12)))
        self._ages = cumulative_trapezoid(np.exp(-log_growth), self._depths, initial=0)

    def age(self, depth: Floats | float) -> Floats:
        """Nominal flights from the smallest depth to `depth`."""
        return np.interp(depth, self._depths, self._ages)

    def grown(self, depth: Floats, flights: Floats) -> Floats:
        return np.interp(self.age(depth) + flights, self._ages, self._depths)

    def wandered(self, wander: Floats, growth: Floats, noise: Floats) -> Floats:
        memory = np.exp(-np.maximum(growth, 0) / self.wander_length)
        return memory * wander + self.wander_sd * np.sqrt(1 - memory**2) * noise

    @functools.cached_property
    def _wander_effect(self) -> tuple[Floats, Floats, Floats, Floats]:
        """From each depth: ln life's slope against today's wander, and its mean and spread from the rest."""
        starts = np.linspace(self._depths[0], self.final_depth, 60)
        effects = np.empty((3, starts.size))
        for index, start in enumerate(starts):
            ages = np.linspace(self.age(start), self.age(self.final_depth), 81)
            ahead = np.interp((ages[1:] + ages[:-1]) / 2, self._ages, self._depths) - start
            memory = np.exp(-ahead / self.wander_length)
            linked = np.exp(-np.abs(ahead[:, None] - ahead) / self.wander_length) - np.outer(memory, memory)
            covariance = self.wander_sd**2 * linked
            variance = max(math.log(np.exp(covariance).mean()), 0.0)  # a lognormal with the same moments
            effects[:, index] = (
                memory.mean(),
                (np.diag(covariance).mean() - variance) / 2,
                math.sqrt(variance),
            )
        return starts, effects[0], effects[1], effects[2]

    def remaining(self, depth: Floats, log_rate: Floats, wander: Floats, noise: Floats) -> Floats:
        """One draw for each particle of the nominal flights left; `noise` is standard normal."""
        starts, *effects = self._wander_effect
        slope, mean, spread = (np.interp(depth, starts, effect) for effect in effects)
        nominal = np.maximum(self.age(self.final_depth) - self.age(depth), 0)
        return nominal * np.exp(mean + spread * noise - slope * wander - log_rate)
