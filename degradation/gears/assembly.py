"""Whether gears can be put together, and how their meshes are then timed."""

import math

import numpy as np

from degradation._arrays import Floats
from degradation._errors import PhysicsError
from degradation.gears.geometry import Gear, Mesh, ParallelStage, PlanetaryStage

CENTRE_TOLERANCE = 0.02  # modules; what backlash can take up, and more than rounded shifts leave


def _check_gear(gear: Gear, name: str) -> None:
    if gear.half_angle(gear.tip_roll) <= 0:
        raise PhysicsError(f"the {name} has pointed teeth. Reduce its profile shift or its addendum.")
    if not gear.internal and gear.root_radius <= gear.bore_radius:
        raise PhysicsError(f"the {name}'s bore reaches its tooth roots. Use a smaller bore or more teeth.")


def check_mesh(mesh: Mesh, driver: str = "driver", driven: str = "driven gear") -> None:
    """Raise `PhysicsError`, with the cause, if the two named gears cannot run together."""
    if mesh.driven.internal and mesh.driven.teeth <= mesh.driver.teeth:
        raise PhysicsError(f"the {driver} does not fit inside the {driven}. Check the tooth counts.")
    _check_gear(mesh.driver, driver)
    _check_gear(mesh.driven, driven)
    for tips, roots, roll, gear in (
        (driven, driver, mesh.start_roll, mesh.driven),
        (driver, driven, float(mesh.roll("driven", 1.0)), mesh.driver),
    ):
        if roll < -1e-9 * gear.module:
            longest = math.hypot(gear.base_radius, mesh.tangent_length)
            allowed = gear.addendum - abs(gear.tip_radius - longest) / gear.module
            raise PhysicsError(
                f"interference: the tips of the {tips} reach inside the base circle of the {roots}. Shorten "
                f"the addendum of the {tips} to {math.floor(allowed * 100) / 100:g} module, shift the "
                f"profile of the {roots} outwards, or give it more teeth."
            )
    distance, sign = mesh.sign * mesh.centre_distance, mesh.sign
    clearance = min(
        distance - mesh.driver.tip_radius - sign * mesh.driven.root_radius,
        distance - mesh.driver.root_radius - sign * mesh.driven.tip_radius,
    )
    if clearance < 0:
        raise PhysicsError(
            f"interference: tips and roots of the {driver} and the {driven} overlap by "
            f"{-clearance * 1e3:.3g} mm. Shorten the addendum or deepen the dedendum."
        )
    if mesh.contact_ratio < 1:
        raise PhysicsError(
            f"the contact ratio of the {driver} and the {driven} is {mesh.contact_ratio:.3f}, below 1: one "
            "pair parts before the next engages. Lengthen the addendum or reduce the profile shifts."
        )


def check_stage(stage: PlanetaryStage) -> None:
    """Raise `PhysicsError`, with the cause, if the stage cannot be built or cannot run."""
    sun, planet, ring = stage.sun, stage.planet, stage.ring
    if (sun.teeth + ring.teeth) % stage.planets:
        raise PhysicsError(
            f"the stage will not assemble: sun plus ring teeth ({sun.teeth} + {ring.teeth}) must "
            f"be a multiple of the {stage.planets} planets. Change a tooth count or the number of planets."
        )
    if ring.teeth <= planet.teeth:
        raise PhysicsError("the stage will not assemble: the ring needs more teeth than a planet.")
    inner, outer = stage.sun_mesh.centre_distance, stage.ring_mesh.centre_distance
    if abs(inner - outer) > CENTRE_TOLERANCE * sun.module:
        raise PhysicsError(
            f"the stage will not assemble: its centre distances differ ({inner * 1e3:.3f} mm from sun to "
            f"planet, {outer * 1e3:.3f} mm from ring to planet). Without profile shift the ring needs "
            f"{sun.teeth + 2 * planet.teeth} teeth; otherwise correct the shifts."
        )
    if stage.planets > 1 and inner * math.sin(math.pi / stage.planets) <= planet.tip_radius:
        raise PhysicsError(
            f"the stage will not assemble: {stage.planets} planets of {planet.teeth} teeth collide. "
            "Use fewer or smaller planets."
        )
    check_mesh(stage.sun_mesh, "sun", "planet")
    check_mesh(stage.ring_mesh, "planet", "ring")


def planet_lag(stage: PlanetaryStage) -> float:
    """Mesh cycles from a planet tooth's entry into the sun mesh to its entry into the ring mesh."""
    inner, outer, planet = stage.sun_mesh, stage.ring_mesh, stage.planet
    turn = math.pi - inner.working_angle - outer.working_angle - 2 * planet.base_half_angle
    return (planet.base_radius * turn + planet.tip_roll + outer.start_roll) / planet.base_pitch


def mesh_phases(stage: PlanetaryStage | ParallelStage) -> Floats:
    """Offsets in mesh cycles, [2, planets], of the sun meshes (row 0) and the ring meshes (row 1).

    With u = sun teeth · (sun angle - carrier angle) / 2π and x = u + offset, the newest pair on the driving
    flank has travelled frac(x) base pitches. Its sun or ring tooth is floor(x) modulo that gear's teeth.
    """
    if isinstance(stage, ParallelStage):
        return np.zeros((1, 1))
    around = np.arange(stage.planets) / stage.planets
    return np.array([-stage.sun.teeth * around, stage.ring.teeth * around + -planet_lag(stage) % 1])
