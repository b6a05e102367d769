"""The motor shaft and the gearbox as one massless spring, tabulated against mesh position and twist.

A mesh is a set of springs behind gaps, so a planet's force is a convex, piecewise linear function of its
deflection: the largest of a few straight lines. Newton's method solves that exactly in a step or two.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from degradation._actuator import Actuator
from degradation._contacts import Contacts, pair_spring
from degradation._sensors import planet_weights
from degradation._types import Floats

_POINTS_PER_CYCLE = 64
_LEVELS = 16
_MOST_PAIRS = 3


class StaticGearbox(NamedTuple):
    """`table` is [position, twist level, (sun torque, ring force as the accelerometer weighs it)]."""

    table: NDArray[np.float32]
    first_position: float
    points_per_cycle: float
    first_twist: float
    levels_per_radian: float
    mean_stiffness: float


def static_gearbox(
    actuator: Actuator, contacts: Contacts, torque: float, span: tuple[float, float]
) -> StaticGearbox:
    """Tabulate from no load to twice `torque`, over one repeat of all teeth or, if shorter, over `span`."""
    stage, shaft = actuator.stage, actuator.drive_line.shaft_stiffness
    first = math.floor(span[0])
    cycles = min(math.lcm(stage.sun.teeth, stage.planet.teeth, stage.ring.teeth), math.ceil(span[1]) - first)
    positions = first + np.arange(cycles * _POINTS_PER_CYCLE + 1) / _POINTS_PER_CYCLE
    weights = np.ones((positions.size, stage.planets))
    if actuator.sensors.planet_pass:
        weights = planet_weights(actuator.sensors, stage.planets, positions * (math.tau / stage.ring.teeth))

    radius, force = stage.sun.base_radius, actuator.mesh_force(torque)
    working = (
        contacts.compliance[:, contacts.compliance.shape[1] // 2].sum() * force / radius + torque / shaft
    )
    twists = contacts.gap.min(axis=1).sum() / radius + np.linspace(0, 2 * working, _LEVELS)
    table = _tabulate(contacts, positions, twists, weights, radius, shaft)
    middle = table[:, _LEVELS // 2 - 1 : _LEVELS // 2 + 1, 0].mean(axis=0)
    step = twists[1] - twists[0]
    return StaticGearbox(
        table, float(first), float(_POINTS_PER_CYCLE), twists[0], 1 / step, float(np.diff(middle)[0]) / step
    )


@njit(cache=True, inline="always")
def _mesh_lines(contacts: Contacts, mesh: int, planet: int, position: float, lines: Floats) -> int:
    """Fill `lines[mesh]` with the (compliance, gap) of the closest pair, the closest two, and so on."""
    travelled = position + contacts.phase[mesh, planet]
    newest = math.floor(travelled)
    count = 0
    while count < _MOST_PAIRS and travelled - newest + count < contacts.contact_ratio[mesh]:
        place = (travelled - newest + count) / contacts.contact_ratio[mesh]
        stiffness, gap = pair_spring(contacts, mesh, planet, newest - count, place)
        slot = count
        while slot > 0 and lines[mesh, slot - 1, 1] > gap:
            lines[mesh, slot, 0], lines[mesh, slot, 1] = lines[mesh, slot - 1, 0], lines[mesh, slot - 1, 1]
            slot -= 1
        lines[mesh, slot, 0], lines[mesh, slot, 1] = stiffness, gap
        count += 1
    total = moment = 0.0
    for slot in range(count):
        total += lines[mesh, slot, 0]
        moment += lines[mesh, slot, 0] * lines[mesh, slot, 1]
        lines[mesh, slot, 0], lines[mesh, slot, 1] = 1 / total, moment / total
    return count


@njit(cache=True, fastmath=True, error_model="numpy")
def _tabulate(
    contacts: Contacts, positions: Floats, twists: Floats, weights: Floats, radius: float, shaft: float
) -> NDArray[np.float32]:
    planets, levels = weights.shape[1], twists.size
    table = np.empty((positions.size, levels, 2), dtype=np.float32)
    lines = np.empty((2, _MOST_PAIRS, 2))
    springs = np.empty((planets, _MOST_PAIRS**2, 2))
    counts = np.empty(planets, dtype=np.int64)
    deflection = twists * radius  # each position starts from the solution at the one before
    work = np.empty((5, levels))
    force, slope, total_force, total_slope, felt = work[0], work[1], work[2], work[3], work[4]
    yielding = radius * radius / shaft  # deflection that the shaft takes for each newton of mesh force
    for point in range(positions.size):
        for planet in range(planets):
            sun_lines = _mesh_lines(contacts, 0, planet, positions[point], lines)
            ring_lines = _mesh_lines(contacts, 1, planet, positions[point], lines)
            counts[planet] = sun_lines * ring_lines
            for sun in range(sun_lines):
                for ring in range(ring_lines):
                    springs[planet, sun * ring_lines + ring, 0] = 1 / (lines[0, sun, 0] + lines[1, ring, 0])
                    springs[planet, sun * ring_lines + ring, 1] = lines[0, sun, 1] + lines[1, ring, 1]
        for _ in range(3 if point else 8):
            for level in range(levels):
                total_force[level] = total_slope[level] = felt[level] = 0.0
            for planet in range(planets):
                for level in range(levels):
                    force[level] = slope[level] = 0.0
                for line in range(counts[planet]):
                    stiffness, gap = springs[planet, line, 0], springs[planet, line, 1]
                    for level in range(levels):
                        candidate = stiffness * (deflection[level] - gap)
                        slope[level] = stiffness if candidate > force[level] else slope[level]
                        force[level] = max(force[level], candidate)
                weight = weights[point, planet]
                for level in range(levels):
                    total_force[level] += force[level]
                    total_slope[level] += slope[level]
                    felt[level] += weight * force[level]
            for level in range(levels):
                excess = deflection[level] + yielding * total_force[level] - twists[level] * radius
                deflection[level] -= excess / (1 + yielding * total_slope[level])
        for level in range(levels):
            table[point, level, 0] = radius * total_force[level]
            table[point, level, 1] = felt[level]
    return table


@njit(cache=True, inline="always")
def gearbox_load(gearbox: StaticGearbox, position: float, twist: float) -> tuple[float, float]:
    """Sun torque and weighted ring force at a mesh position; straight on above the table's top."""
    table = gearbox.table
    period = table.shape[0] - 1
    points = (position - gearbox.first_position) * gearbox.points_per_cycle
    points -= period * np.floor(points * (1 / period))
    point = max(min(int(points), period - 1), 0)
    along = points - point
    levels = max((twist - gearbox.first_twist) * gearbox.levels_per_radian, 0.0)
    level = max(min(int(levels), table.shape[1] - 2), 0)
    up = levels - level
    low, high = np.uint64(level), np.uint64(level + 1)
    here, there = np.uint64(point), np.uint64(point + 1)
    a, b, c, d = (1 - along) * (1 - up), (1 - along) * up, along * (1 - up), along * up
    torque = a * table[here, low, 0] + b * table[here, high, 0] + c * table[there, low, 0]
    felt = a * table[here, low, 1] + b * table[here, high, 1] + c * table[there, low, 1]
    return torque + d * table[there, high, 0], felt + d * table[there, high, 1]
