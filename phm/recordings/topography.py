"""Measured profiles and maps: text tables, and instruments' formats through SurfaceTopography."""

import re
import warnings
from pathlib import Path

import numpy as np

from degradation.tribology import Surface
from phm.recordings.formats import ARCHIVE_SUFFIXES, SUFFIXES, Column, fold, library, open_source, suffix_unit
from phm.support import Floats, InputError, parse_unit

_HEIGHT = r"z|h|height.*|elevation|roughness|profile|amplitude"
_MOST_POINTS = 50_000_000  # of a map; about an hour's stitching by a microscope


def read_surface(path: str | Path) -> Surface:
    """As measured, form included. The first axis of a map, and a profile's distance, run with the rolling."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    if path.suffix.lower() not in (*SUFFIXES, *ARCHIVE_SUFFIXES):
        return _from_instrument(path)
    try:
        return _from_table(path)
    except InputError as error:  # some instruments write text of their own, or share a table's suffix
        try:
            return _from_instrument(path)
        except InputError:
            raise error from None


def _metres(column: Column, values: Floats, label: str) -> Floats:
    stated = (
        column.unit
        or suffix_unit(column.name, doubtful=True)[1]
        or "".join(re.findall(r"[(\[](.*)[)\]]$", column.name))
    )
    if fold(stated) == "nm":  # which elsewhere is a torque
        return 1e-9 * values
    if not (unit := parse_unit(stated)) or unit.si != "m":
        raise InputError(
            f"{label}: column {column.name!r} states no unit of length. Head it as in 'height (um)'."
        )
    return unit.factor * values


def _from_table(path: Path) -> Surface:
    with open_source(path) as source:
        numeric = [
            (column, values)
            for column in source.columns
            if (values := column.read().numbers()) is not None and np.isfinite(values).any()
        ]
    if len(numeric) not in (2, 3):
        raise InputError(
            f"{path}: has {len(numeric)} columns of numbers. Give distance and height for a profile, or x, "
            "y and height for a map, each with its unit."
        )
    numeric.sort(key=lambda pair: bool(re.fullmatch(_HEIGHT, suffix_unit(pair[0].name, doubtful=True)[0])))
    *places, heights = (_metres(column, values, str(path)) for column, values in numeric)
    placed = np.isfinite(places).all(axis=0)
    return _gridded(
        [each[placed] for each in places], np.where(np.abs(heights) < 1, heights, np.nan)[placed], str(path)
    )


def _gridded(places: list[Floats], heights: Floats, label: str) -> Surface:
    """Points that a table leaves out become missing ones. An uneven profile is interpolated."""
    indices, steps = [], []
    for values in places:
        gaps = np.diff(np.unique(values))
        if not gaps.size:
            continue
        # Distances that were rounded when written differ by a last digit, or repeat.
        usual = gaps[gaps < 1.6 * np.median(gaps)].mean() * (
            np.unique(values).size / values.size if len(places) == 1 else 1
        )
        count = round(np.ptp(values) / usual)
        steps.append(float(np.ptp(values)) / count)
        indices.append(np.rint((values - values.min()) / steps[-1]).astype(int))
    if not indices or np.prod([each.max() + 1.0 for each in indices]) > min(20 * heights.size, _MOST_POINTS):
        raise InputError(f"{label}: its points lie on no even grid. Export the surface resampled to one.")
    grid = np.full([each.max() + 1 for each in indices], np.nan)
    grid[tuple(indices)] = heights
    if len(places) == 1 and np.unique(indices[0]).size < heights.size:
        order = np.argsort(places[0], kind="stable")
        grid = np.interp(places[0].min() + steps[0] * np.arange(grid.size), places[0][order], heights[order])
    return Surface(grid.reshape(len(grid), -1), (steps[0], steps[-1]))


def _from_instrument(path: Path) -> Surface:
    with warnings.catch_warnings(action="ignore"):
        reader = library("SurfaceTopography", str(path), "surfaces")
        try:
            found = reader.read_topography(str(path)).to_unit("m")
            found = found if found.is_uniform else found.to_uniform(nb_interpolate=1, padding=0)
            heights: np.ndarray = np.ma.filled(np.ma.asarray(found.heights(), dtype=float), np.nan)
            steps = np.divide(found.physical_sizes, found.nb_grid_pts)
        except Exception as error:  # each of its readers has errors of its own
            detail = " ".join(str(error).split())[:120] or type(error).__name__
            raise InputError(
                f"{path}: cannot be read as a surface with its size and units ({detail}). Export it as "
                "X3P, or as a table of distance and height."
            ) from error
    return Surface(heights.reshape(len(heights), -1), (float(steps[0]), float(steps[-1])))
