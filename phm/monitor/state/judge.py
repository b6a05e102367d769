"""Judging one life's recordings in order, each from the past alone."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from phm.machine import Machine
from phm.monitor.analysis import Kind, prefixed
from phm.monitor.detection import (
    Adviser,
    Baseline,
    Comparison,
    Course,
    ForecastRequest,
    LifeModel,
    Model,
    Verdict,
    as_baseline,
    compare,
    judge,
    remarks,
    safe_life,
)
from phm.monitor.options import ScoreOptions
from phm.monitor.state.crack_watch import CrackWatch
from phm.monitor.state.facts import Entry
from phm.monitor.state.life_watch import LifeWatch
from phm.monitor.state.migration import kept_assessment, kept_verdict
from phm.monitor.state.packing import Arrays, grouped
from phm.monitor.state.reading import Reading
from phm.prognosis import TREND_RECORDS, quantile_columns, time_to_limit
from phm.rating import consumed_life, system_life
from phm.support import InputError

CONSUMED = "consumed_life."
_MONITOR_CELLS = ("failure_probability", "last_safe_flight", "excluded_crack_mm", "critical_crack_mm")
Lives = dict[str, Sequence[float]]  # quantiles by mode, in flights or records


@dataclass(frozen=True)
class Terms:
    """What every life of a history is judged by. Facts after number `before` were told in this run.

    `trusts_kept` says that the verdicts of a migrated state were reached on these same terms.
    """

    machine: Machine
    options: ScoreOptions
    cracks: Model | None
    request: ForecastRequest | None
    lives: LifeModel | None
    before: int = 0
    trusts_kept: bool = False


@dataclass(frozen=True)
class Judged:
    """A recording's `row` of results, and its evidence. `rises` are its levels over their healthy values."""

    row: dict[str, Any]
    findings: list[str]
    sound: bool
    flown: int
    hours: float | None  # since the life's first recording
    values: dict[str, float]
    limits: dict[str, float]
    rises: dict[str, float]

    def to_text(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_text(cls, text: str) -> "Judged":
        return cls(**json.loads(text))


@dataclass
class _Tally:
    flown: int = 0  # missed flights included
    flight: int | None = None  # the last recording's own number
    first_hours: float | None = None
    consumed: dict[str, float] = field(default_factory=dict)
    rated: int = 0
    trend: list[list[Any]] = field(default_factory=list)  # flown, hours and value of the limited indicator


class LifeJudge:
    """All that it remembers is of a bounded size, but for the signature monitor's sums."""

    def __init__(self, terms: Terms, baseline: Sequence[Reading]) -> None:
        self._terms, self._tally, self._course = terms, _Tally(), Course()
        self._adviser = Adviser()
        self._cracks = CrackWatch(terms.machine, terms.cracks, terms.request, baseline)
        self._lives = LifeWatch(terms.lives, terms.options, baseline) if terms.lives else None
        for reading in baseline:
            self._cracks.take_over(reading, True)
        self.healthy = [each.analysis for each in baseline if each.sound]
        self._baseline = (
            Baseline(self.healthy, terms.lives.least_rises if terms.lives else None) if self.healthy else None
        )

    def step(self, entry: Entry, reading: Reading) -> Judged:
        tally, analysis = self._tally, reading.analysis
        hours = self._count(entry, reading)
        self._cracks.take_over(reading, entry.baseline)
        verdict, comparisons = self._by_indicators(entry, reading)
        limits = reading.kept["limits"] if reading.kept else {each.name: each.limit for each in comparisons}
        row: dict[str, Any] = {"file": entry.fact.details["file"], "time": entry.time, "flight": entry.flight}
        row |= {name: analysis.values.get(name) for name in ("speed_hz", "speed_sd_hz", "used_share")}
        verdict, lives = self._by_signature(entry, reading, verdict, row)
        if self._lives and reading.sound and not entry.baseline:
            verdict, cells, index_limit = self._lives.assess(analysis.values, verdict, tally.flown, hours)
            lives |= {"learned": cells.pop("records_left")} if cells else {}
            row, limits = row | cells, {**limits, **index_limit}
        if row.get("last_safe_flight") is not None and entry.flight is not None:
            row["last_safe_flight"] += entry.flight - tally.flown  # in the user's own numbering
        verdict = self._by_trend(analysis.values, hours, verdict, row, lives)
        row |= vars(verdict) | self._system(lives, verdict.status != "unscored")
        row |= self._advice(entry, verdict, row.get("last_safe_flight"), lives)
        values = {name: value for name, value in analysis.values.items() if not math.isnan(value)}
        rises = {
            each.name: each.value / each.expected for each in comparisons if each.watch.kind is Kind.LEVEL
        }
        return Judged(row, remarks(analysis), reading.sound, tally.flown, hours, values, limits, rises)

    def _count(self, entry: Entry, reading: Reading) -> float | None:
        """Add the recording to the flights flown and the life consumed. Returns its hours into the life."""
        tally = self._tally
        numbered = entry.flight is not None and tally.flight is not None and entry.flight >= tally.flight
        tally.flown += (entry.flight or 0) - (tally.flight or 0) if numbered else 1 + entry.missed
        tally.flight = entry.flight
        consumed = (
            reading.kept["consumed"] if reading.kept else consumed_life(self._terms.machine, reading.loads)
        )
        for mode, share in consumed.items():
            tally.consumed[mode] = tally.consumed.get(mode, 0.0) + share
        tally.rated += bool(consumed)
        if tally.first_hours is None:
            tally.first_hours = reading.hours
        return (
            None if reading.hours is None or tally.first_hours is None else reading.hours - tally.first_hours
        )

    def _by_indicators(self, entry: Entry, reading: Reading) -> tuple[Verdict, list[Comparison]]:
        analysis, by_signature, comparisons = reading.analysis, self._cracks.monitor is not None, []
        if reading.kept:
            verdict = kept_verdict(reading, entry.baseline, by_signature, self._terms.trusts_kept)
        elif entry.baseline:
            verdict = as_baseline(analysis)
        elif reading.tabled:  # the health index is all that can be judged
            verdict = (
                Verdict("healthy", 0.0) if self._lives else Verdict("unscored", reason="it needs its model")
            )
        else:
            comparisons = compare(
                analysis, self._baseline, self._terms.machine.monitoring, self._course, by_signature
            )
            verdict = judge(analysis, comparisons)
        self._course.add(analysis, comparisons if verdict.status == "healthy" else [])
        return verdict, comparisons

    def _by_signature(
        self, entry: Entry, reading: Reading, own: Verdict, row: dict[str, Any]
    ) -> tuple[Verdict, Lives]:
        terms, flown, doubts = self._terms, self._tally.flown, []
        found = self._cracks.assess(reading, entry.baseline, flown)
        for fact in entry.inspections:
            try:
                found = self._cracks.inspect(fact.details["crack_mm"], fact.details["sd_mm"], flown)
            except InputError as error:
                if fact.number > terms.before:
                    raise
                doubts.append(
                    f"an inspection found {fact.details['crack_mm']:g} mm, but {str(error).rstrip('.')}"
                )
        if terms.trusts_kept:
            found = kept_assessment(reading, entry, flown, terms.options) or found
        if found is None:
            return own.adding(*doubts), {}
        row |= {key: found.get(key) for key in _MONITOR_CELLS}
        for name in ("crack_mm", "rul", "wear_rul"):
            row |= quantile_columns(name, found[name])
        row |= {
            "rul_unit": "flights" if terms.cracks else None,
            "rul_basis": "model" if found["rul"] else None,
        }
        verdict = _merged(own, Verdict(*(found[key] for key in ("status", "score", "component", "reason"))))
        lives = {mode: found[key] for mode, key in (("crack", "rul"), ("wear", "wear_rul")) if found[key]}
        return verdict.adding(*doubts), lives

    def _by_trend(
        self,
        values: Mapping[str, float],
        hours: float | None,
        verdict: Verdict,
        row: dict[str, Any],
        lives: Lives,
    ) -> Verdict:
        settings, tally = self._terms.machine.monitoring, self._tally
        name, limit = settings.limit_indicator or "", settings.limit or math.inf
        if math.isnan(value := values.get(name, math.nan)) or verdict.status == "unscored":
            return verdict
        tally.trend = [*tally.trend, [tally.flown, hours, value]][-TREND_RECORDS:]
        if verdict.status == "baseline":
            return verdict
        if value >= limit:
            component = verdict.component if verdict.status == "alarm" else "unknown"
            verdict = replace(
                verdict, status="alarm", score=max(verdict.score or 0.0, 1.0), component=component
            )
            verdict = verdict.adding(f"{name} is {value:.3g}, at or over its set limit of {limit:.3g}")
        counts, stamps, seen = zip(*tally.trend, strict=True)
        timed = (
            not self._terms.cracks
            and None not in stamps
            and stamps[0] < stamps[-1]
            and list(stamps) == sorted(stamps)
        )
        life = time_to_limit(stamps if timed else counts, seen, limit)
        if life is None:
            return verdict
        per_record = (stamps[-1] - stamps[0]) / max(counts[-1] - counts[0], 1) if timed else 1.0
        lives[f"trend: {name}"] = [each / per_record for each in life]
        if row.get("rul_basis") is not None:
            return verdict
        row |= quantile_columns("rul", life) | {
            "rul_unit": "hours" if timed else self._unit,
            "rul_basis": "trend",
        }
        return verdict.adding(f"RUL is trend-based: {name} extrapolated to {limit:.3g}")

    def _advice(self, entry: Entry, verdict: Verdict, last_safe: int | None, lives: Lives) -> dict[str, Any]:
        terms, now = (
            self._terms.machine.maintenance,
            self._tally.flown if entry.flight is None else entry.flight,
        )
        ends = [] if last_safe is None else [last_safe]
        for mode, quantiles in lives.items():
            if mode.startswith("trend") and math.isfinite(left := safe_life(quantiles, terms.risk)):
                ends.append(now + int(left))
        for fact in entry.inspections:
            self._adviser.inspected(fact.details["crack_mm"] > 0)
        noun = "flight" if self._terms.cracks or entry.flight is not None else "recording"
        action, within, reason = self._adviser.advise(verdict, now, min(ends, default=None), terms, noun)
        by = None if within is None else now + within
        return {"action": action, "action_by": by, "action_in": within, "action_reason": reason}

    @property
    def _unit(self) -> str:
        return "flights" if self._terms.cracks else "records"

    def _system(self, lives: Lives, judged: bool) -> dict[str, Any]:
        """The consumed life is scaled up for the flights that were not rated."""
        tally = self._tally
        consumed = {
            mode: share * max(tally.flown / tally.rated, 1.0) for mode, share in tally.consumed.items()
        }
        row: dict[str, Any] = {CONSUMED + mode: share for mode, share in consumed.items()}
        if judged and (life := system_life(consumed, tally.flown, lives)):
            row |= quantile_columns("system_rul", (life.p05, life.p50, life.p95))
            row |= {"system_rul_unit": self._unit, "system_rul_mode": life.mode}
        return row

    def teeth(self) -> Any:
        return self._cracks.monitor.tooth_evidence() if self._cracks.monitor else None

    def save(self) -> tuple[dict[str, Any], Arrays]:
        arrays = grouped(
            cracks=self._cracks.to_arrays(), lives=self._lives.tracker.to_arrays() if self._lives else {}
        )
        parts: dict[str, Any] = {"tally": self._tally, "course": self._course, "adviser": self._adviser}
        return {name: asdict(part) for name, part in parts.items()}, arrays

    def restore(self, document: Mapping[str, Any], arrays: Arrays) -> None:
        self._tally, self._course = _Tally(**document["tally"]), Course(**document["course"])
        self._adviser = Adviser(**document["adviser"])
        self._cracks.restore(prefixed(arrays, "cracks/"))
        if self._lives:
            self._lives.tracker.restore(prefixed(arrays, "lives/"))


def _merged(own: Verdict, model: Verdict) -> Verdict:
    """The signature monitor judges the gears; the checks, bearings and winding still have their say."""
    if own.status == "alarm" and model.status == "alarm":
        component = " and ".join(filter(None, (model.component, own.component)))
        return Verdict("alarm", max(own.score, model.score or 0.0), component, model.reason).adding(
            own.reason
        )
    if own.status in ("alarm", "unscored") and model.status != "alarm":
        return own.adding(model.reason)
    return model.adding(own.reason)
