"""Motor current: space vectors and the indicators that follow from them."""

import math
from collections.abc import Sequence

import numpy as np

from features._types import Complexes, Floats


def clarke(phases: Sequence[Floats] | Floats) -> Complexes:
    """Space vector α + jβ of two or three phase currents; its length is the peak phase current."""
    a, b = phases[0], phases[1]
    vector = np.empty(a.shape, dtype=np.complex128)
    if len(phases) == 2:  # the three sum to zero
        vector.real, vector.imag = a, (a + 2 * b) / math.sqrt(3)
    else:
        vector.real, vector.imag = (2 * a - b - phases[2]) / 3, (b - phases[2]) / math.sqrt(3)
    return vector


def park(vector: Complexes, electrical_angle: Floats) -> Complexes:
    """The space vector seen from the rotor, d + jq, with the d axis on phase a at angle zero (rad)."""
    return vector * np.exp(-1j * electrical_angle)
