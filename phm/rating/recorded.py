"""The load spectrum that a recording shows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from degradation.tribology import COLDEST, HOTTEST
from features.indicators import clarke
from features.spectra import unwrap
from phm.machine import Machine, screw_efficiency, travel_per_radian
from phm.rating.load_spectrum import RPM, LoadSpectrum, design_duty
from phm.recordings import Channel, Recording
from phm.support import Floats, Ints

BLOCK = 0.02  # s: short against a gust, long against noise and mesh ripple
# Widths, two in natural logarithms and one in K. Judgements: torque is finest, as life is steepest in it.
TORQUE_CLASS, SPEED_CLASS, TEMPERATURE_CLASS = 0.04, 0.5, 5.0
USUAL_OIL = 60.0  # °C; a judgement for a warm gearbox


def _known(channel: Channel, values: Floats) -> tuple[Floats, Floats]:
    """The finite `values`, after their times on the channel's time base."""
    times, known = channel.time(), np.isfinite(values)
    return (times, values) if known.all() else (times[known], values[known])


def _block_means(channel: Channel, values: Floats, edges: Floats) -> Floats:
    """The mean between each two `edges`. An empty block is interpolated, within the span only."""
    times, values = _known(channel, values)
    if not times.size:
        return np.full(edges.size - 1, np.nan)
    marks: Ints = np.searchsorted(times, edges)
    counts = np.diff(marks)
    sums = np.add.reduceat(np.append(values, 0.0), marks)[:-1]
    between = np.interp(edges[:-1], times, values, left=np.nan, right=np.nan)
    return np.where(counts > 0, sums / np.maximum(counts, 1), between)


class RecordedLoads(NamedTuple):
    """Like stretches of a recording, merged into load cases at the input shaft: [case]."""

    torque: Floats
    speed: Floats
    temperature: Floats  # NaN where it was not recorded
    seconds: Floats
    travel: Floats  # signed


def recorded_loads(
    machine: Machine, recording: Recording, speed: float | None = None
) -> RecordedLoads | None:
    """None if the recording shows no load or no speed. `speed` (rad/s) serves where no channel gives it."""
    if (found := _torque(machine, recording)) is None:
        return None
    clock, load = found
    times = clock.time()
    if times.size < 2 or not clock.rate or not np.all(times[1:] > times[:-1]):
        return None
    stride = max(round(BLOCK * clock.rate), 1)
    starts = np.arange(0, times.size, stride)
    edges = np.append(times[starts], times[-1] + 1 / clock.rate)
    seconds = np.diff(starts, append=times.size) / clock.rate  # so that a gap counts for nothing

    torque = np.abs(_block_means(clock, load, edges))
    speeds = _speed(machine, recording, edges, speed)
    temperature = _temperature(recording, edges)
    known = np.isfinite(torque + speeds)
    if seconds[known].sum() < seconds.sum() / 2:
        return None
    blocks = np.array([torque, np.abs(speeds), temperature])[:, known]
    seconds = seconds[known] * seconds.sum() / seconds[known].sum()
    return _classed(blocks, seconds, speeds[known] * seconds)


def pooled_loads(pieces: Sequence[RecordedLoads]) -> RecordedLoads | None:
    """Of a recording, from those of its pieces."""
    if len(pieces) < 2:
        return next(iter(pieces), None)
    *blocks, seconds, travel = np.concatenate(pieces, axis=1)
    return _classed(np.array(blocks), seconds, travel)


def recorded_duty(machine: Machine, loads: RecordedLoads) -> LoadSpectrum:
    """The duty of the flight or running time that a recording with these loads stands for."""
    torque, speed, temperature, seconds, travel = loads
    if np.isnan(temperature).any():
        stated = design_duty(machine)
        temperature = np.full(torque.size, stated.temperature.max() if stated else USUAL_OIL)
    flight = machine.flight
    if flight is None:
        return LoadSpectrum(torque, speed, temperature, seconds / machine.rating.recorded_share, "hours")
    repeats = flight.flights_per_recording * (
        1 if flight.duty else flight.extensions / flight.recorded_extensions
    )
    if not flight.duty and abs(travel.sum()) > 0.6 * (
        speed @ seconds
    ):  # one direction only: add the retractions
        torque = np.append(torque, torque * (screw_efficiency(machine) ** 2 if machine.drive_line else 1.0))
        speed, temperature, seconds = (np.tile(each, 2) for each in (speed, temperature, seconds))
    return LoadSpectrum(torque, speed, temperature, seconds * repeats, "flights")


def _torque(machine: Machine, recording: Recording) -> tuple[Channel, Floats] | None:
    """Torque at the input shaft, and the channel that it comes from."""
    travel, motor = travel_per_radian(machine), machine.motor
    if channel := recording.first("torque"):
        return channel, channel.values
    if (
        (channel := recording.first("load"))
        and travel
        and machine.drive_line
        and machine.drive_line.output == "screw"
    ):
        return channel, channel.values * travel / screw_efficiency(machine)
    if (channel := recording.first("current")) and motor and motor.torque_constant_nm_per_a:
        phases = _phases(recording)
        current = np.abs(clarke(phases)) if len(phases) > 1 else phases[0]
        return channel, motor.torque_constant_nm_per_a * current
    return None


def _phases(recording: Recording) -> list[Floats]:
    first, *others = recording.channels["current"][:3]
    return [first.values] + [
        other.values
        if other.values.size == first.values.size
        else np.interp(first.time(), other.time(), other.values, left=np.nan, right=np.nan)
        for other in others
    ]


def _speed(machine: Machine, recording: Recording, edges: Floats, steady: float | None) -> Floats:
    """Signed speed of the input shaft in each block; NaN where nothing gives it."""
    travel = travel_per_radian(machine)
    if channel := recording.first("speed"):
        return _block_means(channel, channel.values, edges)
    if channel := recording.first("angle"):
        return _turning(channel, channel.values, edges, may_wrap=True)
    if (channel := recording.first("position")) and travel:
        return _turning(channel, channel.values, edges, may_wrap=False) / travel
    if machine.motor and len(recording.channels.get("current", ())) > 1:
        electrical = np.angle(clarke(_phases(recording)))
        return _turning(recording.channels["current"][0], electrical, edges, True) / machine.motor.pole_pairs
    return np.full(edges.size - 1, steady or RPM * (machine.recording.speed_rpm or math.nan))


def _turning(channel: Channel, values: Floats, edges: Floats, may_wrap: bool) -> Floats:
    times, values = _known(channel, values)
    if times.size < 2:
        return np.full(edges.size - 1, np.nan)
    if may_wrap and np.ptp(values) < 1.1 * math.tau:
        values = unwrap(np.ascontiguousarray(values, dtype=float))
    spans = np.clip(edges, times[0], times[-1])
    durations = np.diff(spans)
    speed = np.diff(np.interp(spans, times, values)) / np.where(durations > 0, durations, np.inf)
    # The median removes the one false value where two strokes were joined.
    return np.where(durations > 0, median_filter(speed, 3, mode="mirror"), np.nan)


def _temperature(recording: Recording, edges: Floats) -> Floats:
    if channel := recording.first("temperature"):
        plausible = (channel.values >= COLDEST) & (channel.values <= HOTTEST)
        if plausible.any():
            times, values = channel.time()[plausible], channel.values[plausible]
            return np.interp(edges[:-1], times, values)
    return np.full(edges.size - 1, np.nan)


def _classed(blocks: Floats, seconds: Floats, travel: Floats) -> RecordedLoads:
    """Merge like blocks into load cases, each at its mean over time."""
    logarithms = np.log(np.maximum(blocks[:2], 0.05 * blocks[:2].mean(axis=1, keepdims=True) + 1e-12))
    classes = np.floor(
        [
            logarithms[0] / TORQUE_CLASS,
            logarithms[1] / SPEED_CLASS,
            np.nan_to_num(blocks[2]) / TEMPERATURE_CLASS,
        ]
    )
    case = np.unique(np.array([1e8, 1e4, 1]) @ classes, return_inverse=True)[1]
    durations = np.bincount(case, seconds).astype(float)
    torque, speed, temperature = (np.bincount(case, seconds * row) / durations for row in blocks)
    return RecordedLoads(torque, speed, temperature, durations, np.bincount(case, travel).astype(float))
