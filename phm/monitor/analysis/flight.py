"""A flight as the signature monitor sees it: order spectra for each regime of speed and load."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from phm.machine import Machine
from phm.monitor.analysis.stages import watched_stages
from phm.support import Complexes, Floats, InputError

# The spectra that each sensor set uses, the most telling first. "Sensorless" ones take their angle
# from the currents.
SENSOR_SETS = {
    "current": ("sensorless_current", "sensorless_angle"),
    "drive": ("resolver", "current"),
    "vibration": ("vibration",),
    "all": ("vibration", "current", "resolver"),
}
# The columns of a table of regimes. The angle is unbroken within a stretch. Speed is the motor's, in rad/s,
# and current is negative on the less loaded flank. The rod's position, and the rod less the motor, are in
# motor rad. What was not measured is NaN.
STRETCH, CYCLES, SPEED, CURRENT, POSITION, LAG = range(6)
LOAD_POWERS = (0, 2, 3, 4)  # Paris exponents of metals lie from 2 to 4


def stage_prefix(index: int) -> str:
    """What goes before the names of a stage's regimes and spectra."""
    return f"stage{index + 1}_" if index else ""


def angle_source(spectrum: str) -> str:
    """The name of a spectrum's regimes."""
    prefix = spectrum[: spectrum.index("_") + 1] if spectrum.startswith("stage") else ""
    return prefix + ("sensorless" if "sensorless" in spectrum else "resolver")


@dataclass(frozen=True)
class Flight:
    """All that is kept of a recording. It holds no truth.

    Attributes:
        values: scalar indicators. `cycles_N` is the sum over the first stage's mesh cycles of the current
            to the power N.
        regimes: for each stage and source of the angle, [regime, column].
        spectra: for each stage and signal, [regime, fault order].
    """

    values: Mapping[str, float]
    regimes: Mapping[str, Floats]
    spectra: Mapping[str, Complexes]

    def of_stage(self, index: int) -> "Flight":
        """With that stage's regimes and spectra under the first stage's names."""
        prefix = stage_prefix(index)
        return Flight(self.values, prefixed(self.regimes, prefix), prefixed(self.spectra, prefix))

    @classmethod
    def of_strokes(
        cls, values: Mapping[str, float], spectra: Mapping[str, Complexes], machine: Machine
    ) -> "Flight":
        """From format version 1, which kept one spectrum of all the steady extensions."""
        cycles = values["seconds"] * values["speed"] * watched_stages(machine)[0].cycles_per_radian

        def regime(current: str, lag: float) -> Floats:
            return np.array([[0, cycles, values["speed"], values.get(current, math.nan), math.nan, lag]])

        regimes = {
            "resolver": regime("current_mean", values.get("datum", math.nan)),
            "sensorless": regime("sensorless_current_mean", math.nan),
        }
        return cls(values, regimes, {name: spectrum[None] for name, spectrum in spectra.items()})

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {"names": np.array(list(self.values)), "values": np.array(list(self.values.values()))}
        arrays |= {f"regimes/{source}": table for source, table in self.regimes.items()}
        return arrays | {f"spectrum/{name}": spectra for name, spectra in self.spectra.items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], machine: Machine) -> "Flight":
        values = dict(zip(arrays["names"].tolist(), arrays["values"].tolist(), strict=True))
        regimes, spectra = prefixed(arrays, "regimes/"), prefixed(arrays, "spectrum/")
        return cls(values, regimes, spectra) if regimes else cls.of_strokes(values, spectra, machine)


def prefixed(arrays: Mapping[str, np.ndarray], prefix: str) -> dict[str, np.ndarray]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def check_sensor_set(sensors: str) -> None:
    if sensors not in SENSOR_SETS:
        raise InputError(f"no sensor set is named {sensors!r}. Choose from {', '.join(SENSOR_SETS)}.")
