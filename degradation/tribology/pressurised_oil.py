"""An oil's viscosity (Roelands) and density (Dowson and Higginson) under pressure."""

import math

import numpy as np
from scipy.optimize import brentq

from degradation._arrays import Floats

_ROELANDS_PRESSURE, _ROELANDS_VISCOSITY = 1.96e8, 6.31e-5  # Pa, Pa·s
_STIFFEST = 200.0  # ln of the viscosity's rise; the oil has long been a solid there


def density(pressure: Floats) -> tuple[Floats, Floats]:
    """Over that at no pressure, and its slope in 1/Pa."""
    loaded = 5.9e8 + np.maximum(pressure, 0)
    return 1.34 - 0.34 * 5.9e8 / loaded, 0.34 * 5.9e8 / loaded**2


class Viscosity:
    """Roelands' law, with the index that makes ∫ dp / (η / η₀) equal to 1 / `coefficient`.

    That integral is what builds the film, so it is the coefficient that data sheets and film formulae mean.
    """

    def __init__(self, viscosity: float, coefficient: float, highest: float) -> None:
        self._height, self._index = max(math.log(viscosity / _ROELANDS_VISCOSITY), 1.0), 0.0
        if coefficient * highest > 1e-3:
            probe = np.linspace(0, 12 / coefficient, 400)

            def excess(index: float) -> float:
                self._index = index
                return float(np.trapezoid(np.exp(-self.log_rise(probe)), probe)) * coefficient - 1

            self._index = brentq(excess, 1e-6, 30, xtol=1e-6)
        self._pressures = highest * np.linspace(0, 1, 2001) ** 2
        fluidity = np.exp(-self.log_rise(self._pressures))
        steps = np.diff(self._pressures) * np.sqrt(fluidity[1:] * fluidity[:-1])
        self._logs = np.log(np.cumsum(np.append(steps, highest * fluidity[-1])[::-1])[::-1])
        self._slopes = np.diff(self._logs) / np.diff(self._pressures)

    def log_rise(self, pressure: Floats) -> Floats:
        rise = self._height * ((1 + np.maximum(pressure, 0) / _ROELANDS_PRESSURE) ** self._index - 1)
        return np.minimum(rise, _STIFFEST)

    def reduced(self, pressure: Floats) -> tuple[Floats, Floats]:
        """∫ dp / (η / η₀) up to a constant, and its slope. Flow follows its gradient, however steep η is."""
        inside = pressure.clip(0, self._pressures[-1])
        left = np.exp(np.interp(inside, self._pressures, self._logs))
        slope = -left * self._slopes[np.searchsorted(self._pressures, inside).clip(1, self._slopes.size) - 1]
        return slope * (pressure - inside) - left, slope
