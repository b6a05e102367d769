"""Involute spur gears, their meshes, and the two kinds of stage."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from degradation._arrays import Floats
from degradation._errors import PhysicsError

Member = Literal["driver", "driven"]


def involute(angle: float) -> float:
    return math.tan(angle) - angle


@dataclass(frozen=True)
class Gear:
    """A spur gear. Lengths are in m; shift, addendum, dedendum and tool radius are in modules.

    A positive `shift` moves the profile away from the axis, on internal gears too. The `bore` (a
    diameter) of an external gear is a third of the pitch diameter unless it is given. `face` is the width,
    `pressure_angle` is in rad, and the material is steel unless it is given, in Pa and kg/m³.

    Reference: ISO 21771 for the geometry; the default proportions are those of ISO 53 profile A.
    """

    teeth: int
    module: float
    face: float
    pressure_angle: float = math.radians(20)
    shift: float = 0.0
    addendum: float = 1.0
    dedendum: float = 1.25
    tool_radius: float = 0.38
    internal: bool = False
    youngs_modulus: float = 206e9
    poisson: float = 0.3
    density: float = 7850.0
    bore: float | None = None

    def __post_init__(self) -> None:
        for name in ("teeth", "module", "face", "youngs_modulus"):
            if not (isinstance(value := getattr(self, name), Real) and 0 < float(value) < math.inf):
                raise PhysicsError(f"a gear's {name} must be a number above zero, not {value!r}")
        if self.teeth % 1 or not 0 < self.pressure_angle < math.pi / 2:
            raise PhysicsError("a gear needs a whole number of teeth, and its pressure angle in rad")

    @property
    def pitch_radius(self) -> float:
        return self.teeth * self.module / 2

    @property
    def base_radius(self) -> float:
        return self.pitch_radius * math.cos(self.pressure_angle)

    @property
    def base_pitch(self) -> float:
        return math.pi * self.module * math.cos(self.pressure_angle)

    @property
    def tip_radius(self) -> float:
        height = -self.addendum if self.internal else self.addendum
        return self.pitch_radius + (self.shift + height) * self.module

    @property
    def root_radius(self) -> float:
        depth = self.dedendum if self.internal else -self.dedendum
        return self.pitch_radius + (self.shift + depth) * self.module

    @property
    def tip_roll(self) -> float:
        """Radius of curvature of the flank at the tip."""
        if self.tip_radius < self.base_radius:
            raise PhysicsError(
                f"interference: the tips of the {self.teeth}-tooth gear lie inside its base circle. "
                "Shorten its addendum, shift its profile or use more teeth."
            )
        return math.sqrt(self.tip_radius**2 - self.base_radius**2)

    @property
    def bore_radius(self) -> float:
        return self.pitch_radius / 3 if self.bore is None else self.bore / 2

    @property
    def base_half_angle(self) -> float:
        """Half the angle that a tooth spans on the base circle; on an internal gear, a tooth space."""
        angle = self.pressure_angle
        return (math.pi / 2 + 2 * self.shift * math.tan(angle)) / self.teeth + involute(angle)

    def half_angle(self, roll: ArrayLike) -> Floats:
        """Half the angle that a tooth spans where its flank has the radius of curvature `roll`."""
        slope = np.asarray(roll, dtype=float) / self.base_radius
        half = self.base_half_angle - slope + np.arctan(slope)
        return math.pi / self.teeth - half if self.internal else half


@dataclass(frozen=True)
class Mesh:
    """An external `driver` and its `driven` gear, which may be internal.

    A place on the path of contact is a fraction: 0 where a pair engages (driver's root), 1 where it parts.
    `contact_ratio` is the mean number of pairs in contact, and `centre_distance` is in m, without backlash.

    Reference: ISO 21771.
    """

    driver: Gear
    driven: Gear

    def __post_init__(self) -> None:
        if self.driver.internal or not math.isclose(self.driver.base_pitch, self.driven.base_pitch):
            raise PhysicsError("a mesh needs an external driver, and gears of one module and pressure angle")

    @property
    def sign(self) -> int:
        """+1 for an external mesh, -1 for an internal one."""
        return -1 if self.driven.internal else 1

    @cached_property
    def working_angle(self) -> float:
        angle = self.driver.pressure_angle
        shift = self.driven.shift + self.sign * self.driver.shift
        teeth = self.driven.teeth + self.sign * self.driver.teeth
        if shift == 0:
            return angle
        target = involute(angle) + 2 * math.tan(angle) * shift / teeth
        if target <= involute(1e-3):
            raise PhysicsError(
                f"the profile shifts of the {self.driver.teeth}- and {self.driven.teeth}-tooth gears leave "
                "no centre distance at which they mesh. Use smaller shifts."
            )
        return float(brentq(lambda working: involute(working) - target, 1e-3, 1.4))

    @property
    def centre_distance(self) -> float:
        return (self.driven.base_radius + self.sign * self.driver.base_radius) / math.cos(self.working_angle)

    @property
    def tangent_length(self) -> float:
        """Length of the line of action between the two base circles."""
        return self.centre_distance * math.sin(self.working_angle)

    @property
    def start_roll(self) -> float:
        """The driver's radius of curvature where a pair engages."""
        return self.sign * (self.tangent_length - self.driven.tip_roll)

    @property
    def path_length(self) -> float:
        return self.driver.tip_roll - self.start_roll

    @property
    def contact_ratio(self) -> float:
        return self.path_length / self.driver.base_pitch

    @property
    def pitch_point(self) -> float:
        """The place on the path where the flanks roll without sliding."""
        return (self.driver.base_radius * math.tan(self.working_angle) - self.start_roll) / self.path_length

    @property
    def face(self) -> float:
        return min(self.driver.face, self.driven.face)

    def gear(self, member: Member) -> Gear:
        if member not in ("driver", "driven"):
            raise PhysicsError(f"a mesh has the members 'driver' and 'driven', not {member!r}")
        return self.driver if member == "driver" else self.driven

    def roll(self, member: Member, place: ArrayLike) -> Floats:
        """Radius of curvature of one member's flank at `place`."""
        return self.curvature_radii(place)[member == "driven"]

    def highest_single_contact(self, member: Member) -> float:
        """The place nearest to the member's tip at which the fewest pairs carry the load."""
        place = max(math.floor(self.contact_ratio), 1) / max(self.contact_ratio, 1)
        return place if member == "driver" else 1 - place

    def curvature_radii(self, place: ArrayLike) -> tuple[Floats, Floats]:
        """Flank radii of the driver and the driven gear, both positive, at `place` on the path."""
        driver = self.start_roll + np.asarray(place, dtype=float) * self.path_length
        return driver, self.tangent_length - self.sign * driver


@dataclass(frozen=True)
class PlanetaryStage:
    """Sun in, carrier out, ring fixed, planets equally spaced."""

    sun: Gear
    planet: Gear
    ring: Gear
    planets: int = 3

    @property
    def ratio(self) -> float:
        return 1 + self.ring.teeth / self.sun.teeth

    @cached_property
    def sun_mesh(self) -> Mesh:
        return Mesh(self.sun, self.planet)

    @cached_property
    def ring_mesh(self) -> Mesh:
        return Mesh(self.planet, self.ring)

    @property
    def meshes(self) -> tuple[Mesh, ...]:
        return self.sun_mesh, self.ring_mesh

    @property
    def mesh_order(self) -> float:
        """Tooth engagements at one mesh for each turn of the sun."""
        return self.ring.teeth / self.ratio


@dataclass(frozen=True)
class ParallelStage:
    """Two gears on fixed shafts. The load has one path, as it would with one planet."""

    mesh: Mesh
    planets: ClassVar[int] = 1

    @property
    def meshes(self) -> tuple[Mesh, ...]:
        return (self.mesh,)

    @property
    def ratio(self) -> float:
        return self.mesh.driven.teeth / self.mesh.driver.teeth

    @property
    def mesh_order(self) -> float:
        return self.mesh.driver.teeth
