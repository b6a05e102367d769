"""From a unit's verdicts and forecasts to what its maintainer should do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import ndtri

from phm.machine import MaintenanceSection
from phm.monitor.detection.verdict import Verdict

ACTIONS = ("remove", "inspect", "check data", "continue")  # the most urgent first
_CLEARING = 3  # healthy verdicts in a row; a fault that shows in half of the records passes them once in 8


class Advice(NamedTuple):
    """`within` is the number of flights that may be flown before the action."""

    action: str
    within: int | None
    reason: str


def safe_life(quantiles: Sequence[float], risk: float) -> float:
    """The life at this risk, from its 5, 50 and 95 % points, with a lognormal lower tail."""
    low, middle, high = quantiles
    if not 0 < low < math.inf:
        return low
    typical = min(middle, high, 10 * low)  # an unbounded median says nothing of the tail
    return low * (typical / low) ** float(1 - ndtri(risk) / ndtri(0.05))


@dataclass
class Adviser:
    """Remembers an alarm, so that neither bad data nor one quiet record after it clears the unit."""

    fault: str | None = None
    raised: int = 0  # the flight of the last alarm
    last_safe: int | None = None
    quiet: int = 0
    confirmed: bool = False

    def inspected(self, found: bool) -> None:
        self.confirmed = found
        if not found:
            self.fault = self.last_safe = None

    def advise(
        self,
        verdict: Verdict,
        flight: int,
        last_safe: int | None,
        terms: MaintenanceSection,
        noun: str = "flight",
    ) -> Advice:
        """After number `flight`; `noun` is what that number counts."""
        self._remember(verdict, flight, last_safe)
        risk = f"{100 * terms.risk:g} %"
        if self.fault is not None:
            return self._for_fault(verdict.status, flight, terms.lead_time, risk, noun)
        if verdict.status == "unscored":
            cause = (verdict.reason or "no cause is known").split("; ")[0].rstrip(".")
            return Advice("check data", 0, f"The recording could not be judged: {cause}.")
        if verdict.status == "baseline":
            return Advice("continue", None, "The recording is taken as healthy, as part of the baseline.")
        if last_safe is not None:  # a forecast from other units' lives, or from a trend
            within = max(last_safe - flight, 1)
            why = f"No fault shows, but for a risk under {risk} score it again by {noun} {flight + within}."
            return Advice("continue", within, why)
        return Advice("continue", None, "No fault shows against the healthy baseline.")

    def _remember(self, verdict: Verdict, flight: int, last_safe: int | None) -> None:
        if verdict.status == "alarm":
            named = verdict.component not in (None, "unknown")
            self.fault = f"a fault ({verdict.component})" if named else "a change of unknown cause"
            self.raised, self.quiet = flight, 0
        elif verdict.status == "healthy":
            self.quiet += 1
            if self.quiet >= _CLEARING and not self.confirmed:
                self.fault = self.last_safe = None
        if self.confirmed and self.fault is None:
            self.fault, self.raised = "a crack", flight
        if self.fault is not None and last_safe is not None:
            self.last_safe = last_safe

    def _for_fault(self, status: str, flight: int, lead_time: int, risk: str, noun: str) -> Advice:
        if self.confirmed:
            seen = "An inspection found a crack"
        elif status == "alarm":
            seen = f"The signals show {self.fault}"
        else:
            seen = f"The signals showed {self.fault} at {noun} {self.raised}, which is not yet cleared"
        if self.last_safe is None:
            action = "remove" if self.confirmed else "inspect"
            return Advice(action, 0, f"{seen}, and no forecast says how long the unit will last.")
        left = self.last_safe - flight
        if left <= 0:
            return Advice("remove", 0, f"{seen}, and one more {noun} has a risk of failure over {risk}.")
        why = f"{seen}, and the risk of failure passes {risk} after {noun} {self.last_safe}"
        if self.confirmed:
            return Advice("remove", left, f"{why}.")
        if left <= lead_time:
            return Advice("remove", left, f"{why}, within the lead time of {lead_time}.")
        return Advice("inspect", left - lead_time, f"{why}; a removal takes {lead_time} {noun}s.")
