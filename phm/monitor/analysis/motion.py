"""The input shaft's motion, from the best source that a recording has."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from features.indicators import clarke, electrical_track
from features.rotation import (
    LEAST_TURNS,
    MOST_MENDED,
    Kinematics,
    Track,
    angle_track,
    common_origin,
    pulse_times,
    pulse_tracks,
    running_tracks,
    speed_track,
    typical_speed,
)
from features.spectra import LEAST_ODDS, SAME_SPEED, SpeedFit, refine_track
from phm.machine import Machine
from phm.monitor.analysis.results import Analysis, Effect, Finding
from phm.monitor.analysis.signals import Signal, Signals
from phm.support import Floats

STRAY_SHARES = (0.0, 0.001, 0.01)  # tried in turn, in case spikes tower over the pulses


@dataclass(frozen=True)
class Motion:
    """`tracks` is all of the motion and `running` its usable parts.

    `exact` says that the angle is good enough to average over; `measured`, that a sensor saw the shaft move;
    `refined`, that the speed comes from the signal's lines; and `declined`, that they do not bear out a
    stated one. `doubt` then says why, and `relative_sd` is that of a speed that no sensor measured.
    """

    tracks: list[Track]
    running: list[Track]
    direction: int
    exact: bool
    measured: bool = True
    refined: bool = False
    declined: bool = False
    doubt: str | None = None
    relative_sd: float = math.nan

    @property
    def speed_hz(self) -> float:
        return typical_speed(self.running) if self.running else math.nan


def find_motion(signals: Signals, machine: Machine, analysis: Analysis) -> Motion | None:
    """None where nothing gives or states a speed."""
    exact = True
    if "angle" in signals:
        stretches = enumerate(signals["angle"][0].stretches)
        tracks = [angle_track(each.values, each.rate, each.start, origin) for origin, each in stretches]
        if "position" in signals and len(tracks) > 1:
            tracks = common_origin(tracks, [signals["position"][0].at(track.times) for track in tracks])
    elif "tacho" in signals:
        tracks = _tacho_tracks(signals["tacho"][0], machine.channels.pulses_per_rev, analysis)
    elif "speed" in signals:
        stretches = enumerate(signals["speed"][0].stretches)
        tracks = [speed_track(each.values, each.rate, each.start, origin) for origin, each in stretches]
        exact = False
    elif len(signals.get("current", [])) > 1 and machine.motor is not None:
        tracks = _current_tracks(signals["current"], machine.motor.pole_pairs)
    elif machine.recording.speed_rpm is not None:
        fast = signals.get("vibration") or signals.get("current")
        tracks = steady_tracks(fast[0], machine.recording.speed_rpm / 60) if fast else []
        tolerance = machine.monitoring.speed_tolerance
        return Motion(tracks, *running_tracks(tracks), exact=False, measured=False, relative_sd=tolerance)
    else:
        return None
    return Motion(tracks, *running_tracks(tracks), exact)


def _tacho_tracks(tacho: Signal, pulses_per_rev: int, analysis: Analysis) -> list[Track]:
    attempts = []
    for stray_share in STRAY_SHARES:
        tracks: list[Track] = []
        pulses = mended = 0
        for stretch in tacho.stretches:
            times = stretch.start + pulse_times(stretch.values, stretch.rate, stray_share)
            found, repairs = pulse_tracks(times, pulses_per_rev)
            tracks += [replace(track, origin=len(tracks) + index) for index, track in enumerate(found)]
            pulses, mended = pulses + times.size, mended + repairs
        counted = sum(track.times.size + pulses_per_rev for track in tracks)
        regular = pulses <= 10 * pulses_per_rev or (mended <= MOST_MENDED * pulses and counted >= pulses / 2)
        attempts.append((regular, pulses))
        if regular and tracks:
            if mended:
                analysis.report(Effect.NOTE, f"{mended} missed or extra tacho pulses mended")
            return tracks
    regular, pulses = attempts[0]
    if pulses == 0:
        tacho.report(analysis, Effect.STOP, "is dead or the shaft stood still: it has no pulses")
    elif not regular:
        tacho.report(analysis, Effect.STOP, "has no regular pulses")
    return []


def _current_tracks(phases: Sequence[Signal], pole_pairs: int) -> list[Track]:
    tracks = []
    for origin, together in enumerate(zip(*(phase.stretches for phase in phases[:3]), strict=False)):
        if len({each.values.size for each in together}) == 1:
            vector = clarke([each.values for each in together])
            track = electrical_track(vector, together[0].rate, together[0].start, origin)
            tracks.append(replace(track, turns=track.turns / pole_pairs))
    return tracks


def steady_tracks(signal: Signal, speed_hz: float) -> list[Track]:
    spans = [np.array([stretch.start, stretch.end]) for stretch in signal.stretches]
    return [Track(span, speed_hz * (span - span[0]), origin) for origin, span in enumerate(spans)]


def refine_motion(motion: Motion, signals: Sequence[Signal], train: Kinematics, tolerance: float) -> Motion:
    """Improve a stated or integrated speed from the lines in these signals, where they show it."""
    if not signals or (motion.measured and not train.meshes):
        return motion
    tracks, fits = list[Track](), []
    for first in signals[0].runs(motion.running):
        others = (run for signal in signals[1:] for run in signal.runs([first.track]))
        together = [first, *(run for run in others if run.track.span > 0.99 * first.track.span)]
        track, fit = refine_track(together, train, tolerance)
        fits.append(fit)
        if track is not None:
            tracks.append(replace(track, origin=len(tracks)))
    fit = max(fits, key=lambda each: each.odds, default=SpeedFit(1.0, tolerance, 0.0, 1.0))
    if not tracks:
        doubted = not motion.measured and bool(train.meshes)
        return replace(motion, doubt=_doubt(fit, motion.speed_hz), declined=doubted)
    return replace(motion, running=tracks, exact=bool(train.meshes), refined=True, relative_sd=fit.sd)


def _doubt(fit: SpeedFit, rough: float) -> str | None:
    best, rival = (f"{factor * rough:.5g} Hz" for factor in (fit.factor, fit.rival))
    if fit.sure and abs(fit.factor - 1) > SAME_SPEED:
        return f"the lines point to a speed of {best}, but no mesh line confirms it near {rough:.5g} Hz"
    return (
        f"the speed is ambiguous, as the lines fit both {best} and {rival}"
        if 0.5 < fit.odds < LEAST_ODDS
        else None
    )


def report_motion(motion: Motion | None, seconds: float, analysis: Analysis) -> None:
    """Say how much of a record of this length is used, and name the gaps that cut into it."""
    if "gaps" in analysis.curves:
        begins, ends = analysis.curves.pop("gaps")
        if motion is None or not motion.measured or _runs_into(motion, np.concatenate([begins, ends])):
            text = f"{begins.size} gap(s) in time, {(ends - begins).sum():.3g} s in all, were stepped over"
            analysis.report(Effect.NOTE, text)
    if motion is None:
        analysis.add("used_share", 1.0)
        return
    turns = sum(track.span for track in motion.running)
    analysis.add("speed_hz", math.nan if motion.declined else motion.speed_hz)
    if not (math.isnan(motion.relative_sd) or motion.declined):
        analysis.add("speed_sd_hz", motion.relative_sd * motion.speed_hz)
    analysis.add("direction", motion.direction)
    analysis.add("turns", turns)
    analysis.add("used_share", min(1.0, sum(track.seconds for track in motion.running) / seconds))
    if not motion.running and analysis.effect < Effect.STOP:
        cause = f"the shaft stood still or never ran {LEAST_TURNS:.0f} turns one way, nor one turn throughout"
        analysis.report(Effect.STOP, f"too few turns: {cause}; record longer")
    elif motion.running and (note := share_note(analysis.values["used_share"])):
        analysis.findings.append(note)


def share_note(share: float) -> Finding | None:
    text = f"{share:.0%} of the record ran one way at working speed and was used"
    return Finding(Effect.NOTE, text, steadiness=True) if share < 0.8 else None


def _runs_into(motion: Motion, times: Floats) -> bool:
    """Whether the shaft was running at any of these times. A gap between strokes, at rest, is no loss."""
    reach = 1.5 / motion.speed_hz  # a tacho's track stops short of a gap by up to this much
    return any(
        ((times > each.times[0] - reach) & (times < each.times[-1] + reach)).any() for each in motion.running
    )
