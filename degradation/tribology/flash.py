"""The flash temperature under a band of heat that moves over two steel bodies."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import k0e

from degradation._arrays import Floats

STEEL_EFFUSIVITY = 13_600.0  # √(conductivity · density · heat capacity) of gear steel, SI
STEEL_DIFFUSIVITY = 1.2e-5  # m²/s, nominal: conductivity over density and heat capacity


@cache
def _slow_shares() -> tuple[Floats, Floats]:
    """ln of the Péclet number, and the peak rise under an elliptical band over Blok's for a fast one."""
    numbers, places = np.geomspace(1e-4, 1e4, 33)[:, None, None], np.linspace(-0.05, 0.8, 18)[:, None]
    roots = (np.arange(200) + 0.5) / 200  # the square root of the distance takes the kernel's pole away
    rise = np.zeros((numbers.size, places.size))
    for side in (1, -1):
        reach = 1 + side * places
        apart = reach * roots**2
        kernel = k0e(numbers * apart) * np.exp((side - 1) * numbers * apart)
        rise += (np.sqrt(1 - (places - side * apart) ** 2) * kernel * 2 * reach * roots).mean(axis=2)
    peaks = rise.max(axis=1) * np.sqrt(numbers.ravel())
    return np.log(numbers.ravel()), peaks / peaks[-1]


def band_flash(heat: ArrayLike, half_width: ArrayLike, *speeds: ArrayLike) -> Floats:
    """The rise in K under `heat` in W/m, which the bodies share so that they are equally hot.

    Their `speeds` are past the band. Reference: Jaeger 1942, Moving sources of heat, J. Proc. R. Soc. N.S.W.
    76.
    """
    logs, shares = _slow_shares()
    width = np.maximum(half_width, 1e-30)
    numbers = [
        np.maximum(np.multiply(speed, width) / (2 * STEEL_DIFFUSIVITY), np.exp(logs[0])) for speed in speeds
    ]
    cooling = sum(np.sqrt(number) / np.interp(np.log(number), logs, shares) for number in numbers)
    return 0.8 * np.asarray(heat, dtype=float) / (STEEL_EFFUSIVITY * np.sqrt(2 * STEEL_DIFFUSIVITY) * cooling)
