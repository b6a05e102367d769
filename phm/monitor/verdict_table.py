"""The table of results: a row for each recording."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from phm.machine import MonitoringSection, suggestion
from phm.monitor.state import CONSUMED, Judged
from phm.prognosis import PERCENTILES, quantile_columns
from phm.support import InputError, valid_text

ADVICE = ("action", "action_by", "action_in", "action_reason")
DISTRIBUTIONS = ("crack_mm", "rul", "wear_rul", "system_rul")
TEXT: Any = pd.Series([""]).dtype  # whatever this pandas keeps text in

COLUMNS = (
    *("file", "time", "flight", "speed_hz", "used_share", "status", "score", "component", "reason"),
    *quantile_columns("crack_mm"),
    *quantile_columns("rul"),
    *("rul_unit", "rul_basis", "failure_probability", "last_safe_flight"),
    *quantile_columns("wear_rul"),
    *quantile_columns("system_rul"),
    *("system_rul_unit", "system_rul_mode", "excluded_crack_mm", "speed_sd_hz", "critical_crack_mm"),
    *ADVICE,
)
TEXT_COLUMNS = (
    *("file", "status", "component", "reason"),
    *("rul_unit", "rul_basis", "system_rul_unit", "system_rul_mode", "action", "action_reason"),
)


def verdict_frame(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    def column(name: str) -> Any:
        cells: Any = [row.get(name) for row in rows]
        if name == "time":
            return np.array(cells, dtype="datetime64[us]")
        if name in TEXT_COLUMNS:
            return pd.array([cell and valid_text(cell) for cell in cells], dtype=TEXT)
        return np.array(cells, dtype=float)

    modes = sorted({name for row in rows for name in row if name.startswith(CONSUMED)})
    return pd.DataFrame({name: column(name) for name in (*COLUMNS, *modes)})


def instruction(row: Mapping[Any, Any]) -> str:
    """A row's action and its date, as in "Remove by flight 212"."""
    action, by = str(row["action"]).capitalize(), row["action_by"]
    if pd.isna(by) or row["action"] == "continue":
        return action
    if row["action_in"] == 0:
        return f"{action} now"
    flies = pd.notna(row["flight"]) or row.get("rul_unit") == "flights"
    return f"{action} by {'flight' if flies else 'recording'} {by:.0f}"


def check_limit(judged: Sequence[Judged], settings: MonitoringSection) -> None:
    name = settings.limit_indicator
    if name is None or any(name in each.values for each in judged):
        return
    if names := sorted(
        {known for each in judged if each.row["status"] != "unscored" for known in each.values}
    ):
        close = suggestion(name, names)
        hint = f"Did you mean {close}?" if close else "`phm features` lists them."
        raise InputError(f"no indicator is named {name!r}, so it can have no limit. {hint}")


def json_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows for JSON: the three columns of a distribution become one object, or None if it is unknown."""
    rows = []
    for flat in table.astype(object).where(table.notna(), None).to_dict("records"):
        row = {str(key): flat[key] for key in (*filter(flat.__contains__, ("unit", *ADVICE)), *flat)}
        for name in DISTRIBUTIONS:
            triple = {suffix: row.pop(f"{name}_{suffix}") for suffix in PERCENTILES}
            row[name] = triple if any(value is not None for value in triple.values()) else None
        shares = {
            name.removeprefix(CONSUMED): row.pop(name) for name in list(row) if name.startswith(CONSUMED)
        }
        row["consumed_life"] = {mode: share for mode, share in shares.items() if share is not None} or None
        row["time"] = row["time"] and row["time"].isoformat()
        for name in ("flight", "last_safe_flight", "action_by", "action_in"):
            row[name] = int(row[name]) if row[name] is not None and math.isfinite(row[name]) else None
        rows.append(row)
    return rows
