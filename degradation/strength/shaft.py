"""Round shafts, and the splines that join them."""

import math
from dataclasses import dataclass

import numpy as np

from degradation._arrays import Floats
from degradation.strength.fatigue import LifeCurve


@dataclass(frozen=True)
class Shaft:
    """One section of a turning shaft, in SI units. `fatigue_limit` includes notch, size and finish."""

    diameter: float
    bore: float
    tensile_strength: float
    fatigue_limit: float

    @property
    def bending_modulus(self) -> float:
        return math.pi * (self.diameter**4 - self.bore**4) / (32 * self.diameter)

    def axial_stress(self, force: float) -> float:
        return 4 * force / (math.pi * (self.diameter**2 - self.bore**2))

    def equivalent_stress(self, moment: Floats, torque: Floats, tension: float = 0.0) -> Floats:
        """Von Mises stress at the surface."""
        normal = np.abs(moment) / self.bending_modulus + self.axial_stress(tension)
        return np.sqrt(normal**2 + 3 * (torque / (2 * self.bending_modulus)) ** 2)

    def life_curve(self, tension: float = 0.0) -> LifeCurve:
        """For alternating stress. Steady tension lowers it (Goodman); steady shear does not (Sines)."""
        left = max(1 - self.axial_stress(tension) / self.tensile_strength, 1e-6)
        return LifeCurve(1e3, 0.9 * left * self.tensile_strength, 1e6, left * self.fatigue_limit, 1.0)


@dataclass(frozen=True)
class Spline:
    """A spline that runs misaligned. Its loads depend on neither the angle nor the speed (AGMA 6123)."""

    outer_diameter: float
    inner_diameter: float
    friction: float = 0.25

    @property
    def mean_radius(self) -> float:
        return (self.outer_diameter + self.inner_diameter) / 4

    def axial_load(self, torque: float) -> float:
        return self.friction * torque / self.mean_radius

    def radial_load(self, torque: float, support_distance: float) -> float:
        """The force with which a bearing at `support_distance` answers the friction moment."""
        return self.friction * torque / support_distance

    def flank_pressure(self, torque: float, teeth: float, length: float) -> float:
        """Mean pressure on the `teeth` that carry the load."""
        height = (self.outer_diameter - self.inner_diameter) / 2
        return torque / (self.mean_radius * teeth * height * length)

    def slip_per_turn(self, misalignment: float) -> float:
        """How far a flank slides along its mate in a turn: to each side of its middle, and back."""
        return 4 * self.mean_radius * math.tan(misalignment)
