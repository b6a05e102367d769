"""How the input shaft's torque and speed reach each mesh and shaft. Losses are left out, which is safe."""

import math
from dataclasses import dataclass

from degradation import PhysicsError
from degradation.gears import Gear, Member
from degradation.strength import GearPair
from phm.machine import Machine, ParallelSection, PartSection, PlanetarySection


@dataclass(frozen=True)
class LoadedGear:
    name: str
    member: Member
    gear: Gear
    cycles: float  # on one flank, for each radian of the input shaft
    reversed_bending: bool = False


@dataclass(frozen=True)
class LoadedMesh:
    name: str
    section: ParallelSection | PlanetarySection
    pair: GearPair
    force: float  # tangential on the reference circle, for each N·m of input; K_γ included
    speed: float  # of the driver relative to the centre line, over the input speed
    gears: tuple[LoadedGear, LoadedGear]


def reduction(machine: Machine, shaft: int) -> float:
    """Input speed over the speed of `shaft`, which is also its torque over the input torque."""
    if shaft > len(machine.stage):
        raise PhysicsError(
            f"there is no shaft {shaft}; the stages give shafts 0 to {len(machine.stage)}. "
            "Correct the number or add a [[stage]]."
        )
    return math.prod(stage.ratio for stage in machine.stage[:shaft])


def part_name(part: PartSection, kind: str, index: int) -> str:
    return part.name or f"{kind} {index + 1}"


def stage_meshes(machine: Machine, index: int) -> list[LoadedMesh]:
    """The meshes of a stage whose module and face width are known."""
    section, ratio = machine.stage[index], reduction(machine, index)
    turns = 1 / (ratio * math.tau)
    label = f"stage {index + 1} " if len(machine.stage) > 1 else ""
    if isinstance(section, ParallelSection):
        pair = section.build()
        gears = (
            LoadedGear(f"{label}driver", "driver", pair.driver, turns),
            LoadedGear(f"{label}driven gear", "driven", pair.driven, turns / section.ratio),
        )
        return [
            LoadedMesh(f"{label}mesh", section, pair, ratio / pair.mesh.driver.pitch_radius, 1 / ratio, gears)
        ]

    stage = section.build()
    force = section.load_sharing * ratio / (stage.planets * stage.sun.pitch_radius)
    sun_speed = 1 - 1 / stage.ratio
    planet_speed = sun_speed * stage.sun.teeth / stage.planet.teeth
    sun = LoadedGear(f"{label}sun", "driver", stage.sun, stage.planets * sun_speed * turns)
    by_sun = LoadedGear(f"{label}planet, sun side", "driven", stage.planet, planet_speed * turns, True)
    by_ring = LoadedGear(f"{label}planet, ring side", "driver", stage.planet, planet_speed * turns, True)
    ring = LoadedGear(f"{label}ring", "driven", stage.ring, stage.planets / stage.ratio * turns)
    inner, outer = GearPair(stage.sun, stage.planet), GearPair(stage.planet, stage.ring)
    return [
        LoadedMesh(f"{label}sun mesh", section, inner, force, sun_speed / ratio, (sun, by_sun)),
        LoadedMesh(f"{label}ring mesh", section, outer, force, planet_speed / ratio, (by_ring, ring)),
    ]


def gear_force(machine: Machine, shaft: int) -> float | None:
    """Transverse force of the gears on `shaft` for each N·m of input; None if their size is not known.

    The forces of two gears are added as if in line. Planets balance each other, so they add nothing.
    """
    total = 0.0
    for index, section in enumerate(machine.stage):
        if shaft in (index, index + 1) and isinstance(section, ParallelSection):
            if section.module_mm is None or section.face_mm is None:
                return None
            total += reduction(machine, index) / section.build().mesh.driver.base_radius
    return total


def gear_force_needs(machine: Machine, shaft: int, key: str) -> str | None:
    """What the machine file lacks before `key` can put the gears' force on `shaft`."""
    if (force := gear_force(machine, shaft)) is None:
        return "[[stage]] module_mm, face_mm"
    return None if force else f"a parallel [[stage]] on its shaft, or no {key}"
