"""The one type that simulated and measured signals share."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from phm.support import Floats


@dataclass(frozen=True)
class Channel:
    """One signal on its own time base.

    `times` (s) is given where the source has a time for each sample; it may hold gaps. Otherwise samples
    are `1 / rate` apart from `start`. `rate` is the typical rate in Hz, or None where nothing states it.
    `over_range` counts the samples that the instrument marked as beyond its range; they are at the extremes.
    """

    name: str
    values: Floats
    rate: float | None
    unit: str | None = None
    times: Floats | None = None
    start: float = 0.0
    over_range: int = 0

    def time(self) -> Floats:
        if self.times is not None:
            return self.times
        if self.rate is None:
            raise ValueError(f"channel {self.name!r} has no time base")
        return self.start + np.arange(self.values.size, dtype=np.float64) / self.rate


@dataclass(frozen=True)
class Recording:
    """One flight or rig run: channels by role, in SI units (temperature in °C).

    Roles: vibration, current, tacho, angle (motor, rad), position (m, or rad if rotary), speed (input
    shaft, rad/s), load (N), torque (N·m), temperature.
    """

    source: str
    channels: Mapping[str, tuple[Channel, ...]]
    started: datetime | None = None

    def first(self, role: str) -> Channel | None:
        found = self.channels.get(role)
        return found[0] if found else None
