"""What the plots of all reports share."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from phm.support import InputError

BLUE, RED, AMBER, GREEN, GREY, INK = "#2b6ca3", "#c0392b", "#d98a0b", "#2e8550", "#9aa4ae", "#1d2630"
SERIES = (BLUE, AMBER, GREEN, RED, "#7a55a3", "#1b9aa5", "#8c564b", "#c2559b")
NARROW, WIDE = (5.8, 3.0), (11.9, 3.0)  # inches: half of a page's row, and all of it
Drawings = dict[str, Callable[[], Figure]]
Choice = TypeVar("Choice")


def choose(choices: Mapping[str, Choice], name: object, what: str = "plot") -> Choice:
    if str(name) not in choices:
        known = ", ".join(map(repr, choices)) or "none"
        raise InputError(f"this result has no {what} {name!r}. It has {known}.")
    return choices[str(name)]


def check_table(table: pd.DataFrame, column: str, origin: str) -> None:
    if column not in table or table.empty:
        raise InputError(f"this table holds no rows from {origin}. Give what that returned.")


def new_axes(x_label: str, y_label: str, size: tuple[float, float] = NARROW) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size, layout="constrained")
    return figure, label(figure.subplots(), x_label, y_label)


def label(axes: Axes, x_label: str, y_label: str) -> Axes:
    axes.set_xlabel(x_label, parse_math=False)
    axes.set_ylabel(y_label, parse_math=False)
    axes.grid(alpha=0.4, linewidth=0.6)
    axes.set_axisbelow(True)
    return axes


def legend(axes: Axes, columns: int = 5) -> None:
    """In a row above the plot, where it hides nothing."""
    box = axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        borderaxespad=0.1,
        columnspacing=1.2,
        fontsize=8,
        frameon=False,
    )
    for text in box.get_texts():
        text.set_parse_math(False)


def logarithmic(axes: Axes) -> None:
    """A logarithmic ordinate with ordinary numbers on it. Call it after drawing."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1.0,) if high > 200 * low else (1.0, 2.0, 5.0)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def draw_quantiles(axes: Axes, x: ArrayLike, table: pd.DataFrame, name: str) -> None:
    """The quantile columns `name`, and `true_<name>` if it is there. An unbounded end runs off the top."""
    low, middle, high = (table[f"{name}_{level}"].to_numpy(float) for level in ("p05", "p50", "p95"))
    known = np.concatenate([low, middle, high])
    top = 1.08 * (known[np.isfinite(known)].max(initial=0.0) or 1.0)
    edges = np.minimum(low, 2 * top), np.minimum(high, 2 * top)
    axes.fill_between(x, *edges, color=BLUE, alpha=0.2, linewidth=0, label="5 to 95 %")
    few = np.isfinite(middle).sum() < 40
    axes.plot(x, middle, color=BLUE, linewidth=1.5, marker="." if few else "", label="median")
    if np.isfinite(middle).sum() == 1:
        axes.vlines(x, *edges, color=BLUE, alpha=0.3, linewidth=6)
    if (truth := table.get(f"true_{name}")) is not None:
        axes.plot(x, truth, color=INK, linewidth=1.2, linestyle="--", label="truth")
        top = max(top, 1.08 * truth.fillna(0).max())
    axes.set_ylim(0, top)
