"""A unit's healthy records: the operating points they cover, their signatures, and their limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from features._departure import departure
from features._types import Floats
from phm._machine.monitoring import MonitoringSection
from phm._scoring.limits import Coordinate, HealthyRange, Values, find_coordinates
from phm._scoring.results import Analysis, Kind, Watch

NEIGHBOURS = 3  # healthy signatures tried for each record
NOISE_ALLOWANCE = 2.0
Signatures = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Reading:
    """An indicator beside its healthy value and its alarm limit."""

    name: str
    watch: Watch
    value: float
    expected: float
    limit: float

    @property
    def score(self) -> float:
        """0 at or below the expected value and 1 at the limit, on a logarithmic scale."""
        rise = math.log(max(self.value / self.expected, 1.0))
        return rise / math.log(self.limit / self.expected)


class Baseline:
    def __init__(self, records: Sequence[Values], signatures: Sequence[Signatures]) -> None:
        self.records = records
        self.signatures = signatures
        self.coordinates = find_coordinates(records)
        self._points = np.array([self._point(record) for record in records])
        self._ranges: dict[tuple[bool, bool], HealthyRange] = {}

    def _point(self, values: Values) -> Floats:
        return np.array([each.of(values) for each in self.coordinates])

    def outside(self, values: Values, margins: float = 1.0) -> str | None:
        """Why the baseline, widened by so many margins, does not cover this operating point, if it does not."""
        if "direction" in values and all(
            each.get("direction") != values["direction"] for each in self.records
        ):
            return "it ran in the other direction"
        for each, point, covered in zip(self.coordinates, self._point(values), self._points.T, strict=True):
            if math.isnan(point):
                return f"it lacks {each.indicator}"
            margin = margins * each.axis.margin
            if not covered.min() - margin <= point <= covered.max() + margin:
                seen = [record[each.indicator] for record in self.records]
                return f"{each.indicator} is {values[each.indicator]:.4g} against {min(seen):.4g} to {max(seen):.4g}"
        return None

    def _distances(self, values: Values) -> Floats:
        """To each baseline record; up to 1 is the same operating point."""
        same = np.array([each.axis.same for each in self.coordinates])
        apart = np.nan_to_num(np.abs(self._points - self._point(values)) / same).max(axis=1, initial=0.0)
        return np.where(
            [each.get("direction") == values.get("direction") for each in self.records], apart, np.inf
        )

    def departures(
        self, values: Values, signatures: Signatures, leave_out: int | None = None
    ) -> dict[str, float]:
        """From the best fitting of the healthy signatures nearest in operating point."""
        distances = self._distances(values)
        nearest = [index for index in np.argsort(distances, kind="stable") if index != leave_out]
        found = {}
        for name, current in signatures.items():
            healthy = [self.signatures[index][name] for index in nearest if name in self.signatures[index]]
            if healthy:
                found[f"{name}_departure"] = min(departure(current, each) for each in healthy[:NEIGHBOURS])
        return found

    @cached_property
    def _reach(self) -> float:
        """How far the baseline's own records typically lie from their nearest fellow."""
        if len(self.records) < 2:
            return 1.0
        return max(
            1.0, float(np.quantile([np.sort(self._distances(each))[1] for each in self.records], 0.75))
        )

    @cached_property
    def _with_departures(self) -> list[Values]:
        pairs = enumerate(zip(self.records, self.signatures, strict=True))
        return [{**values, **self.departures(values, own, index)} for index, (values, own) in pairs]

    def _range(self, kind: Kind) -> HealthyRange:
        """Current stands in for an unmeasured load, except where current itself is judged."""

        def serves(coordinate: Coordinate) -> bool:
            return kind is not Kind.DRIVE or coordinate.indicator != "current_rms"

        key = (kind is Kind.DRIVE, kind is Kind.DEPARTURE)
        if key not in self._ranges:
            records = self._with_departures if kind is Kind.DEPARTURE else self.records
            self._ranges[key] = HealthyRange(records, list(filter(serves, self.coordinates)))
        return self._ranges[key]

    def expected(self, name: str, values: Values, watch: Watch) -> float:
        prediction = self._range(watch.kind).predict(name, values, watch.scatter, watch.speed_power)
        return math.nan if prediction is None else prediction.expected

    def readings(self, analysis: Analysis, settings: MonitoringSection) -> list[Reading]:
        """Every watched indicator that both the record and the baseline have."""
        values = analysis.values
        # Resonances reshape a signature between operating points in ways that no trend can follow.
        comparable = bool(analysis.signatures) and self._distances(values).min() <= self._reach
        watched = {
            name: watch
            for name, watch in analysis.watches.items()
            if values.get(name, math.nan) >= 0 and (watch.kind is not Kind.DEPARTURE or comparable)
        }
        readings = []
        for name, watch in watched.items():
            prediction = self._range(watch.kind).predict(name, values, watch.scatter, watch.speed_power)
            if prediction is None:
                continue
            limit = prediction.limit(settings.false_alarm_rate / len(watched))
            limit = max(limit, (1 + settings.least_rise) * prediction.expected, watch.floor)
            if watch.noise is not None:
                # A shorter record or a bad bearing leaves more noise in an average; that is not the gear's doing.
                excess = values[watch.noise] ** 2 - self.expected(watch.noise, values, watch) ** 2
                limit = math.sqrt(limit**2 + NOISE_ALLOWANCE * excess) if excess > 0 else limit
            readings.append(Reading(name, watch, values[name], prediction.expected, limit))
        return readings
