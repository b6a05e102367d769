"""Margins and lives of the failure modes of a design, and the life that recorded running consumes."""

from phm.rating.allowables import allowable
from phm.rating.consumed import consumed_life, system_life
from phm.rating.recorded import RecordedLoads, recorded_loads
from phm.rating.table import rate

__all__ = [
    "RecordedLoads", "allowable", "consumed_life", "rate", "recorded_loads", "system_life",
]  # fmt: skip
