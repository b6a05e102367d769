"""Channels cut into evenly sampled stretches, with the checks on time and on missing samples."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from features.rotation import Track, flagged_ranges
from features.spectra import Run
from phm.monitor.analysis.results import Analysis, Effect
from phm.recordings import Channel, Recording
from phm.support import Floats

LEAST_SAMPLES = 16  # judgement: fewer are all edge to a cubic spline
MENDED_SAMPLES = 3  # a dropout up to this long is bridged; judgement: longer ones would distort the lines
MOST_MISSING = 0.5  # judgement: a sensor that is mostly silent is faulty
OVERLOAD = 1e30  # instruments write values such as 9.91e37 for none
SLOW_ROLES = ("load", "torque", "temperature")


@dataclass(frozen=True)
class Stretch:
    """Finite samples, `1 / rate` apart from time `start`."""

    values: Floats
    rate: float
    start: float

    @property
    def end(self) -> float:
        return self.start + (self.values.size - 1) / self.rate

    def time(self) -> Floats:
        return self.start + np.arange(self.values.size, dtype=np.float64) / self.rate


@dataclass(frozen=True)
class Signal:
    """`key` is the role, numbered from the second channel on: vibration, vibration2."""

    role: str
    key: str
    name: str
    stretches: tuple[Stretch, ...]

    @property
    def rate(self) -> float:
        return self.stretches[0].rate

    @property
    def seconds(self) -> float:
        return sum(stretch.values.size / stretch.rate for stretch in self.stretches)

    def values(self) -> Floats:
        return joined([stretch.values for stretch in self.stretches])

    def at(self, times: Floats) -> Floats:
        """Values at these times; NaN in gaps and outside the channel's span."""
        values = np.full(times.size, np.nan)
        for stretch in self.stretches:
            index = (times - stretch.start) * stretch.rate
            inside = (index > -1e-3) & (index < stretch.values.size - 1 + 1e-3)
            below = index[inside].astype(int)
            low, high = stretch.values[below], stretch.values[np.minimum(below + 1, stretch.values.size - 1)]
            values[inside] = low + (index[inside] - below) * (high - low)
        return values

    def runs(self, tracks: Sequence[Track]) -> list[Run]:
        """The parts of the signal that the tracks cover."""
        parts = (
            Run(stretch.values, stretch.rate, stretch.start, track).between(stretch.start, stretch.end)
            for stretch in self.stretches
            for track in tracks
            if track.times[0] < stretch.end and track.times[-1] > stretch.start
        )
        return [run for run in parts if run is not None and run.track.span > 0]

    def report(self, analysis: Analysis, effect: Effect, fault: str) -> None:
        analysis.report(
            effect, f"sensor fault: {self.role} channel '{self.name}' {fault}", f"{self.role} sensor"
        )


Signals = dict[str, list[Signal]]


def joined(parts: Sequence[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def split_recording(recording: Recording, analysis: Analysis) -> Signals:
    """The usable channels by role. What is wrong with the others is reported."""
    signals: Signals = {}
    cuts: dict[int, list[slice] | None] = {}  # channels often share one array of times
    for role, channels in recording.channels.items():
        for number, channel in enumerate(channels, start=1):
            if channel.times is not None and id(channel.times) not in cuts:
                cuts[id(channel.times)] = _unbroken(channel.times, analysis, quiet=role in SLOW_ROLES)
            parts = [slice(0, channel.values.size)] if channel.times is None else cuts[id(channel.times)]
            if parts is None:
                continue
            least = 1 if role in SLOW_ROLES else LEAST_SAMPLES
            stretches = tuple(each for part in parts for each in _finite(_even(channel, part), least))
            signal = Signal(role, role + (str(number) if number > 1 else ""), channel.name, stretches)
            if _is_whole(signal, channel, analysis):
                signals.setdefault(role, []).append(signal)
    return signals


def _unbroken(times: Floats, analysis: Analysis, quiet: bool) -> list[slice] | None:
    """The parts between gaps in time; None if time is not in order."""
    steps = np.diff(times)
    if steps.size == 0:
        return [slice(0, times.size)]
    if not steps.min() >= 0 or times[-1] == times[0]:
        row = int(np.argmin(steps >= 0)) + 2
        fault = f"runs backwards or is missing at sample {row}" if not steps.min() >= 0 else "stands still"
        analysis.report(Effect.STOP, f"time {fault}; check the clock, or split joined files", "time channel")
        return None
    # Times rounded in a file repeat and then jump, so the usual step is the usual positive one.
    sample = steps[:: max(1, steps.size // 1000)]
    usual = float(np.median(sample[sample > 0])) if sample.any() else float(steps[steps > 0].min())
    jittery = np.mean((sample > 0) & (np.abs(sample / usual - 1) > 0.3)) > 0.02
    gaps = np.flatnonzero(steps > (4.0 if jittery else 1.5) * usual)
    if gaps.size and not quiet:
        analysis.add("gaps", gaps.size)
        analysis.curves["gaps"] = np.stack([times[gaps], times[gaps + 1]])
    return [slice(*pair) for pair in itertools.pairwise([0, *(gaps + 1), times.size])]


def _even(channel: Channel, part: slice) -> Stretch:
    values = np.asarray(channel.values[part], dtype=np.float64)
    if channel.times is None or values.size == 0:
        return Stretch(values, channel.rate or 1.0, channel.start)
    times = channel.times[part]
    if times[-1] == times[0]:
        return Stretch(values[:1], channel.rate or 1.0, float(times[0]))
    stretch = Stretch(values, (values.size - 1) / float(times[-1] - times[0]), float(times[0]))
    probe = np.arange(0, values.size, max(1, values.size // 997))
    astray = np.abs((times[probe] - times[0]) * stretch.rate - probe).max()
    if astray > 2 and np.diff(times).min() > 0:  # truly uneven, not just rounded
        return Stretch(np.interp(stretch.time(), times, values), stretch.rate, stretch.start)
    return stretch


def _finite(stretch: Stretch, least: int) -> Iterator[Stretch]:
    values = stretch.values
    known = np.abs(values) < OVERLOAD
    if not known.all() and known.any():
        dropouts = flagged_ranges(~known)
        short = dropouts[(dropouts[:, 1] - dropouts[:, 0] <= MENDED_SAMPLES) & (dropouts[:, 0] > 0)]
        # Holding the last value is right for wrapped angles and pulses too.
        values = values[np.maximum.accumulate(np.where(known, np.arange(values.size), 0))]
        for offset in range(MENDED_SAMPLES):
            known[np.minimum(short[:, 0] + offset, short[:, 1] - 1)] = True
    for first, stop in flagged_ranges(known):
        if stop - first >= least:
            yield Stretch(values[first:stop], stretch.rate, stretch.start + first / stretch.rate)


def _is_whole(signal: Signal, channel: Channel, analysis: Analysis) -> bool:
    size = channel.values.size
    missing = size - np.count_nonzero(np.abs(channel.values) < OVERLOAD)
    fatal = Effect.UNSOUND if signal.role in ("vibration", *SLOW_ROLES) else Effect.STOP
    if channel.over_range and signal.role in ("vibration", "current"):
        signal.report(
            analysis,
            fatal,
            f"is clipped: {channel.over_range} samples are marked as over range; lower the gain",
        )
    elif missing == size:
        signal.report(analysis, fatal, "is dead: it holds no values")
    elif missing > MOST_MISSING * size and signal.role not in SLOW_ROLES:
        signal.report(analysis, fatal, f"lacks {missing / size:.0%} of its samples")
    elif not signal.stretches:
        analysis.report(Effect.STOP, f"too short: {signal.role} has no {LEAST_SAMPLES} samples without a gap")
    else:
        if missing and signal.role not in SLOW_ROLES:
            text = f"gaps in {signal.role} channel '{signal.name}': {missing} of {size} samples are missing"
            analysis.report(Effect.NOTE, text)
        return True
    return False
