"""One recording on its own: checked, and reduced to indicators and spectra."""

from phm.monitor.analysis.backlash import recorded_backlash
from phm.monitor.analysis.flight import (
    CURRENT,
    CYCLES,
    LAG,
    LOAD_POWERS,
    POSITION,
    SENSOR_SETS,
    SPEED,
    STRETCH,
    Flight,
    angle_source,
    check_sensor_set,
    prefixed,
    stage_prefix,
)
from phm.monitor.analysis.parts import fault_lines, machine_bearings, machine_kinematics
from phm.monitor.analysis.pooling import Piece, pooled_analysis, pooled_flight
from phm.monitor.analysis.reduction import NEEDED_ROLES, NoMoveError, reduce_flight, richest_flight
from phm.monitor.analysis.results import POOLED_RECORDS, Analysis, Effect, Finding, Kind, Watch
from phm.monitor.analysis.stages import WatchedStage, watched_stages
from phm.monitor.analysis.steps import Indicator, analyse
from phm.monitor.analysis.travel import Travel, recorded_travel

__all__ = [
    "CURRENT", "CYCLES", "LAG", "LOAD_POWERS", "NEEDED_ROLES", "POOLED_RECORDS", "POSITION", "SENSOR_SETS",
    "SPEED", "STRETCH", "Analysis", "Effect", "Finding", "Flight", "Indicator", "Kind", "NoMoveError",
    "Piece", "Travel", "Watch", "WatchedStage", "analyse", "angle_source", "check_sensor_set", "fault_lines",
    "machine_bearings", "machine_kinematics", "pooled_analysis", "pooled_flight", "prefixed",
    "recorded_backlash", "recorded_travel", "reduce_flight", "richest_flight", "stage_prefix",
    "watched_stages",
]  # fmt: skip
