"""From checks and comparisons to a status, the likely component and the reason."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from features.indicators import CLEAR_STRENGTH
from phm.machine import MonitoringSection
from phm.monitor.analysis import Analysis, Effect, Kind
from phm.monitor.detection.baseline import Baseline, Comparison
from phm.monitor.detection.course import Course

FAINT = 1 / 3  # of the expected vibration; judged: below this the sensor has come loose
IMPACT = 9.0  # peak to peak over RMS; noise gives about 6
FAR_MARGINS = 3  # judged: this far outside the baseline, vibration levels raise no alarm
CLOSE_RIVAL = 0.8  # of the best gear's score; judged: a second gear this near leaves both unnamed
NO_BASELINE = "no baseline to judge against: give healthy records with --baseline or --baseline-first"


@dataclass(frozen=True)
class Verdict:
    """`score` is 1 at the alarm limit."""

    status: str
    score: float = math.nan
    component: str | None = None
    reason: str | None = None

    def adding(self, *remarks: str | None) -> "Verdict":
        return replace(self, reason="; ".join(filter(None, (self.reason, *remarks))) or None)


def remarks(analysis: Analysis) -> list[str]:
    """The findings in words, the gravest first."""
    return [finding.text for finding in sorted(analysis.findings, key=lambda finding: -finding.effect)]


def unscored(analysis: Analysis) -> Verdict:
    faulty = dict.fromkeys(finding.sensor for finding in analysis.findings if finding.sensor)
    return Verdict("unscored", component=" and ".join(faulty) or None).adding(*remarks(analysis))


def _clear_bearing_faults(analysis: Analysis) -> list[str]:
    return [f"{name} {part}" for name, part in analysis.bearing_faults.items() if part]


def as_baseline(analysis: Analysis) -> Verdict:
    if analysis.effect >= Effect.UNSOUND:
        return unscored(analysis).adding("left out of the baseline")
    doubts = [f"is it healthy? It shows the lines of {name}" for name in _clear_bearing_faults(analysis)]
    return Verdict("baseline").adding(*doubts, *remarks(analysis))


def compare(
    analysis: Analysis,
    baseline: Baseline | None,
    settings: MonitoringSection,
    course: Course,
    by_signature: bool = False,
) -> list[Comparison]:
    """The comparisons that can be trusted. What only the baseline reveals about the data joins the findings.

    With `by_signature`, only bearings and winding are kept: the signature monitor judges the rest.
    """
    if analysis.effect >= Effect.STOP:
        return []
    if baseline is None:
        analysis.report(Effect.INCOMPLETE, NO_BASELINE)
        return [
            each
            for each in _bearings_alone(analysis, [])
            if not each.watch.pooled or each.value >= CLEAR_STRENGTH
        ]
    analysis.values.update(baseline.departures(analysis.values, analysis.signatures))
    if not by_signature:
        analysis.values.update(baseline.spectrum_changes(analysis.values, analysis.spectra))
    comparisons = baseline.comparisons(analysis, settings)
    analysis.values.update({comparison.name: comparison.value for comparison in comparisons})
    comparisons = list(map(course.adjusted, comparisons + _bearings_alone(analysis, comparisons)))
    if by_signature:
        comparisons = _without_sensor_faults(analysis, baseline, comparisons)
        return [each for each in comparisons if each.watch.kind in (Kind.BEARING, Kind.WINDING)]
    if not analysis.levels_count:
        comparisons = [each for each in comparisons if each.watch.kind is not Kind.LEVEL or each.score == 0]
    if cause := baseline.outside(analysis.values):
        text = f"operating point outside the baseline: {cause}; add healthy records from there"
        analysis.report(Effect.INCOMPLETE, text)
        # Far out, a change in vibration level may be the operating point's doing, however wide the limits.
        if baseline.outside(analysis.values, FAR_MARGINS):
            comparisons = [
                each for each in comparisons if each.watch.kind in (Kind.BEARING, Kind.WINDING, Kind.DRIVE)
            ]
    _check_coverage(analysis, baseline, comparisons)
    return _without_sensor_faults(analysis, baseline, comparisons)


def _bearings_alone(analysis: Analysis, comparisons: Sequence[Comparison]) -> list[Comparison]:
    """A bearing's lines are measured against the record's own noise, so they can do without a baseline."""
    read = {comparison.name for comparison in comparisons}
    return [
        Comparison(name, watch, analysis.values[name], 1.0, watch.floor)
        for name, watch in analysis.watches.items()
        if watch.kind is Kind.BEARING and name not in read
    ]


def _check_coverage(analysis: Analysis, baseline: Baseline, comparisons: Sequence[Comparison]) -> None:
    lost = [name for name in baseline.signatures[0] if name not in analysis.signatures]
    if analysis.effect < Effect.INCOMPLETE and (lost or not comparisons):
        analysis.report(Effect.INCOMPLETE, "the record supports less analysis than the baseline did")


def _without_sensor_faults(
    analysis: Analysis, baseline: Baseline, comparisons: list[Comparison]
) -> list[Comparison]:
    for comparison in tuple(comparisons):
        key, _, measure = comparison.name.partition("_")
        share = analysis.values[comparison.name] / comparison.expected  # of this record, even if pooled
        if comparison.watch.kind is Kind.LEVEL and measure == "rms":
            if share < min(FAINT, comparison.expected / comparison.limit):
                text = f"sensor fault: {key} reads {share:.1%} of its healthy level; check mounting and unit"
                analysis.report(Effect.UNSOUND, text, "vibration sensor")
                comparisons = [each for each in comparisons if not each.name.startswith(f"{key}_")]
        elif comparison.watch.kind is Kind.WINDING and comparison.score >= 1:
            # A gain error on one phase adds as much zero sequence as negative; a winding adds none.
            healthy = baseline.expected("current_zero_sequence", analysis.values, comparison.watch)
            rise = comparison.value - comparison.expected
            if analysis.values["current_zero_sequence"] - healthy > 0.7 * rise:
                text = "sensor fault: the phase currents no longer sum to zero; check their gains"
                analysis.report(Effect.STOP, text, "current sensor")
                return []
    return comparisons


def judge(analysis: Analysis, comparisons: Sequence[Comparison]) -> Verdict:
    ranked = sorted(comparisons, key=lambda comparison: -comparison.score)
    if ranked and ranked[0].score >= 1:
        culprits, clues = _culprits(analysis, ranked), analysis.clues[:1]
        if _rose_alike(ranked):
            culprits, clues = [], ["all bands rose alike, so check the sensor's gain and unit first"]
        component = " and ".join(dict.fromkeys(str(each.watch.component) for each in culprits)) or "unknown"
        shown = {each.name: each for each in (ranked[0], *culprits)}.values()
        verdict = Verdict("alarm", ranked[0].score, component).adding(*map(_describe, shown))
        return verdict.adding(*([] if culprits else clues), *remarks(analysis))
    if analysis.effect >= Effect.INCOMPLETE:
        return unscored(analysis)
    return Verdict("healthy", ranked[0].score if ranked else 0.0).adding(*remarks(analysis))


def _describe(each: Comparison) -> str:
    return f"{each.name} is {each.value:.3g} (healthy {each.expected:.3g}, limit {each.limit:.3g})"


def _rose_alike(comparisons: Sequence[Comparison]) -> bool:
    """Whether the first comparison's sensor has its total level and every noise floor up by one factor."""
    key = comparisons[0].name.partition("_")[0]
    rises = [
        each.value / each.expected
        for each in comparisons
        if each.name.startswith((f"{key}_floor", f"{key}_rms"))
    ]
    return len(rises) > 2 and min(rises) > 2 and max(rises) < 1.15 * min(rises)


def _culprits(analysis: Analysis, ranked: Sequence[Comparison]) -> list[Comparison]:
    """The comparisons that say where the fault is. Specific evidence outranks a general rise."""
    over = [each for each in ranked if each.score >= 1 and each.watch.component]

    def best(kind: Kind) -> list[Comparison]:
        return [each for each in over if each.watch.kind is kind][:1]

    gear, bearing = best(Kind.GEAR), best(Kind.BEARING)
    if gear and bearing:  # each leaks into the other's indicators, so each must show its own mark
        bearing = bearing if _clear_bearing_faults(analysis) else []
        gear = [each for each in over if _is_one_impact(analysis, each)][:1] if bearing else gear
    # When most signatures change at once, the path to the sensor has changed and not one gear.
    departed = {each.watch.component for each in over if each.watch.kind is Kind.DEPARTURE}
    if len(departed) > 2:
        gear = [each for each in gear if each.score > 1.5]
    # A tooth shows far more in its own shaft's period than in any other's.
    rivals = [
        each
        for each in over
        if each.watch.kind is Kind.GEAR and gear and each.watch.component != gear[0].watch.component
    ]
    if rivals and rivals[0].score > CLOSE_RIVAL * gear[0].score:
        gear = []
    specific = gear + bearing + best(Kind.WINDING)
    return specific or best(Kind.DRIVE) or (best(Kind.DEPARTURE) if len(departed) == 1 else [])


def _is_one_impact(analysis: Analysis, comparison: Comparison) -> bool:
    """Whether a part's own residual has risen by a peak at one tooth, and not all the way round."""
    stem, own, _ = comparison.name.rpartition("_own_")
    return bool(own) and analysis.values[f"{stem}_own_peak"] > IMPACT * analysis.values[f"{stem}_own_rms"]
