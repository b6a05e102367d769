"""Follows one unit from flight to flight: departure from health, detection, isolation and prognosis."""

from phm._monitor.assessment import Assessment
from phm._monitor.unit import UnitMonitor

__all__ = ["Assessment", "UnitMonitor"]
