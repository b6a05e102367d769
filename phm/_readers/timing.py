"""Time bases: from the format itself, from a time column, or from the machine file."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from features._types import Floats
from phm._errors import InputError
from phm._readers.cells import Cells
from phm._readers.names import is_time, leaf, suffix_unit
from phm._readers.source import Column, Samples, Source
from phm._readers.stamps import since_first, stamp_seconds
from phm._units import conversion

_UNIX_SECONDS = (6e8, 4e9)  # 1989 to 2096
_PROBED_STEPS = 2000


@dataclass(frozen=True)
class TimeBase:
    rate: float | None
    times: Floats | None = None
    start: float = 0.0
    started: datetime | None = None


def _resolution(times: Floats) -> float:
    """The last decimal place that the times were written with, or 0."""
    for decimals in range(8):
        scaled = times[:_PROBED_STEPS] * 10**decimals
        if np.abs(scaled - np.round(scaled)).max() < 1e-3:
            return 10.0**-decimals
    return 0.0


def _unrounded(times: Floats, steps: Floats) -> TimeBase | None:
    """Evenly spaced times that were written with too few decimals, made even again."""
    step, resolution = float(steps.mean()), _resolution(times)
    # Between these two cases, rounding cannot be told from a lost sample.
    if not (step > 0 and (0 < 3 * resolution < step or resolution > 1.1 * step)):
        return None
    if steps.min() < 0 or steps.max() - steps.min() > 1.5 * resolution or np.count_nonzero(steps) < 3:
        return None
    count = np.arange(times.size) - (times.size - 1) / 2
    step = float(count @ (times - times.mean()) / (count @ count))
    even = times.mean() + step * count
    if np.abs(even - times).max() > resolution:
        return None
    return TimeBase(1 / step, even - even[0] + times[0])


def from_times(times: Floats) -> TimeBase:
    """The typical rate of some sample times. Gaps, NaNs and steps backwards stay, and do not count."""
    steps = np.diff(times)
    forward = steps[steps > 0]
    if not forward.size:
        return TimeBase(None, times)
    probe = forward[:: forward.size // _PROBED_STEPS + 1]
    typical = float(np.sort(probe)[(probe.size - 1) // 2])
    uneven = forward.size < steps.size or np.ptp(probe) > 1e-6 * typical
    if uneven and (even := _unrounded(times, steps)):
        return even
    usual = steps[(steps >= 0) & (steps < 1.75 * typical)]
    return TimeBase(float(f"{1 / usual.mean():.10g}"), times)


def _stated_unit(column: Column, default: str | None) -> float | None:
    for text in (column.unit, suffix_unit(leaf(column.name))[1], default):
        if text and (unit := conversion(text, "time")):
            return unit.factor
    return None


def _numeric_seconds(
    values: Floats, factor: float | None, rate: float | None
) -> tuple[Floats, datetime | None]:
    first = float(values[np.isfinite(values).argmax()])
    factors = (factor,) if factor else (1.0, 1e-3, 1e-6, 1e-9)
    for scale in factors:
        # Unix time shows its own unit by its size.
        if _UNIX_SECONDS[0] < first * scale < _UNIX_SECONDS[1]:
            seconds = np.round((values - first) * scale, 6)  # floats this large hold no finer time
            return seconds, datetime(1970, 1, 1) + timedelta(seconds=first * scale)
    if factor is None and rate and (found := from_times(values[:_PROBED_STEPS]).rate):
        # With no unit stated, the machine's rate tells milliseconds or a sample count from seconds.
        factor = next((s for s in (*factors, 1 / rate) if math.isclose(found / s, rate, rel_tol=0.01)), None)
    return values if factor in (None, 1) else values * factor, None


@dataclass
class Clock:
    """Gives each column of a source its time base. The optional fields come from the machine file."""

    source: Source
    mapped: tuple[Column, ...] = ()
    unit: str | None = None
    rate: float | None = None
    date_format: str | None = None

    def __post_init__(self) -> None:
        self._bases: dict[int, TimeBase] = {}
        self._candidates = self.mapped or tuple(filter(is_time, self.source.columns))

    @property
    def started(self) -> datetime | None:
        dates = [base.started for base in self._bases.values() if base.started]
        return min(dates) if dates else self.source.started

    def is_time(self, column: Column) -> bool:
        return any(column is candidate for candidate in self._candidates)

    def base(self, column: Column, samples: Samples) -> TimeBase:
        size = len(samples.values)
        if not self.mapped and samples.times is not None:
            return from_times(samples.times)
        if self.mapped or samples.rate is None:
            for candidate in sorted(self._candidates, key=lambda time: time.group != column.group):
                base = self._from_column(candidate)
                if base.times is not None and base.times.size == size and (base.rate or self.mapped):
                    return base
        if samples.times is not None:
            return from_times(samples.times)
        if self.mapped and size > 1 and not (samples.rate or self.rate):
            raise InputError(
                f"{self.source.label}: channel {column.name!r} and its time channel {self.mapped[0].name!r} "
                "differ in length. List a time channel for each rate under [channels]."
            )
        # WAV and LVM headers round the rate, so a stated one that agrees is the better figure.
        agrees = samples.rate and self.rate and math.isclose(samples.rate, self.rate, rel_tol=2e-3)
        return TimeBase(self.rate if agrees else samples.rate or self.rate, start=samples.start)

    def _from_column(self, column: Column) -> TimeBase:
        if id(column) not in self._bases:
            seconds, started = self._seconds(column)
            base = from_times(seconds)
            self._bases[id(column)] = TimeBase(base.rate, base.times, started=started)
        return self._bases[id(column)]

    def _seconds(self, column: Column) -> tuple[Floats, datetime | None]:
        samples = column.read()
        values = samples.values
        if isinstance(values, Cells):
            if not values.numeric:
                return stamp_seconds(values, self.date_format)
        elif values.dtype.kind == "M":
            return since_first(values)
        elif values.dtype.kind == "m":
            return values / np.timedelta64(1, "s"), None
        numbers = samples.numbers()
        if numbers is None or not numbers.size:
            return np.empty(0), None
        return _numeric_seconds(numbers, _stated_unit(column, self.unit), self.rate)
