"""How the motor moved through a recording, and with what current, at a coarse step."""

import math
from typing import NamedTuple

import numpy as np

from phm.machine import Machine, travel_per_radian
from phm.monitor.analysis.backlash import torque_current
from phm.monitor.analysis.motion import find_motion
from phm.monitor.analysis.results import Analysis
from phm.monitor.analysis.signals import split_recording
from phm.recordings import Recording
from phm.support import Floats


class Travel(NamedTuple):
    """One unbroken stretch. `angle` is the motor's in rad, rising as the output extends."""

    time: Floats
    angle: Floats
    output: Floats  # the output's position in motor rad; NaN if it was not recorded
    current: Floats  # that makes torque, positive on the more loaded flank; NaN if it was not recorded


def recorded_travel(recording: Recording, machine: Machine, step: float) -> list[Travel]:
    """Values `step` seconds apart, from whatever gives an angle."""
    unheard = Analysis()
    signals, per_radian = split_recording(recording, unheard), travel_per_radian(machine)
    motion, phases, found = find_motion(signals, machine, unheard), signals.get("current", [])[:3], []
    for track in motion.tracks if motion and motion.exact else ():
        time = np.arange(track.times[0] + step / 2, track.times[-1] - step / 2, step)
        if time.size < 8:
            continue
        # Each value is the mean over its step, which takes out the ripple.
        fine = (time[:, None] + step * np.linspace(-0.5, 0.5, 16, endpoint=False)).ravel()
        angle = math.tau * np.interp(fine, track.times, track.turns)
        output = current = np.full(fine.size, math.nan)
        if "position" in signals and per_radian:
            output = signals["position"][0].at(fine) / per_radian
        if (
            phases
            and (signed := torque_current([each.at(fine) for each in phases], angle, machine)) is not None
        ):
            current = signed * math.copysign(1, np.nansum(signed**3))
        angle, output, current = (
            each.reshape(time.size, -1).mean(axis=1) for each in (angle, output, current)
        )
        way = np.sign(np.nansum(np.diff(angle) * np.diff(output))) or (motion.direction if motion else 1)
        found.append(Travel(time, way * angle, output, current))
    return found
