"""Tables of inspections, as curves."""

from dataclasses import dataclass

import pandas as pd

from phm._errors import InputError
from phm._inspection.model import Curve
from phm._readers import TableLike, read_table


@dataclass(frozen=True)
class Inspections:
    """A table's rows, sorted by cycles within each unit, and each unit's curve.

    A length of 0 means that no crack was found. Such a row dates an inspection but is no part of a curve.
    """

    source: str
    rows: pd.DataFrame
    curves: dict[str, Curve]


def read_inspections(table: TableLike) -> Inspections:
    rows = read_table(table, {"unit": str, "cycles": float, "crack_mm": float})
    source = rows.attrs["source"]
    for column in ("cycles", "crack_mm"):
        if len(negative := rows[rows[column] < 0]):
            unit, value = negative.iloc[0][["unit", column]]
            raise InputError(
                f"{source}: unit {unit} has {column} of {value:g}, which is below zero. Correct the row; "
                "an inspection that found no crack has a length of 0."
            )
    units = rows["unit"].unique()
    rows = rows.drop_duplicates().sort_values(["unit", "cycles", "crack_mm"], ignore_index=True)
    curves = {}
    for unit, readings in rows.groupby("unit"):
        cracked = readings[readings["crack_mm"] > 0]
        curves[unit] = Curve(cracked["cycles"].to_numpy(), cracked["crack_mm"].to_numpy() * 1e-3)
    return Inspections(source, rows, {unit: curves[unit] for unit in units})
