"""What the analysis of one recording yields."""

from dataclasses import dataclass, field
from enum import Enum, IntEnum

import numpy as np

POOLED_RECORDS = 5  # judged: two odd ones then pass, and a lasting change shows in its third record


class Effect(IntEnum):
    """What a finding does to the verdict. Each includes those before it."""

    NOTE = 0
    INCOMPLETE = 1  # the record cannot be called healthy
    UNSOUND = 2  # nor serve as baseline, though its sound sensors may still raise an alarm
    STOP = 3  # nothing in it is judged


@dataclass(frozen=True)
class Finding:
    """The result of a check on the data; `sensor` names a faulty one.

    One of `steadiness` is about the long, one-way running that indicators need and the signature does not.
    """

    effect: Effect
    text: str
    sensor: str | None = None
    steadiness: bool = False


class Kind(Enum):
    """What a rise in an indicator points to."""

    LEVEL = "level"
    GEAR = "gear"
    DEPARTURE = "departure"
    BEARING = "bearing"
    WINDING = "winding"
    DRIVE = "drive"


@dataclass(frozen=True)
class Watch:
    """How an indicator is held against the baseline.

    `scatter` is the SD of its logarithm between healthy records, `speed_power` its exponent of speed, and
    `roughness` how far resonances move it, in scatters: all as assumed before any baseline is seen. Its limit
    is never below `floor`. `noise` names the indicator that says how much of it is noise left by averaging.
    It is `pooled` where the record is too short to show it alone, and the median of several is judged.
    """

    kind: Kind
    component: str | None = None
    scatter: float = 0.075
    speed_power: float = 0.0
    roughness: float = 1.0
    floor: float = 0.0
    noise: str | None = None
    pooled: bool = False


@dataclass
class Analysis:
    """Filled in step by step.

    `curves` are for plots; `signatures` and `spectra` are compared with healthy ones.
    """

    values: dict[str, float] = field(default_factory=dict)
    watches: dict[str, Watch] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    signatures: dict[str, np.ndarray] = field(default_factory=dict)
    spectra: dict[str, np.ndarray] = field(default_factory=dict)
    curves: dict[str, np.ndarray] = field(default_factory=dict)
    clues: list[str] = field(default_factory=list)  # told with an alarm that names no component
    levels_count: bool = True  # False once the vibration is found not to be this machine's
    bearing_faults: dict[str, str | None] = field(default_factory=dict)

    @property
    def effect(self) -> Effect:
        return max((finding.effect for finding in self.findings), default=Effect.NOTE)

    def report(self, effect: Effect, text: str, sensor: str | None = None, steadiness: bool = False) -> None:
        finding = Finding(effect, text, sensor, steadiness)
        if finding not in self.findings:
            self.findings.append(finding)

    def add(self, name: str, value: float, watch: Watch | None = None) -> None:
        self.values[name] = float(value)
        if watch is not None:
            self.watches[name] = watch
