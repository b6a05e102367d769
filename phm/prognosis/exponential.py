"""e to the power of an array, by vector instructions.

NumPy has those for 64-bit floats only on processors with AVX-512. Elsewhere it takes ten times as long, and
a particle filter spends a third of its time there.
"""

import math

import numpy as np

from features.spectra import compiled
from phm.support import Floats

_SHIFT = 1.5 * 2**52  # adding it rounds to a whole number, which is left in the lowest bits
_LN2_HEAD = float(np.float32(math.log(2)))  # so short that its multiples are exact
_LN2_TAIL = -1.904654299957768e-09
_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))  # to 2e-16, within ±ln 2 / 2
_RANGE = 708.0  # beyond it, the result leaves the normal floats


@compiled(fastmath={"contract"})
def scaled_exp(values: Floats, factor: float, offset: float) -> Floats:
    """exp(factor · values + offset) of a vector; 0 below 1e-307, and inf above 1e307."""
    result = np.empty(values.size)
    for index in range(values.size):
        power = factor * values[index] + offset
        shifted = np.float64(power * (1 / math.log(2)) + _SHIFT)
        octaves = shifted - _SHIFT
        rest = power - octaves * _LN2_HEAD - octaves * _LN2_TAIL
        series = 0.0
        for term in _SERIES:
            series = series * rest + term
        scale = np.int64((shifted.view(np.int64) + 1023) << 52).view(np.float64)
        result[index] = 0.0 if power < -_RANGE else math.inf if power > _RANGE else series * scale
    return result
