"""The rod's motion and load through one flight: from a user's table, or from a built-in duty."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator

from degradation.dynamics import ROD, OutputUnits
from phm.recordings import TableLike, find_recordings, read_table
from phm.support import Floats, InputError

_LONGEST = 1800.0  # s; at 10 kHz a simulated recording this long takes about 2 GB
_STROKE, _LOAD = 0.15, 50e3  # m and N of the actuator that the built-in duties are written for
_STEP = 0.005  # s between the points of a path, a sixteenth of the fastest ramp


@dataclass(frozen=True, eq=False)
class RodPath:
    """Position (m) and load against extension (N) at rising times (s) from 0."""

    time: Floats
    position: Floats
    load: Floats

    @property
    def speeds(self) -> Floats:
        """Between neighbouring points."""
        return np.diff(self.position) / np.diff(self.time)

    def scaled(self, speed: float, load: float) -> "RodPath":
        return RodPath(self.time / speed, self.position, self.load * load)

    def sampled(self, rate: float) -> "RodPath":
        time = np.arange(math.floor(self.time[-1] * rate) + 1, dtype=float) / rate
        return RodPath(time, np.interp(time, self.time, self.position), np.interp(time, self.time, self.load))


def duty_columns(units: OutputUnits) -> tuple[str, str, str]:
    return "time_s", f"position_{units.position}", f"load_{units.load_key}"


def read_path(table: TableLike, units: OutputUnits = ROD) -> RodPath:
    """A table of `duty_columns`. The rod passes smoothly through its rows."""
    rows = read_table(table, dict.fromkeys(duty_columns(units), float))
    source, rows = rows.attrs["source"], rows.drop_duplicates()
    time, position, load = (rows[name].to_numpy() for name in duty_columns(units))
    if time.size < 2 or (np.diff(time) < 0).any() or not 0.1 <= time[-1] - time[0] <= _LONGEST:
        raise InputError(
            f"{source}: a duty needs two rows or more, with time_s rising over 0.1 to {_LONGEST:g} s. "
            "Sort, extend or cut it."
        )
    fine = np.linspace(time[0], time[-1], math.ceil((time[-1] - time[0]) / _STEP) + 1)
    later = np.diff(time, prepend=-math.inf) > 0  # two rows at one time make a step in the load
    # Rows that lie far apart are the ends of steady moves; close ones are samples of a smooth motion.
    smooth = np.median(np.diff(time)) <= 0.25
    path = (
        PchipInterpolator(time[later], position[later])(fine) if smooth else np.interp(fine, time, position)
    )
    return RodPath(fine - fine[0], units.position_size * path, units.load_size * np.interp(fine, time, load))


def read_paths(tables: str | Sequence[str], units: OutputUnits) -> list[RodPath]:
    """The paths in some tables, or in folders of them."""
    named = [Path(table) for table in ([tables] if isinstance(tables, str) else tables)]
    if missing := [table for table in named if not table.exists()]:
        raise InputError(
            f"{missing[0]}: no such duty. Give a table, a folder of tables, or one of {', '.join(BUILT_IN)}."
        )
    return [read_path(table, units) for table in find_recordings(named)]


def _flap(speed: float, rng: np.random.Generator) -> RodPath:
    """Out for take-off and back, then out in steps for landing. Air load rises with deflection."""
    ramp, pause = 0.08, 0.2
    stops = 1e-3 * np.array([0, rng.choice([30, 50, 70]), 0, 30, 70, 110, rng.choice([130, 150])])
    times, speeds = [0.0], [0.0]
    for begin, end in itertools.pairwise(stops):
        cruise = max(abs(end - begin) / speed - ramp, 0.0)
        times += (times[-1] + np.cumsum([pause, ramp, cruise, ramp])).tolist()
        speeds += [0.0, *[(end - begin) / (cruise + ramp)] * 2, 0.0]
    time = np.arange(0, times[-1] + pause, _STEP / 5)
    position = np.cumsum(np.interp(time, times, speeds))[::5] * (_STEP / 5)
    return RodPath(time[::5], position.clip(0, stops[-1]), 15e3 + _LOAD * position / _STROKE)


def _surface(speed: float, rng: np.random.Generator) -> RodPath:
    """Random motion below 0.5 Hz about a trim point. Air load follows deflection, and may change sign."""
    time, lines = np.arange(0, 15, _STEP), 24
    frequencies = math.tau * rng.uniform(0.05, 0.5, (lines, 1))
    # Unequal amplitudes and random phases make the motion Gaussian.
    waves = rng.rayleigh(size=(lines, 1)) * np.sin(frequencies * time + rng.uniform(0, math.tau, (lines, 1)))
    motion = waves.sum(axis=0)
    motion *= 190 / 157 * speed / np.abs(np.diff(motion) / _STEP).max()
    position = 0.08 + rng.normal(0, 0.005) + motion - motion.mean()
    return RodPath(time, position, 30e3 + 2e6 * (position - 0.08))


def _steady(speed: float, rng: np.random.Generator) -> RodPath:
    """A rig at constant speed and load. The recording covers half of the stroke, and begins anywhere."""
    time = np.arange(0, _STROKE / 2 / speed, _STEP)
    return RodPath(time, rng.uniform(0, _STROKE / 2) + speed * time, np.full(time.size, _LOAD))


BUILT_IN = {"flap": _flap, "surface": _surface, "steady": _steady}


def built_in_path(name: str, speed: float, stroke: float, load: float, rng: np.random.Generator) -> RodPath:
    """One flight, scaled to an actuator's output `speed`, its `stroke` and its nominal `load`."""
    path = BUILT_IN[name](speed * (_STROKE / stroke), rng)
    return RodPath(path.time, path.position * (stroke / _STROKE), path.load * (load / _LOAD))
