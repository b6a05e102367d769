"""The report on scored recordings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from phm.monitor import Evidence, ScoredUnit, latest_by_risk, unit_evidence
from phm.report.markup import (
    Html,
    badge,
    banner,
    cards,
    counted,
    interval,
    not_judged,
    note,
    number,
    spread,
    table,
    tag,
)
from phm.report.page import MOST_PLOTTED_UNITS, Chapter, Page
from phm.report.scoring_plots import by_unit, evidence_of
from phm.report.unit_chapter import file_name, life_text, unit_chapter

_MOST_REASONS = 5  # a judgement: keeps the decision on one screen
_SIMULATION_ONLY = (
    "Brackets hold the 5 to 95 % interval. Crack size and remaining life from signals are validated on "
    "simulation only: confirm them by inspection."
)


def scored_page(units: Sequence[ScoredUnit]) -> Page:
    """Of each unit's whole history, with the remarks that this run added to its records."""
    evidence = {unit.name: unit_evidence(unit) for unit in units}
    records = {}
    for unit in units:
        whole = evidence[unit.name].records
        remarks = dict(zip(unit.records["file"], unit.records["reason"], strict=True))
        latest = whole["file"].map(remarks).where(~whole["file"].duplicated(keep="last"))
        records[unit.name] = whole.assign(reason=latest.astype(object).fillna(whole["reason"]))
    return _page(records, evidence)


def records_page(records: pd.DataFrame) -> Page:
    """Of the table's rows, with the evidence that is attached to it."""
    units = by_unit(records)
    return _page(units, {name: found for name in units if (found := evidence_of(records, name))})


def _page(records: Mapping[str, pd.DataFrame], evidence: Mapping[str, Evidence]) -> Page:
    title = f"Health of {next(iter(records))}" if len(records) == 1 else f"Health of {len(records):,} units"
    subtitle = counted(sum(map(len, records.values())), "recording")
    return Page(title, subtitle, scoring_chapters(records, evidence))


def scoring_chapters(records: Mapping[str, pd.DataFrame], evidence: Mapping[str, Evidence]) -> list[Chapter]:
    """The decision, and then each unit's evidence, the most urgent first."""
    together = pd.concat(records, names=["unit", None]).reset_index("unit").reset_index(drop=True)
    ranked = latest_by_risk(together).to_dict("records")
    decision = [
        _banner(ranked, records),
        _summary(ranked[0]) if len(ranked) == 1 else _ranking(ranked),
        *([note(_SIMULATION_ONLY)] if together["crack_mm_p50"].notna().any() else []),
        _not_judged(records, ranked),
    ]
    if len(ranked) > MOST_PLOTTED_UNITS:
        decision.append(
            note(f"Evidence follows for the first {MOST_PLOTTED_UNITS}; score another alone for its own.")
        )
    units = (
        unit_chapter(rank, last["unit"], records[last["unit"]], evidence.get(last["unit"]))
        for rank, last in enumerate(ranked[:MOST_PLOTTED_UNITS], start=1)
    )
    return [Chapter("Decision", decision), *units]


def _banner(ranked: Sequence[Any], records: Mapping[str, pd.DataFrame]) -> Html:
    counts, first = Counter(last["status"] for last in ranked), ranked[0]
    unjudged = counts["unscored"] + counts["baseline"]
    earlier = sum(last["status"] != "alarm" and _alarms(records[last["unit"]]) > 0 for last in ranked)
    tone = "bad" if counts["alarm"] else "doubt" if unjudged or earlier else "good"
    if len(ranked) > 1:
        parts = [f"{counts['alarm']:,} of {len(ranked):,} units in alarm"]
        parts += [f"{unjudged:,} not judged"] * bool(unjudged)
        parts += [f"{earlier:,} with earlier alarms"] * bool(earlier)
        urgent = f" Most urgent: {first['unit']} ({_fault(first)})." if counts["alarm"] else ""
        return banner(f"{', '.join(parts)}.{urgent}", tone)
    rows = records[first["unit"]]
    text = {
        "alarm": f"Alarm: {_fault(first)}.",
        "healthy": "The last recording looks healthy.",
        "unscored": "The last recording could not be judged.",
        "baseline": "The last recording is part of the baseline, so it is not judged.",
    }[first["status"]]
    if alarms := _alarms(rows):
        judged = int(rows["status"].isin(["healthy", "alarm"]).sum())
        blamed = ", ".join(rows.loc[rows["status"] == "alarm", "component"].dropna().unique()[:_MOST_REASONS])
        text += f" {alarms:,} of {counted(judged, 'judged recording')} raised an alarm"
        text += f" ({blamed})." if earlier and blamed else "."
    return banner(text, tone)


def _alarms(records: pd.DataFrame) -> int:
    return int((records["status"] == "alarm").sum())


def _fault(last: Any) -> str:
    named = isinstance(last["component"], str) and last["component"] != "unknown"
    return last["component"] if named else "unknown fault"


def _first_to_end(row: Any) -> str:
    if pd.isna(row["system_rul_mode"]):
        return "–"
    return f"{row['system_rul_mode']}, in {spread(row, 'system_rul', row['system_rul_unit'])}"


def _summary(last: Any) -> Html:
    def quantiles(label: str, name: str, unit: str) -> tuple[str, str, str]:
        low, middle, high = (last[f"{name}_{level}"] for level in ("p05", "p50", "p95"))
        value = f"{number(middle)} {unit}" if middle < float("inf") else number(middle)
        return label, value, interval(low, high)

    figures = [("Score", number(last["score"]), "1 is the alarm threshold")] * pd.notna(last["score"])
    if pd.notna(last["component"]):
        figures.insert(0, ("Fault", last["component"], ""))
    if pd.notna(last["crack_mm_p50"]):
        figures.append(quantiles("Crack depth", "crack_mm", "mm"))
    if pd.notna(excluded := last.get("excluded_crack_mm")):
        figures.append(
            ("Crack ruled out beyond", f"{number(excluded)} mm", "in a sun or a driving gear, at 90 %")
        )
    if pd.notna(last["rul_p50"]):
        label = "Remaining life, by trend" if last["rul_basis"] == "trend" else "Remaining life"
        figures.append(quantiles(label, "rul", last["rul_unit"]))
    if pd.notna(last["wear_rul_p50"]):
        figures.append(quantiles("Remaining wear life", "wear_rul", "flights"))
    if pd.notna(last["last_safe_flight"]):
        now = f"now at flight {number(last['flight'])}" if pd.notna(last["flight"]) else ""
        figures.append(("Last safe flight", number(last["last_safe_flight"]), now))
    remarks = [f"{file_name(last['file'])}: {last['reason']}."] * pd.notna(last["reason"])
    remarks += [f"Expected to end its life first: {_first_to_end(last)}."] * pd.notna(last["system_rul_mode"])
    return tag("div", cards(figures), *(tag("p", remark) for remark in remarks))


def _ranking(ranked: Sequence[Any]) -> Html:
    headings = (
        "Rank", "Unit", "Status", "Fault", "Score", "Crack, mm", "Remaining life", "Last flight",
        "Last safe flight", "First to end life",
    )  # fmt: skip
    return table(
        headings,
        (
            (
                rank,
                tag("a", last["unit"], href=f"#unit-{rank}") if rank <= MOST_PLOTTED_UNITS else last["unit"],
                badge(last["status"]),
                last["component"],
                last["score"],
                spread(last, "crack_mm"),
                life_text(last),
                last["flight"],
                last["last_safe_flight"],
                _first_to_end(last),
            )
            for rank, last in enumerate(ranked, start=1)
        ),
    )


def _not_judged(records: Mapping[str, pd.DataFrame], ranked: Sequence[Any]) -> Html:
    items = []
    for last in ranked:
        rows, prefix = records[last["unit"]], f"{last['unit']}: " if len(ranked) > 1 else ""
        groups = list(rows[rows["status"] == "unscored"].groupby("reason", sort=False, dropna=False))
        for reason, files in groups[-_MOST_REASONS:]:
            others = f" and {len(files) - 1:,} more" if len(files) > 1 else ""
            first = files["file"].iloc[0]
            named = "" if first in str(reason) and not others else f"{file_name(first)}{others}: "
            items.append(f"{prefix}{named}{str(reason).rstrip('.')}.")
        if earlier := sum(len(files) for _, files in groups[:-_MOST_REASONS]):
            items.append(f"{prefix}{counted(earlier, 'earlier recording')}, for reasons given below.")
        if (rows["status"] == "baseline").all():
            items.append(f"{prefix}every recording so far is part of the baseline.")
    if any(last["status"] == "alarm" and pd.isna(last["rul_p05"]) for last in ranked):
        items.append(
            "An alarm here has no remaining life or last safe flight. Those need a crack that a trained "
            "model follows; a limit on an indicator (--limit) gives a trend."
        )
    return not_judged(items, "every recording outside the baseline was judged")
