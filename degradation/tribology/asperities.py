"""What roughness does to a film on average: the flow factors, the mean gap, and the asperities' pressure."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from degradation._arrays import Floats
from degradation.tribology.flow_factors import homogenised
from degradation.tribology.friction import gaussian_moment
from degradation.tribology.roughness import Surface

# Usual for ground steel: 0.05 summits in the area of a summit's radius times the RMS height, and an RMS
# height of a hundredth of that radius. The summits then stand 0.92 RMS heights above the mean plane, and
# scatter by as much (McCool 1986, Wear 107).
_SUMMITS = 0.92
_STIFFNESS = 2 / 3 * 0.05 * math.sqrt(0.01) * _SUMMITS**1.5
_FILM_RATIOS = np.array([0.5, 1, 1.5, 2, 3, 4, 6, 10, 30])
_FLATTENED_GAP = 0.3  # of the film; judged: elastic ridges flatten and leak, where rigid ones would seal


@dataclass(frozen=True, eq=False)
class Asperities:
    """`rq` is the RMS height of both bodies together, in m. The methods take the film over it."""

    rq: float
    _log_flow: PchipInterpolator

    @classmethod
    def of(cls, surface: Surface, bodies: int = 1) -> "Asperities":
        factors = homogenised(surface, _FILM_RATIOS, _FLATTENED_GAP)
        return cls(surface.rq * math.sqrt(bodies), PchipInterpolator(np.log(_FILM_RATIOS), np.log(factors)))

    def flow_factors(self, ratio: Floats) -> Floats:
        """[direction, place]."""
        return np.exp(self._log_flow(np.log(ratio.clip(_FILM_RATIOS[0], _FILM_RATIOS[-1])))).T

    @staticmethod
    def mean_gap(ratio: Floats) -> Floats:
        """Over the RMS height. It is more than the film, as no gap is below zero."""
        return ratio * ndtr(ratio) + np.exp(-(ratio**2) / 2) / math.sqrt(math.tau)

    @staticmethod
    def pressure(ratio: Floats) -> Floats:
        """Over E'. Reference: Greenwood and Williamson 1966, Proc. R. Soc. A 295."""
        return _STIFFNESS * gaussian_moment(1.5, ratio / _SUMMITS - 1)
