"""Design allowables: one-sided tolerance limits of normal test results."""

import math

import scipy  # which loads `stats` only when it is used, so that scoring need not wait for it


def tolerance_factor(count: int, freedom: int, probability: float = 0.05, confidence: float = 0.95) -> float:
    """k such that, with `confidence`, at most `probability` of all parts fail below mean - k · SD.

    The mean is of `count` results. The SD has `freedom` degrees of freedom, more than `count - 1` if pooled.
    """
    root = math.sqrt(count)
    return float(scipy.stats.nct.ppf(confidence, freedom, scipy.stats.norm.isf(probability) * root)) / root
