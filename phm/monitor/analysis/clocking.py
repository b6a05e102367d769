"""A recording's channels on one clock, with a tacho's pulses turned into an angle."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from features.spectra import unwrap
from phm.machine import Machine
from phm.monitor.analysis.motion import find_motion
from phm.monitor.analysis.results import Analysis
from phm.monitor.analysis.signals import split_recording
from phm.recordings import Channel, Recording
from phm.support import Floats, InputError


def tacho_angle(recording: Recording, machine: Machine, time: Floats) -> Floats:
    """The motor's angle from some pulse, taken as forwards. It is NaN where the pulses are irregular."""
    pulses, unheard = Recording(recording.source, {"tacho": recording.channels["tacho"]}), Analysis()
    motion, angle = (
        find_motion(split_recording(pulses, unheard), machine, unheard),
        np.full(time.size, math.nan),
    )
    for track in motion.tracks if motion else ():
        first, stop = np.searchsorted(time, track.times[[0, -1]])
        angle[first + 1 : stop] = CubicSpline(track.times, math.tau * track.turns)(time[first + 1 : stop])
    return angle


def on_one_clock(recording: Recording, roles: tuple[str, ...]) -> tuple[dict[str, list[Floats]], Channel]:
    """All channels at the sample times of the first, within the span that they share."""
    clock = recording.channels[roles[0]][0]
    time = clock.time()
    wanted = {role: recording.channels[role][: 3 if role == "current" else 1] for role in roles}
    times = [channel.time() for channels in wanted.values() for channel in channels]
    if min(own.size for own in times) < 2:
        raise InputError("a channel that the monitor needs is empty. Check the recorder.")
    start, end = max(own[0] for own in times), min(own[-1] for own in times)
    shared = slice(np.searchsorted(time, start), np.searchsorted(time, end, side="right"))

    def aligned(role: str, channel: Channel) -> Floats:
        own = channel.time()
        if own is time or np.array_equal(own, time):
            return np.ascontiguousarray(channel.values[shared], dtype=float)
        return np.interp(time[shared], own, unwrap(channel.values) if role == "angle" else channel.values)

    signals = {role: [aligned(role, channel) for channel in channels] for role, channels in wanted.items()}
    return signals, Channel(clock.name, time[shared], clock.rate)
