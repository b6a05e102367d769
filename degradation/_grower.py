"""One crack, grown through blocks of load cycles."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from degradation._errors import PhysicsError
from degradation._growth import GrowthLaw
from degradation._load_effects import Corrosion, Underload, Wheeler, Willenborg, plastic_zone

_STEP_OF_LENGTH = 0.02  # midpoint steps of this size give a Paris life to 0.01 %
_STEP_OF_ZONE = 0.1


@dataclass(frozen=True)
class _Block:
    peak_load: float
    trough_load: float
    rate_factor: float
    frequency: float


@dataclass
class CrackGrower:
    """A crack that remembers its overloads and underloads.

    Attributes:
        intensity_per_load: stress intensity (Pa·√m) for a unit load, against crack length (m). The load
            may be a force, a torque or a stress, as long as `advance` is given the same kind.
        length: the present length, m.
        end_length: the length that ends life, if the toughness does not end it first.
        cycles: the cycles borne so far. The count stops at the end of life.
        ended_by: None while the crack lives.
    """

    law: GrowthLaw
    intensity_per_load: Callable[[float], float]
    length: float
    end_length: float = math.inf
    retardation: Wheeler | Willenborg | None = None
    underload: Underload | None = None
    corrosion: Corrosion | None = None
    cycles: float = field(default=0.0, init=False)
    ended_by: Literal["depth", "toughness"] | None = field(default=None, init=False)
    _overload_boundary: float = field(default=0.0, init=False, repr=False)
    _underload_boundary: float = field(default=0.0, init=False, repr=False)

    def __post_init__(self) -> None:
        if not self.length > 0:
            raise PhysicsError(f"a crack needs a starting length above zero, not {self.length} m")
        if self.length >= self.end_length:
            self.ended_by = "depth"

    def advance(
        self,
        cycles: float,
        peak_load: float,
        trough_load: float = 0.0,
        rate_factor: float = 1.0,
        frequency: float = math.inf,
    ) -> float:
        """Apply equal cycles until they are spent or life ends, and return the new length.

        A negative `trough_load` presses the crack shut. `rate_factor` scales the law (material scatter).
        `frequency`, in cycles a second, matters only to time-dependent corrosion.
        """
        if not (0 <= cycles < math.inf and trough_load <= peak_load and frequency > 0):
            raise PhysicsError(
                "a load block needs a finite count of cycles, a trough not above its peak and a positive "
                f"frequency; got {cycles} cycles from {trough_load} to {peak_load} at {frequency} Hz"
            )
        block = _Block(peak_load, trough_load, rate_factor, frequency)
        while cycles > 0 and self.ended_by is None:
            spent = self._step(block, cycles)
            self.cycles += spent
            cycles -= spent
        return self.length

    def _step(self, block: _Block, cycles: float) -> float:
        """Take one midpoint step of at most `cycles`, and return the cycles that it took."""
        per_load = float(self.intensity_per_load(self.length))
        if not math.isfinite(per_load):
            raise PhysicsError(f"the stress intensity is not finite at a crack length of {self.length:.4g} m")
        if block.peak_load * per_load >= self.law.toughness:
            self.ended_by = "toughness"
            return 0.0
        self._remember(block.peak_load * per_load, block.trough_load * per_load)
        rate = self._rate(block, self.length, per_load)
        if rate <= 0:
            return cycles
        limit = self._longest_step(block, per_load)
        middle = self.length + min(limit, rate * cycles) / 2
        rate = self._rate(block, middle, float(self.intensity_per_load(middle))) or rate
        self.length = min(self.length + min(limit, rate * cycles), self.end_length)
        if self.length >= self.end_length:
            self.ended_by = "depth"
        return min(limit / rate, cycles)

    def _remember(self, k_max: float, k_min: float) -> None:
        """Move the boundaries of the yielded zones ahead of the tip."""
        if self.underload and k_min < 0:
            zone = plastic_zone(k_min, self.underload.yield_strength)
            self._underload_boundary = max(self._underload_boundary, self.length + zone)
        if self.retardation and k_max > 0:
            zone = plastic_zone(k_max, self.retardation.yield_strength)
            self._overload_boundary = max(self._overload_boundary, self.length + zone)

    def _longest_step(self, block: _Block, per_load: float) -> float:
        """Steps are short inside a zone left by another load, where the rate changes quickly."""
        longest = _STEP_OF_LENGTH * self.length
        for effect, boundary, load in (
            (self.retardation, self._overload_boundary, block.peak_load),
            (self.underload, self._underload_boundary, min(block.trough_load, 0.0)),
        ):
            left = boundary - self.length
            if effect and left > 1.001 * plastic_zone(load * per_load, effect.yield_strength):
                longest = min(longest, max(_STEP_OF_ZONE * left, 1e-5 * self.length))
        return min(longest, self.end_length - self.length)

    def _rate(self, block: _Block, length: float, per_load: float) -> float:
        k_max, k_min = block.peak_load * per_load, block.trough_load * per_load
        if k_max <= 0:
            return 0.0
        zone_left = self._overload_boundary - length
        if self.retardation and zone_left > plastic_zone(k_max, self.retardation.yield_strength):
            rate = self.retardation.rate(self.law, k_max, k_min, length, zone_left)
        else:
            rate = float(self.law.rate(k_max, k_min, length))
        if self.underload and self._underload_boundary > length:
            rate *= self.underload.factor(k_max, k_min, self._underload_boundary - length)
        rate *= block.rate_factor
        return self.corrosion.rate(rate, k_max, block.frequency) if self.corrosion else rate
