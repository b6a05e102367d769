"""One unit's history: a log of what it was told, and the verdicts that follow from that."""

from phm.monitor.state.crack_watch import forecast_request
from phm.monitor.state.deriving import Past, derive
from phm.monitor.state.folder import open_journal
from phm.monitor.state.intake import Intake
from phm.monitor.state.judge import CONSUMED, Judged, Terms
from phm.monitor.state.listing import history
from phm.monitor.state.readings import Readings

__all__ = [
    "CONSUMED", "Intake", "Judged", "Past", "Readings", "Terms", "derive", "forecast_request", "history",
    "open_journal",
]  # fmt: skip
