"""One unit's signature monitor: it takes flights in order and never looks ahead."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from phm.machine import Machine
from phm.monitor.analysis import SENSOR_SETS, Flight, WatchedStage, prefixed, stage_prefix, watched_stages
from phm.monitor.detection.assessment import Assessment
from phm.monitor.detection.diagnosis import Diagnosis
from phm.monitor.detection.forecast import ForecastRequest, forecast
from phm.monitor.detection.model import Model
from phm.support import Floats, InputError

FEWEST_BASELINE_FLIGHTS = 10  # judged: fewer cannot show how a signature varies with speed and load


class UnitMonitor:
    """Finds and names faults from the `sensors` of one of SENSOR_SETS. A `model` adds size and life."""

    def __init__(
        self,
        machine: Machine,
        sensors: str,
        model: Model | None = None,
        request: ForecastRequest | None = None,
    ) -> None:
        self._machine, self._sensors, self._model = machine, sensors, model
        self._request, self._number = request or ForecastRequest(), 0
        self._healthy: list[Flight] = []
        self._numbers: list[int] = []  # of the healthy flights
        self._stages = watched_stages(machine)
        self._learned: list[Diagnosis | str] = []  # for each stage; or why the flights make it no baseline
        self._latest: Assessment | None = None  # of the flight just flown, before any forecast

    @property
    def diagnosis(self) -> Diagnosis | None:
        """That of the stage with the plainest crack, or else the first. A crack echoes in the others."""
        found = [each for each in self._learned if isinstance(each, Diagnosis)]
        return max(
            found, key=lambda each: (bool(each.gear), bool(each.gear) * each.crack_score), default=None
        )

    def skip(self, flights: int = 1) -> None:
        """Count flights that were flown but left no usable recording."""
        self._number += flights
        self._latest = None if flights else self._latest

    def update(self, flight: Flight, baseline: bool, flights_since_last: int = 1) -> Assessment:
        # With 0 flights since the last, this is another file of the same flight.
        self._number += max(flights_since_last, 0 if self._number else 1)
        self._latest = None
        if baseline:
            self._learned = []  # if it is named late, what came between is judged no further
            if set(SENSOR_SETS[self._sensors]) <= flight.spectra.keys():
                self._healthy.append(flight)
                self._numbers.append(self._number)
            return Assessment("baseline")
        self._learn()
        verdicts = [self._judge(each, flight) for each in self._learned]
        if not (diagnosis := self.diagnosis):
            return verdicts[0]
        self._latest = _combined(verdicts, diagnosis.stage.index)
        return self._with_forecast(self._latest, diagnosis)

    def _judge(self, diagnosis: Diagnosis | str, flight: Flight) -> Assessment:
        if isinstance(diagnosis, str):
            return Assessment("unscored", reason=diagnosis)
        if refusal := diagnosis.add(flight, self._number):
            return diagnosis.without_evidence(refusal, outside=True)
        return diagnosis.judge(self._number)

    def inspect(self, crack_mm: float, sd_mm: float) -> Assessment:
        """Take in a crack depth that was measured after the latest flight, in the stage of `diagnosis`."""
        self._learn()
        if not (diagnosis := self.diagnosis):
            raise InputError(
                f"an inspection needs a baseline of {FEWEST_BASELINE_FLIGHTS} flights before it."
            )
        if not (crack := diagnosis.crack):
            raise InputError(
                "an inspection needs a model that covers this unit's speed. Train one on its duty."
            )
        if not (0 <= crack_mm < 1e3 * crack.thickness and 0 < sd_mm < math.inf):
            raise InputError(
                f"an inspected crack must be from 0 to {1e3 * crack.thickness:.3g} mm deep "
                "(the root's thickness), with a standard deviation above 0."
            )
        if not crack.inspect(crack_mm * 1e-3, sd_mm * 1e-3, self._number):
            diagnosis.change = None
        if crack_mm <= sd_mm:  # it may have missed one, so the signals keep their say
            note = "an inspection found no crack" + (
                ", but may have missed this one" if diagnosis.gear else ""
            )
            latest = self._latest or diagnosis.without_evidence("this flight left no evidence")
            reason = "; ".join(filter(None, (latest.reason, note)))
            return self._with_forecast(dataclasses.replace(latest, reason=reason), diagnosis)
        return self._with_forecast(
            diagnosis.without_evidence(f"an inspection found {crack_mm:g} mm"), diagnosis
        )

    def tooth_evidence(self) -> Floats:
        """Standard deviations of crack evidence for each tooth that the signals can tell apart."""
        return self.diagnosis.tooth_evidence() if self.diagnosis else np.empty(0)

    def _learn(self) -> None:
        self._learned = self._learned or [self._diagnosis(stage) for stage in self._stages]

    def _diagnosis(self, stage: WatchedStage) -> Diagnosis | str:
        names = set(SENSOR_SETS[self._sensors])
        rows = [
            row
            for row, each in enumerate(self._healthy)
            if names <= each.of_stage(stage.index).spectra.keys()
        ]
        if len(rows) < FEWEST_BASELINE_FLIGHTS:
            turns = 3 * stage.faults.hop / float(stage.turn)
            moves = f" with moves of {turns:.0f} motor turns" if len(rows) < len(self._healthy) else ""
            needed = f"at least {FEWEST_BASELINE_FLIGHTS} healthy flights{moves}"
            return f"the monitor needs {needed} as a baseline, and has {len(rows)}"
        flights, numbers = [self._healthy[row] for row in rows], [self._numbers[row] for row in rows]
        try:
            return Diagnosis(self._machine, stage, self._sensors, self._model, flights, numbers)
        except InputError as error:
            return str(error)

    def _with_forecast(self, verdict: Assessment, diagnosis: Diagnosis) -> Assessment:
        if diagnosis.model is None:
            return verdict
        if diagnosis.crack:
            diagnosis.crack.advance(self._number)
        return dataclasses.replace(
            verdict, **forecast(diagnosis.model, diagnosis, self._request, self._number)
        )

    def to_arrays(self) -> dict[str, np.ndarray]:
        """With the healthy flights, all that `restore` needs to carry on exactly where this monitor is."""
        arrays = {"number": np.array(self._number), "healthy_numbers": np.array(self._numbers, dtype=int)}
        for index, each in enumerate(self._learned):
            if isinstance(each, Diagnosis):
                arrays |= {stage_prefix(index) + name: array for name, array in each.to_arrays().items()}
        return arrays

    def restore(self, healthy: Sequence[Flight], arrays: Mapping[str, np.ndarray]) -> None:
        """Take up what `to_arrays` gave, in a monitor that has seen no flights."""
        self._number, self._numbers = int(arrays["number"]), arrays["healthy_numbers"].tolist()
        self._healthy = list(healthy)
        if any(name.endswith("wearing") for name in arrays):
            self._learn()
        for index, each in enumerate(self._learned):
            if isinstance(each, Diagnosis):
                each.restore(prefixed(arrays, stage_prefix(index)))


def _combined(verdicts: Sequence[Assessment], leading: int) -> Assessment:
    """One verdict from the stages'. A unit is healthy only if every stage is."""
    if len(verdicts) == 1:
        return verdicts[0]

    def gravity(index: int) -> tuple[bool, ...]:
        each = verdicts[index]
        named = each.component not in (None, "unknown")
        return bool(each.gear) and index == leading, named, each.status == "alarm", each.status == "unscored"

    index = max(range(len(verdicts)), key=gravity)
    chosen, bounds = verdicts[index], [each.excluded_crack_mm for each in verdicts]
    reason = (
        f"stage {index + 1}: {chosen.reason}"
        if chosen.status == "unscored" and not chosen.component
        else chosen.reason
    )
    if echoes := [each.component for each in verdicts if each.gear and each.component != chosen.component]:
        reason = (
            f"{reason}; weaker signs in {' and '.join(map(str, echoes))} may be its echo or another crack"
        )
    return dataclasses.replace(
        chosen,
        score=max((each.score for each in verdicts if each.score is not None), default=None),
        reason=reason,
        excluded_crack_mm=None if None in bounds else max(filter(None, bounds)),
        outside_training=any(each.outside_training for each in verdicts),
    )
