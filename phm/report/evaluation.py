"""The report on an evaluation."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from phm.learning import Evaluation
from phm.report.evaluation_plots import fleet_drawings, plot_evaluation
from phm.report.lives import lives_evaluation_page
from phm.report.markup import (
    Html,
    banner,
    cards,
    counted,
    indexed,
    interval,
    not_judged,
    note,
    number,
    percent,
    table,
    tag,
)
from phm.report.page import Chapter, Page, Plot
from phm.report.policies import policies_chapter

_SHOWN_LIVES = 6  # a judgement: the range from worst to best, on about two screens
_CAPTIONS = {
    "alpha-lambda": "A line for each unit. A good forecast stays in the cone around the truth.",
    "calibration": "Honest forecasts follow the diagonal. Above it, lives are shorter than forecast.",
    "detection": "The share of cracks found by the time they reach each depth.",
    "roc": "Flights above each threshold on the score. A flight is faulty from the fault's onset.",
}
HEADLINE: dict[str, tuple[str, Callable[[float], str]]] = {
    "missed": ("Cracks missed", number),
    "false_alarms_per_1000_flights": ("False alarms in 1000 flights", number),
    "unscored_share": ("Flights not judged", percent),
    "detection_depth_ratio": ("Depth at detection", percent),
    "rul_error": ("RUL error", percent),
    "baseline_rul_error": ("Fleet mean's RUL error", percent),
    "coverage_90": ("90 % intervals that hold", percent),
}


def evaluation_page(evaluation: Evaluation) -> Page:
    if evaluation.life_unit != "flights":
        return lives_evaluation_page(evaluation)
    units = evaluation.units
    flights = counted(units["monitored_flights"].sum(), "monitored flight")
    subtitle = f"{counted(len(units), 'simulated unit')}, {flights}"
    return Page("Evaluation of a crack monitor", subtitle, evaluation_chapters(evaluation))


def evaluation_chapters(evaluation: Evaluation, title: str = "Decision") -> list[Chapter]:
    chapters = (
        Chapter(title, list(_decision(evaluation))),
        policies_chapter(evaluation),
        Chapter("Lives against the truth", plots=_life_plots(evaluation)),
        Chapter("Forecasts and detection", plots=list(_fleet_plots(evaluation))),
        Chapter("Tables", list(_tables(evaluation))),
    )
    return [chapter for chapter in chapters if chapter.above or chapter.plots]


def _decision(evaluation: Evaluation) -> Iterator[Html]:
    figures, units = evaluation.metrics, evaluation.units
    found, missed = int(units["detection_depth_ratio"].count()), int(figures["missed"])
    text = f"Found {found:,} of {counted(found + missed, 'crack')}" if found + missed else "No crack to find"
    text += f", with {counted(units['false_alarms'].sum(), 'false alarm')}"
    text += f" in {counted(units['healthy_flights'].sum(), 'healthy flight')}."
    if math.isfinite(figures["rul_error"]):
        text += (
            f" Halfway from detection to failure, remaining life is off by {percent(figures['rul_error'])}."
        )
    yield banner(text, "bad" if missed else "plain")
    yield cards(
        (label, write(figures[name]), _interval(evaluation, name, write))
        for name, (label, write) in HEADLINE.items()
    )
    yield note(
        "Depth is a share of the root's thickness. Depth and errors are medians over units; brackets hold "
        "90 % confidence intervals over units. All of it is simulation."
    )
    gaps = [
        f"{label}: this fleet cannot give it."
        for name, (label, _) in HEADLINE.items()
        if math.isnan(figures[name])
    ]
    for column, what in (("unscored_flights", "left unscored"), ("outside_flights", "outside the training")):
        if count := units[column].sum():
            gaps.append(f"{counted(count, 'flight')} of {units['monitored_flights'].sum():,}: {what}.")
    yield not_judged(gaps, "every flight after the baseline was judged")


def _interval(evaluation: Evaluation, name: str, write: Callable[[float], str]) -> str:
    return interval(*evaluation.intervals.get(name, (math.nan, math.nan)), write)


def _worst_first(units: pd.DataFrame) -> pd.DataFrame:
    missed = units["cracked"] & units["detection_flight"].isna()
    return units.assign(missed=missed).sort_values(["missed", "rul_error", "false_alarms"], ascending=False)


def _life_plots(evaluation: Evaluation) -> list[Plot]:
    """Units at even steps from the worst forecast to the best."""
    flights, units = evaluation.flights, _worst_first(evaluation.units)
    units = units[(units["ended_by"] == "crack") & units["unit"].isin(flights["unit"])]
    plots = []
    for place in np.linspace(0, len(units) - 1, min(len(units), _SHOWN_LIVES)):
        row = round(float(place))
        unit = units.iloc[row]
        outcome = "Missed" if unit["missed"] else f"RUL error {percent(unit['rul_error'])}"
        caption = f"{outcome}; number {row + 1} of {len(units)}, counted from the worst."
        draw = partial(plot_evaluation, evaluation, f"unit: {unit['unit']}")
        plots.append(Plot(f"Unit {unit['unit']}: crack depth and remaining life", caption, draw))
    return plots


def _fleet_plots(evaluation: Evaluation) -> Iterator[Plot]:
    for name in fleet_drawings(evaluation):
        title = "Detection against false alarms (ROC)" if name == "roc" else name.capitalize()
        yield Plot(title, _CAPTIONS[name], partial(plot_evaluation, evaluation, name))


def _tables(evaluation: Evaluation) -> Iterator[Html]:
    yield tag("h3", "Beside simpler methods")
    yield indexed(evaluation.methods, "method")
    yield tag("h3", "Units by true fault and verdict")
    yield indexed(evaluation.confusion, "true fault")
    yield tag("h3", "All figures")
    yield table(
        ("figure", "value", "90 % confidence"),
        (
            (name, value, _interval(evaluation, name, number).strip("()"))
            for name, value in evaluation.metrics.items()
            if not math.isnan(value)
        ),
    )
    if len(ranking := evaluation.ranking.dropna(how="all")):
        yield tag("h3", "Indicators, the fittest for forecasting first")
        yield indexed(ranking, "indicator")
    yield tag("h3", "Units, the worst first")
    columns = ["fault", "verdict", "detection_flight", "detection_depth_ratio", "end_of_life", "rul_error"]
    columns += ["false_alarms"]
    yield indexed(_worst_first(evaluation.units).set_index("unit")[columns].head(200), "unit")
