"""`phm surface`: the roughness of a measured profile or map, and its flow factors."""

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np

from degradation import PhysicsError
from degradation.tribology import Surface, homogenised, lay, patir_cheng, without_form
from phm.recordings import read_surface
from phm.support import InputError

FILM_RATIOS = (1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 10.0)


def load_surface(path: str | Path, form: int = 2, cutoff_mm: float | None = None) -> Surface:
    """With its form removed."""
    if not 0 <= form <= 6 or not (cutoff_mm is None or 0 < cutoff_mm < math.inf):
        raise InputError(
            "the form's degree must be from 0 to 6, and the cut-off above 0 mm. Correct the option."
        )
    path = Path(path).expanduser().resolve()
    return _loaded(path, path.stat().st_mtime_ns if path.exists() else 0, form, cutoff_mm)


@functools.lru_cache(maxsize=8)
def _loaded(path: Path, _changed: int, form: int, cutoff_mm: float | None) -> Surface:
    try:
        return without_form(read_surface(path), form, cutoff_mm and 1e-3 * cutoff_mm)
    except PhysicsError as error:
        raise InputError(f"{path}: {error}. Measure it again.") from error


def surface(path: str | Path, *, form: int = 2, cutoff_mm: float | None = None) -> dict[str, Any]:
    """The roughness of a measured profile or map, and its flow factors.

    Args:
        path: a table of distance and height, or of x, y and height, with units in its headings; or a file in
            X3P or an instrument's own format. Distance and x run in the direction of rolling.
        form: the degree of the polynomial that is taken off first. 2 removes a tilt and a curvature.
        cutoff_mm: also take off the waves longer than this, by ISO 16610's Gaussian filter.

    Returns:
        `ra_um`, `rq_um`, `skewness`, `kurtosis`, `correlation_length_um` and `correlation_length_across_um`
        (where the correlation falls to 0.2), `points`, `missing_share`, and `flow_factors`: for each
        `film_ratio` (the film over Rq), the pressure flow factor along and across the rolling, `homogenised`
        and by `patir_cheng`. A profile is taken as ridges that lie across the rolling.
    """
    rough = load_surface(path, form, cutoff_mm)
    columns = {"film_ratio": np.array(FILM_RATIOS)}
    columns["homogenised_along"], columns["homogenised_across"] = homogenised(rough, FILM_RATIOS).T
    for name, ratio in (("along", lay(rough)), ("across", 1 / lay(rough))):
        columns[f"patir_cheng_{name}"] = (
            patir_cheng(FILM_RATIOS, ratio) if rough.rq else np.ones(len(FILM_RATIOS))
        )
    return {
        "ra_um": 1e6 * rough.ra,
        "rq_um": 1e6 * rough.rq,
        "skewness": rough.moment(3),
        "kurtosis": rough.moment(4),
        "correlation_length_um": 1e6 * rough.correlation_length(0),
        "correlation_length_across_um": 1e6 * rough.correlation_length(1),
        "points": rough.heights.size,
        "missing_share": 1 - rough.measured.size / rough.heights.size,
        "flow_factors": [
            dict(zip(columns, map(float, row), strict=True)) for row in zip(*columns.values(), strict=True)
        ],
    }
