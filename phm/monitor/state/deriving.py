"""From a log's facts to its verdicts: on from the checkpoint where new recordings only follow, else anew."""

import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from phm.monitor.state.checkpoint import load_checkpoint, save_checkpoint
from phm.monitor.state.facts import Entry, Fact, UnitLife, arrange, attach_events, in_order, order_key
from phm.monitor.state.folder import LOG
from phm.monitor.state.journal import Journal
from phm.monitor.state.judge import Judged, LifeJudge, Terms
from phm.monitor.state.migration import trusts_kept
from phm.monitor.state.packing import Arrays, pack, unpack
from phm.monitor.state.readings import Readings, digest_of
from phm.support import progress

_RULES = 2  # raise it when a release judges otherwise, so that stored verdicts are derived again


@dataclass(frozen=True)
class Past:
    """The present life, for plots.

    `curves` are of its last usable record, `healthy` the signatures like it, and `baseline_curves` of the
    first healthy record.
    """

    changes: list[str] = field(default_factory=list)
    curves: Arrays = field(default_factory=dict)
    healthy: Arrays = field(default_factory=dict)
    teeth: Any = None  # the signature monitor's evidence for each tooth
    verdicts: Sequence[str] = ()  # those that this run reached
    folder: Path | None = None  # has the others
    baseline_curves: Arrays = field(default_factory=dict)

    def judged(self) -> list[Judged]:
        verdicts = self.verdicts
        if self.folder is not None:
            address = f"{(self.folder / LOG).as_uri()}?mode=ro"
            with (
                suppress(sqlite3.Error),
                closing(sqlite3.connect(address, uri=True, timeout=60)) as connection,
            ):
                verdicts = Journal(connection, self.folder).verdicts(len(self.changes))
        return list(map(Judged.from_text, verdicts))


@dataclass
class _Tail:
    """The end of the present life, as far as the order of new recordings depends on it."""

    baseline: list[Fact]
    order: str | None
    last: Any  # the flight or time by which it is in order
    whole: bool  # the baseline, so that no new recording joins it

    @classmethod
    def of(cls, life: UnitLife) -> "_Tail":
        others = [entry for entry in life.entries if not entry.listed]
        order = order_key(others)
        keys = [key for entry in others if order and (key := getattr(entry, order)) is not None]
        baseline = [entry.fact for entry in life.entries if entry.baseline and not entry.copy]
        return cls(
            baseline, order, max(keys, default=None), life.baseline_is_whole and (bool(keys) or not order)
        )

    def following(self, facts: Sequence[Fact], readings: Readings) -> list[Entry] | None:
        """The recordings among these new facts, in order; None if the facts bear on what went before."""
        if any(
            fact.kind not in ("recording", "missed") or fact.details.keys() & {"place", "copy"}
            for fact in facts
        ):
            return None
        entries = [readings.entry(fact) for fact in facts if fact.kind == "recording"]
        if entries and not (self.whole and all(entry.readable for entry in entries)):
            return None
        if self.order and entries:
            keys = [getattr(entry, self.order) for entry in entries]
            if None in keys or min(keys) < self.last:
                return None
            entries, self.last = in_order(entries, self.order), max(keys)
        attach_events(entries, facts)
        return entries


def derive(journal: Journal, readings: Readings, terms: Terms) -> Past:
    """Bring the journal's verdicts up to date with its facts, under these terms."""
    model, options = terms.cracks or terms.lives, terms.options
    outlook = model and (model.digest, options.horizon, terms.request and terms.request.future)
    key = digest_of(_RULES, terms.machine, outlook)
    events = journal.events()[0]
    changes = [fact.details["part"] for fact in events if fact.kind == "replacement"]
    terms = replace(terms, trusts_kept=trusts_kept(journal, terms.machine, model.digest if model else None))
    readings.distrusts_migrated = not terms.trusts_kept

    resumed, verdicts = _resume(journal, readings, terms, key), []
    if resumed:
        judge, tail, entries = resumed
        verdicts = _judge(journal, readings, judge, entries, len(changes))
    else:
        journal.forget_verdicts()
        for number, life in enumerate(arrange(journal.facts(), readings.entry)):
            tail = _Tail.of(life)
            judge = LifeJudge(terms, list(map(readings.of, tail.baseline)))
            verdicts = _judge(journal, readings, judge, life.entries, number)
    if verdicts or not resumed:
        document, arrays = judge.save()
        stored = vars(tail) | {"baseline": list(map(vars, tail.baseline))}
        save_checkpoint(
            journal,
            document | {"key": key, "facts": journal.last_fact, "tail": stored},
            arrays,
            bool(resumed),
        )
    curves = _latest_curves(journal, readings, len(changes))
    last = Judged.from_text(verdicts[-1]).values if verdicts else {}
    nearest = sorted(
        judge.healthy, key=lambda each: -abs(each.values.get("speed_hz", 0) - last.get("speed_hz", 0))
    )
    healthy = {name: signature for each in nearest for name, signature in each.signatures.items()}
    folder = journal.folder.resolve() if resumed and journal.folder else None
    return Past(
        changes, curves, healthy, judge.teeth(), verdicts, folder, _baseline_curves(journal, readings, tail)
    )


def _resume(
    journal: Journal, readings: Readings, terms: Terms, key: str
) -> tuple[LifeJudge, _Tail, list[Entry]] | None:
    checkpoint = load_checkpoint(journal)
    if checkpoint is None or checkpoint[0]["key"] != key:
        return None
    document, arrays = checkpoint
    tail = _Tail(**document["tail"] | {"baseline": [Fact(**each) for each in document["tail"]["baseline"]]})
    entries = tail.following(journal.facts(document["facts"]), readings)
    baseline = [] if entries is None else list(map(readings.of, tail.baseline))
    if entries is None or readings.changed:
        return None
    judge = LifeJudge(terms, baseline)
    judge.restore(document, arrays)
    return judge, tail, entries


def _judge(
    journal: Journal, readings: Readings, judge: LifeJudge, entries: Sequence[Entry], life: int
) -> list[str]:
    verdicts = []
    for entry in progress([entry for entry in entries if not entry.copy], "Judging"):
        verdicts.append(judge.step(entry, readings.of(entry.fact)).to_text())
        journal.keep_verdict(entry.fact.place, life, verdicts[-1])
    return verdicts


def _baseline_curves(journal: Journal, readings: Readings, tail: _Tail) -> Arrays:
    healthy, stored = {fact.details["digest"] for fact in tail.baseline}, journal.note("baseline curves")
    if stored and (kept := unpack(stored))[0] in healthy and not readings.changed:
        return kept[1]
    if readings.first_curves and readings.first_curves[0] in healthy:
        journal.keep_note("baseline curves", pack(*readings.first_curves))
        return readings.first_curves[1]
    return {}


def _latest_curves(journal: Journal, readings: Readings, life: int) -> Arrays:
    """Only one record's are kept, as they are large: the last in order, of those of the present life."""
    stored = journal.note("curves")
    choices = [each for each in (stored and unpack(stored), readings.curves) if each]
    ranked = [(journal.position(digest, life), index) for index, (digest, _) in enumerate(choices)]
    position, index = max(ranked, default=(0, 0))
    if not position:
        return {}
    if choices[index] is readings.curves:
        journal.keep_note("curves", pack(*choices[index]))
    return choices[index][1]
