"""Feeding one life's flights, in order, to the signature monitor."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from phm.duty import Duty
from phm.machine import Machine, output_units, with_duty
from phm.monitor.analysis import SENSOR_SETS, Effect, Flight
from phm.monitor.detection import (
    FEWEST_BASELINE_FLIGHTS,
    Assessment,
    ExposureMeter,
    ForecastRequest,
    Model,
    UnitMonitor,
)
from phm.monitor.options import ScoreOptions
from phm.monitor.state.packing import Arrays
from phm.monitor.state.reading import RICHEST_FIRST, Reading
from phm.support import InputError

_SHOWN = (
    "status", "score", "component", "reason", "crack_mm", "excluded_crack_mm", "rul", "wear_rul",
    "failure_probability", "last_safe_flight", "critical_crack_mm",
)  # fmt: skip


def forecast_request(machine: Machine, model: Model, options: ScoreOptions) -> ForecastRequest:
    meter, future = ExposureMeter(model, machine), None
    if options.future_load_kn is not None:
        if output_units(model.machine).rotary:
            raise InputError("a future load in kN does not suit a rotary output. Give a future duty.")
        future = meter.of_load(1e3 * options.future_load_kn)
    if options.future_duty is not None:
        future = meter.of_duty(Duty(with_duty(model.machine, options.future_duty)))
    return ForecastRequest(options.risk, options.horizon, future)


class CrackWatch:
    """With no model and too short a `baseline`, `monitor` is None and indicators judge the gears."""

    def __init__(
        self,
        machine: Machine,
        model: Model | None,
        request: ForecastRequest | None,
        baseline: Sequence[Reading],
    ) -> None:
        self._machine, self._model, self._flown = machine, model, 0
        self._healthy = [
            Flight.from_arrays(each.flight, machine) for each in baseline if each.flight and each.sound
        ]
        self.monitor: UnitMonitor | None = None
        if model:
            self.monitor = UnitMonitor(machine, model.sensors, model, request)
        elif (
            len(self._healthy) >= FEWEST_BASELINE_FLIGHTS
        ):  # the sensors are those that the baseline begins with
            seen = self._healthy[0].spectra.keys()
            self.monitor = UnitMonitor(
                machine, next(name for name in RICHEST_FIRST if set(SENSOR_SETS[name]) <= seen)
            )

    def take_over(self, reading: Reading, baseline: bool) -> None:
        """Have a reading tell of the data as this monitor uses them, where it judges the gears."""
        analysis = reading.analysis
        if reading.flight and (self.monitor or baseline):
            analysis.findings = [finding for finding in analysis.findings if not finding.steadiness]
            analysis.add("used_share", max(reading.used_share, analysis.values.get("used_share", 0.0)))
        elif not reading.sound:
            return
        elif self._model:
            cause = reading.refusal or "it was scored without a model; give it again"
            analysis.report(Effect.UNSOUND, f"the model cannot use this record: {cause}")
        elif self.monitor and not baseline:
            text = "its moves are too short, or its sensors too few or too slow, to judge the gears"
            analysis.report(Effect.INCOMPLETE, text)
        elif reading.for_model and not baseline:
            analysis.report(
                Effect.INCOMPLETE, "it was read for a model, and lacks the gears' indicators; give it again"
            )

    def assess(self, reading: Reading, baseline: bool, flown: int) -> dict[str, Any] | None:
        if not (self.monitor and reading.flight and reading.sound):
            return None
        flight = Flight.from_arrays(reading.flight, self._machine)
        return self._shown(self.monitor.update(flight, baseline, flown - self._flown), flown)

    def inspect(self, crack_mm: float, sd_mm: float, flown: int) -> dict[str, Any]:
        """Take in a crack depth that was measured after `flown` flights."""
        if not (self.monitor and self._model):
            raise InputError("an inspection needs a model of this machine's gears.")
        self.monitor.skip(flown - self._flown)
        self._flown = flown
        return self._shown(self.monitor.inspect(crack_mm, sd_mm), flown)

    def _shown(self, found: Assessment, flown: int) -> dict[str, Any]:
        self._flown = flown
        return {name: np.asarray(getattr(found, name)).tolist() for name in _SHOWN}

    def to_arrays(self) -> Arrays:
        return self.monitor.to_arrays() if self.monitor else {}

    def restore(self, arrays: Arrays) -> None:
        if self.monitor:
            self.monitor.restore(self._healthy, arrays)
            self._flown = int(arrays["number"])
