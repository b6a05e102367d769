"""The damage that a simulated unit carries from flight to flight. This is truth: no monitor may see it."""

import dataclasses
import math

import numpy as np

from degradation._actuator import Build
from degradation._contacts import CRACK_SITES, PLACES, Contacts, Crack, crack_site, elastic_share
from degradation._crack import intensity_per_force, root_thickness
from degradation._fast import Conditions
from degradation._grower import CrackGrower
from degradation._losses import mesh_duty
from degradation._types import Floats
from degradation._wear import wear_per_cycle
from phm._fleet.duty import Duty

_DEPTH_RATIOS = np.linspace(0.005, 0.95, 190)
_OVERLOAD_CYCLES = 10


def site_thickness(duty: Duty, site: str) -> float:
    mesh, member = crack_site(duty.actuator.stage, site)
    return root_thickness(mesh.gear(member))


def new_grower(duty: Duty, site: str, depth_ratio: float, final_depth_ratio: float) -> CrackGrower:
    thickness = site_thickness(duty, site)
    intensity = intensity_per_force(*crack_site(duty.actuator.stage, site), _DEPTH_RATIOS)
    grower = duty.machine.growth.build_grower(
        lambda length: float(np.interp(length / thickness, _DEPTH_RATIOS, intensity)),
        depth_ratio * thickness,
        final_depth_ratio * thickness,
    )
    return dataclasses.replace(grower, law=duty.growth_law or grower.law)


def grow_for_a_flight(
    grower: CrackGrower, duty: Duty, site: str, conditions: Conditions, rate_factor: float = 1.0
) -> float:
    """Apply one flight's strokes, and return the share of them that the tooth survived."""
    cycles, before = duty.tooth_cycles(site), grower.cycles
    actuator = duty.actuator
    seconds = (
        duty.flight.extensions * actuator.drive_line.stroke / actuator.travel_per_radian / conditions.speed
    )
    for force in duty.mesh_forces(conditions):
        grower.advance(cycles, force, rate_factor=rate_factor, frequency=cycles / seconds)
    return (grower.cycles - before) / (2 * cycles)


def growth_per_flight(duty: Duty, site: str, depth_ratios: Floats, load_ratio: float = 1.0) -> Floats:
    """The depth ratio that a nominal tooth gains in a nominal flight, from each of `depth_ratios`."""
    conditions = duty.conditions(dataclasses.replace(duty.nominal, load=duty.nominal.load * load_ratio))
    template = new_grower(duty, site, depth_ratios[0], math.inf)
    thickness, brief = site_thickness(duty, site), 0.01  # a short step, so that this is a rate at one depth
    gains = np.empty(depth_ratios.size)
    for index, ratio in enumerate(depth_ratios):
        grower = dataclasses.replace(template, length=ratio * thickness)
        grow_for_a_flight(grower, duty, site, conditions, brief)
        gains[index] = 1.0 if grower.ended_by else (grower.length / thickness - ratio) / brief
    return gains


class GrowingCrack:
    """A crack on a random tooth of `gear`, with this unit's own growth rate."""

    def __init__(self, duty: Duty, gear: str, rng: np.random.Generator) -> None:
        stage, settings = duty.actuator.stage, duty.machine.crack
        site = "planet_ring_side" if gear == "planet" and rng.random() < 0.5 else gear
        tooth, planet = rng.integers(getattr(stage, gear).teeth), rng.integers(stage.planets)
        self.crack = Crack(site, int(tooth), settings.initial_depth_ratio, int(planet))
        self.rate_factor = 10 ** rng.normal(0, settings.log10_rate_sd)
        self.wander = rng.normal(0, settings.wander_log_sd)
        self.thickness = site_thickness(duty, site)
        self._grower = new_grower(duty, site, settings.initial_depth_ratio, settings.final_depth_ratio)
        self._duty, self._rng = duty, rng

    def fly(self, conditions: Conditions) -> float | None:
        """Grow through one flight. If life ends in it, return the share of the flight that had passed."""
        duty, settings, before = self._duty, self._duty.machine.crack, self.crack.depth_ratio
        factor = self.rate_factor * math.exp(self.wander)
        if self._rng.random() < duty.flight.overload_probability:
            peak = duty.flight.overload_ratio * duty.mesh_forces(conditions)[0]
            self._grower.advance(_OVERLOAD_CYCLES, peak, rate_factor=factor)
        survived = grow_for_a_flight(self._grower, duty, self.crack.site, conditions, factor)
        self.crack = dataclasses.replace(self.crack, depth_ratio=self._grower.length / self.thickness)
        memory = math.exp(-(self.crack.depth_ratio - before) / settings.wander_depth_ratio)
        self.wander = memory * self.wander + self._rng.normal(
            0, settings.wander_log_sd * math.sqrt(1 - memory**2)
        )
        return survived if self._grower.ended_by else None


class FlankWear:
    """Abrasive wear of all driving flanks. Worn places shed load, which evens the wear out."""

    def __init__(self, duty: Duty, coefficient: float) -> None:
        self.depths = np.zeros((2, 2, PLACES.size))  # [mesh, member, place]
        self._duty, self._coefficient = duty, coefficient

    @property
    def gap(self) -> Floats:
        return self.depths.sum(axis=1)

    @property
    def used(self) -> float:
        """The share of the depth limit or of the backlash limit, whichever is nearer."""
        limits, module = self._duty.machine.wear, self._duty.actuator.stage.sun.module
        backlash = self.gap.mean(axis=1).max() / limits.backlash_limit(module)
        return float(max(self.depths.max() / limits.depth_limit(module), backlash))

    def fly(self, conditions: Conditions, temperature: float, contacts: Contacts) -> float | None:
        """As `GrowingCrack.fly`."""
        duty, stage, before = self._duty, self._duty.actuator.stage, self.used
        oil, roughness = duty.losses.oil.at(temperature), duty.losses.friction.roughness
        speeds = mesh_duty(stage, 0.0, conditions.speed)[1:]
        cycles = np.empty((2, 2, 1))
        for site, flank in CRACK_SITES.items():
            cycles[flank] = duty.tooth_cycles(site)
        for index, mesh in enumerate((stage.sun_mesh, stage.ring_mesh)):
            for force in duty.mesh_forces(conditions):
                share = np.maximum(elastic_share(contacts, index, force), 1e-6)
                worn = wear_per_cycle(
                    mesh, force, speeds[index], oil, self._coefficient, roughness, PLACES, share
                )
                self.depths[index] += cycles[index] * worn
        return (1 - before) / (self.used - before) if self.used >= 1 else None


def break_a_sensor(build: Build, rng: np.random.Generator) -> tuple[Build, str]:
    """A loose accelerometer, a phase current sensor off its gain, or a resolver off its centre."""
    sensor, severity = str(rng.choice(["vibration", "current", "angle"])), rng.uniform(0.5, 1.5)
    if sensor == "vibration":
        return dataclasses.replace(build, vibration_gain=build.vibration_gain * (1 - 0.3 * severity)), sensor
    if sensor == "angle":
        return dataclasses.replace(build, resolver_error=build.resolver_error + 1e-3 * severity), sensor
    gains = build.current_gains.copy()
    gains[rng.integers(3)] *= 1 + 0.06 * severity * rng.choice([-1, 1])
    return dataclasses.replace(build, current_gains=gains), sensor
