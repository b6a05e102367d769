"""What the monitor says of one flight."""

from dataclasses import dataclass

from phm.support import Floats

Quantiles = tuple[float, float, float]  # 5, 50 and 95 %


@dataclass(frozen=True)
class Assessment:
    """`score` is the evidence over its alarm threshold. Lives are in flights after this one."""

    status: str  # baseline, healthy, alarm or unscored
    score: float | None = None
    component: str | None = None
    reason: str | None = None
    crack_mm: Quantiles | None = None
    rul: Quantiles | None = None
    wear_rul: Quantiles | None = None
    excluded_crack_mm: float | None = None
    critical_crack_mm: float | None = None  # the depth at which life ends
    failure_probability: float | None = None
    last_safe_flight: int | None = None
    outside_training: bool = False
    gear: str | None = None  # the cracked one, where `component` may name only its shaft
    rul_levels: Floats | None = None  # the crack's RUL at each of the metrics' LEVELS
    wear_rul_levels: Floats | None = None
