"""What is remembered about one unit, how recordings join it, and its folder on disk."""

from phm.monitor.history.crack_watch import CrackWatch
from phm.monitor.history.entries import Entry, History, flights_flown
from phm.monitor.history.intake import Given, UnitRun
from phm.monitor.history.state import load_history, locked, save_history

__all__ = [
    "CrackWatch", "Entry", "Given", "History", "UnitRun", "flights_flown", "load_history", "locked",
    "save_history",
]  # fmt: skip
