"""Backlash from a recording's channels."""

import math

import numpy as np

from features.indicators import clarke, park
from features.rotation import Backlash, estimate_backlash
from features.spectra import unwrap
from phm.machine import Machine, travel_per_radian
from phm.monitor.analysis.results import Analysis, Effect, Kind, Watch
from phm.recordings import Channel, Recording
from phm.support import Floats


def recorded_backlash(machine: Machine, recording: Recording) -> Backlash:
    """The play of the whole drive line, in rad at the motor, from motor angle against rod position."""
    motor, rod, travel = recording.first("angle"), recording.first("position"), travel_per_radian(machine)
    if motor is None or rod is None or travel is None or not motor.rate:
        return Backlash(
            None, reason="it needs the angle and position channels, and [drive_line] screw_lead_mm"
        )
    times, known = motor.time(), np.isfinite(motor.values)
    if known.sum() < 2 or rod.values.size < 2:
        return Backlash(None, reason="the angle or the position channel is empty")

    def on_clock(channel: Channel) -> Floats:
        own = channel.time()
        if np.array_equal(own, times):
            return channel.values
        return np.interp(times, own, channel.values, left=np.nan, right=np.nan)

    angle, output = np.array(motor.values, dtype=float), on_clock(rod) / travel
    wrapped = np.ptp(angle[known]) < 1.1 * math.tau
    if wrapped:
        angle[known] = unwrap(angle[known])
    stride = max(round(motor.rate / 50), 1)
    if np.nansum(np.diff(angle[::stride]) * np.diff(output[::stride])) < 0:
        output = -output  # the resolver counts down as the rod extends
    lag = angle - output
    if wrapped and np.isfinite(lag).any():  # a gap in the recording hides whole turns
        angle -= math.tau * np.round((lag - lag[np.isfinite(lag)][0]) / math.tau)
    if not np.nanstd(angle - output) < 0.5:
        return Backlash(
            None, reason="rod position and motor angle disagree; check both, the teeth and the lead"
        )

    torque, inertia = None, 0.0
    if channel := recording.first("torque") or recording.first("load"):
        torque = on_clock(channel)
    elif phases := [on_clock(phase) for phase in recording.channels.get("current", ())[:3]]:
        torque = torque_current(phases, angle, machine)
        section = machine.motor
        if section and section.inertia_kg_m2 and section.torque_constant_nm_per_a:
            inertia = section.inertia_kg_m2 / section.torque_constant_nm_per_a
    return estimate_backlash(angle, output, motor.rate, torque, inertia)


def add_backlash(recording: Recording, machine: Machine, analysis: Analysis) -> None:
    play = recorded_backlash(machine, recording)
    if play.angle is not None:
        analysis.add("backlash_rad", play.angle, Watch(Kind.DRIVE, "wear", floor=5 * (play.error or 0.0)))
        if play.includes_wind_up:
            analysis.report(Effect.NOTE, "backlash includes elastic wind-up, as the load varied too little")


def torque_current(phases: list[Floats], angle: Floats, machine: Machine) -> Floats | None:
    """The signed torque-producing current."""
    if len(phases) == 1:
        return phases[0]
    if machine.motor is None:
        return None
    # Seen from the rotor the current lies on one line, whatever the resolver's zero and the phase order.
    vector = clarke(phases)
    seen = [park(each, machine.motor.pole_pairs * angle) for each in (vector, vector.conj())]
    axes = [np.nanmean(each**2) for each in seen]
    best = int(np.argmax(np.abs(axes)))
    return (seen[best] * np.exp(-0.5j * np.angle(axes[best]))).real
