"""Sequential detection: has a crack's signature appeared, on any tooth, in any window of recent flights?"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from features._signature import CELLS
from features._types import Complexes, Floats
from phm._machine.physics import planetary_section
from phm._machine.schema import Machine
from phm._monitor.departure import Departures
from phm._monitor.ledger import Ledger

_STEPS_PER_CYCLE = CELLS
_INDEPENDENT_WINDOWS = 8  # the windows overlap, and act like this many separate ones


@dataclass(frozen=True)
class Finding:
    """The best match for a crack at one site."""

    site: int
    position: float  # mesh cycles from the angle's origin, within the site's period
    start: int  # the ledger row at which the change seems to begin
    strength: float  # standard deviations
    threshold: float

    @property
    def score(self) -> float:
        return self.strength / self.threshold


def site_periods(machine: Machine) -> tuple[float, ...]:
    """Mesh cycles between two loadings of a crack, for each of SITES."""
    stage = planetary_section(machine)
    return stage.sun / stage.planets, stage.planet, stage.planet, stage.ring / stage.planets


@functools.lru_cache(maxsize=32)
def _phasors(orders: bytes, period: float) -> tuple[Floats, Floats]:
    positions = np.linspace(0, period, round(period * _STEPS_PER_CYCLE), endpoint=False)
    angles = math.tau * np.frombuffer(orders)[:, None] * positions
    return positions, np.stack([np.cos(angles), -np.sin(angles)], axis=1).reshape(-1, positions.size)


def scan(match: Complexes, orders: Floats, period: float) -> tuple[Floats, Floats]:
    """Trial positions over one period, and the correlation with a crack at each: [..., position]."""
    positions, phasors = _phasors(orders.tobytes(), period)
    return positions, np.ascontiguousarray(match).view(np.float64) @ phasors


class Detector:
    """A generalised likelihood ratio test over crack site, position and time of onset."""

    def __init__(self, baseline: Departures, orders: Floats, periods: tuple[float, ...], rate: float) -> None:
        self._orders, self._periods = orders, periods
        information = baseline.information.sum(axis=2)
        # On the baseline the scores should have unit variance. Where they have more, trust them less.
        excess = (np.abs(baseline.match) ** 2).sum(axis=2) / (2 * information)
        self.inflation: Floats = np.maximum(excess.mean(axis=0), 1.0)
        # Rice's formula gives how often a smooth Gaussian curve crosses a level; each site has an equal
        # share of the stated false-alarm rate.
        spectrum = baseline.information.sum(axis=0)
        crossings = np.array(periods) * np.sqrt(spectrum @ orders**2 / spectrum.sum(axis=1))
        self.thresholds: Floats = np.sqrt(2 * np.log(crossings * _INDEPENDENT_WINDOWS * len(periods) / rate))

    def search(self, ledger: Ledger) -> list[Finding]:
        starts = ledger.starts()
        after, before = (
            ledger.between("information", *span).sum(axis=2) for span in ((starts,), (0, starts))
        )
        change = ledger.between("match", starts) / after[..., None]
        change -= ledger.between("match", 0, starts) / before[..., None]
        change /= np.sqrt((1 / after + 1 / before) * self.inflation)[..., None]
        findings = []
        for site, period in enumerate(self._periods):
            positions, scores = scan(change[:, site], self._orders, period)
            window, position = np.unravel_index(scores.argmax(), scores.shape)
            best = float(positions[position]), int(starts[window]), float(scores[window, position])
            findings.append(Finding(site, *best, float(self.thresholds[site])))
        return findings
