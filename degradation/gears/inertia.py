"""Inertias of gears from its geometry (Calamante 2020, section 2.4.1), in kg·m²."""

import math

from degradation.gears.geometry import Gear, PlanetaryStage
from degradation.gears.train import GearTrain

CARRIER_SHAPE = 2.5  # the arms' shape factor, from the source above


def gear_mass(gear: Gear) -> float:
    """Of a solid cylinder as wide as the pitch circle."""
    return gear.density * math.pi * gear.pitch_radius**2 * gear.face


def gear_inertia(gear: Gear) -> float:
    """An internal gear counts as such a cylinder too, which stands for its rim and web."""
    return gear_mass(gear) * gear.pitch_radius**2 / 2


def carrier_inertia(stage: PlanetaryStage) -> float:
    """The carrier's arms and the planets' orbiting mass, about the main axis."""
    arms = CARRIER_SHAPE / 8 * gear_mass(stage.sun)
    return stage.planets * (arms + gear_mass(stage.planet)) * stage.sun_mesh.centre_distance**2


def planet_spin(stage: PlanetaryStage) -> float:
    """A planet's absolute speed over the carrier's. The two turn opposite ways."""
    return stage.ring.teeth / stage.planet.teeth - 1


def train_bodies(train: GearTrain) -> tuple[list[float], list[float]]:
    """Each body's inertia, and its speed over the input's.

    The bodies are the input gear and then, for each stage, its planets and its output. An output is a carrier
    or a driven gear, together with the next stage's input gear.
    """
    inertias, speeds = [0.0], [1.0]
    for stage, reduction in zip(train.stages, train.reductions[1:], strict=True):
        inertias[-1] += gear_inertia(stage.meshes[0].driver)
        if isinstance(stage, PlanetaryStage):
            inertias += [*[gear_inertia(stage.planet)] * stage.planets, carrier_inertia(stage)]
            speeds += [planet_spin(stage) / reduction] * stage.planets
        else:
            inertias.append(gear_inertia(stage.mesh.driven))
        speeds.append(1 / reduction)
    return inertias, speeds


def train_inertia(train: GearTrain) -> float:
    """All moving parts, referred to the input."""
    return sum(inertia * speed**2 for inertia, speed in zip(*train_bodies(train), strict=True))
