"""Feeding a unit's flights, in order, to the signature monitor."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from phm.duty import Duty
from phm.machine import Machine, output_units, with_duty
from phm.monitor.analysis import NEEDED_ROLES, SENSOR_SETS, Analysis, Effect, Flight, reduce_flight
from phm.monitor.detection import (
    FEWEST_BASELINE_FLIGHTS,
    Assessment,
    ExposureMeter,
    ForecastRequest,
    Model,
    UnitMonitor,
)
from phm.monitor.history.entries import Entry, History, flights_flown
from phm.monitor.history.state import read_arrays, write_arrays
from phm.monitor.options import ScoreOptions
from phm.recordings import Recording
from phm.support import Floats, InputError

KEPT = (
    "status", "score", "component", "reason", "crack_mm", "excluded_crack_mm", "rul", "wear_rul",
    "failure_probability", "last_safe_flight",
)  # fmt: skip


_RICHEST_FIRST = ("all", "vibration", "drive", "current")


class CrackWatch:
    """Each reduced flight is also kept in the state folder, so that one that comes late can be slotted in."""

    def __init__(
        self, machine: Machine, model: Model | None, options: ScoreOptions, folder: Path | None
    ) -> None:
        self.model, self._machine, self._folder = model, machine, folder
        load = None if options.future_load_kn is None else 1e3 * options.future_load_kn
        self._outlook, request = [options.risk, options.horizon, load], None
        if model:
            if load is not None and output_units(model.machine).load != "kN":
                raise InputError("a future load in kN does not suit a rotary output. Give a future duty.")
            meter = ExposureMeter(model, machine)
            future = None if load is None else meter.of_load(load)
            if options.future_duty is not None:
                future = meter.of_duty(Duty(with_duty(model.machine, options.future_duty)))
                self._outlook.append(future)
            request = ForecastRequest(options.risk, options.horizon, future)
        self._monitor = UnitMonitor(machine, model.sensors if model else "all", model, request)
        self._used_shares: dict[str, float] = {}
        self._flights: dict[str, Flight] = {}
        self._flown = 0

    def reduce(self, entry: Entry, recording: Recording, analysis: Analysis) -> None:
        entry.reduced = False
        if analysis.effect >= Effect.UNSOUND:
            return
        recorded = (name for name in _RICHEST_FIRST if all(map(recording.channels.get, NEEDED_ROLES[name])))
        sensors = self.model.sensors if self.model else next(recorded, "all")
        try:
            flight = self._flights[entry.digest] = reduce_flight(recording, self._machine, sensors)
        except InputError as error:
            if self.model:
                analysis.report(Effect.UNSOUND, f"the model cannot use this record: {str(error).rstrip('.')}")
            return
        entry.reduced, clock = True, recording.channels[NEEDED_ROLES[sensors][0]][0]
        used = flight.values["seconds"] * (clock.rate or 0) / clock.values.size
        self._used_shares[entry.digest] = min(used, 1.0)
        if self._folder is not None:
            write_arrays(_flight_path(self._folder, entry), flight.to_arrays())

    def take_over(self, entry: Entry, analysis: Analysis) -> None:
        """Have an analysis tell of the data as this monitor uses them, since it judges the gears."""
        if entry.reduced:
            analysis.findings = [finding for finding in analysis.findings if not finding.steadiness]
            shares = self._used_shares.get(entry.digest, 0.0), analysis.values.get("used_share", 0.0)
            analysis.add("used_share", max(shares))
        elif analysis.effect < Effect.UNSOUND and not entry.baseline:
            text = "its moves are too short, or its sensors too few or too slow, to judge the gears"
            analysis.report(Effect.INCOMPLETE, text)

    def _usable(self, entry: Entry) -> bool:
        return entry.sound and (entry.reduced or self.model is not None)  # version 1 had no `reduced`

    def judges_gears(self, life: list[Entry]) -> bool:
        """Without a model, too short a baseline leaves the gears to the indicators' limits."""
        healthy = sum(entry.baseline and self._usable(entry) for entry in life)
        return self.model is not None or healthy >= FEWEST_BASELINE_FLIGHTS

    def _flight(self, entry: Entry) -> Flight:
        if entry.digest in self._flights or self._folder is None:
            return self._flights[entry.digest]
        return Flight.from_arrays(read_arrays(_flight_path(self._folder, entry)), self._machine)

    def advance(self, history: History, asked: Collection[Entry]) -> None:
        """Assess the entries that are new. If the past has changed, go through the whole life again.

        So too if an entry in `asked` was assessed for another risk, horizon or load.
        """
        life = history.life()
        if not self.judges_gears(life):
            return
        if not self.model:  # the sensors are those that the baseline begins with
            seen = self._flight(next(each for each in life if each.baseline and self._usable(each))).spectra
            sensors = next(name for name in _RICHEST_FIRST if set(SENSOR_SETS[name]) <= seen.keys())
            self._monitor = UnitMonitor(self._machine, sensors)
        steps = list(zip(life, flights_flown(life), strict=True))
        done = max((index + 1 for index, entry in enumerate(life) if entry.assessment), default=0)
        if not all(self._stands(entry, flown, entry in asked) for entry, flown in steps[:done]):
            done = 0
        # Version 1 kept another monitor's sums. Its flights are gone through again, and their verdicts stand.
        resumed = done if "healthy_numbers" in history.monitor else 0
        if resumed:
            healthy = [self._flight(entry) for entry in life[:done] if entry.baseline and self._usable(entry)]
            self._monitor.restore(healthy, history.monitor)
            self._flown = steps[done - 1][1]
        for index, (entry, flown) in enumerate(steps[resumed:], start=resumed):
            stored, entry.assessment = entry.assessment, None
            if self._usable(entry):
                found = self._monitor.update(self._flight(entry), entry.baseline, flown - self._flown)
                self._keep(entry, flown, found)
            for crack_mm, sd_mm in entry.inspections:
                self._take_inspection(entry, flown, crack_mm, sd_mm)
            if index < done:
                entry.assessment = stored
        history.monitor = self._monitor.to_arrays()

    def _stands(self, entry: Entry, flown: int, asked: bool) -> bool:
        if entry.assessment is None:
            return not self._usable(entry)
        same_request = not asked or entry.assessment["outlook"] == self._outlook
        return same_request and entry.assessment["basis"] == [flown, entry.baseline, entry.sound]

    def inspect(self, history: History, crack_mm: float, sd_mm: float) -> None:
        """Take in a crack depth that was measured after the last entry."""
        life = [entry for entry in history.life() if not entry.copy]
        if not life:
            raise InputError("an inspection needs flights before it. Score them first.")
        self._take_inspection(life[-1], flights_flown(life)[-1], crack_mm, sd_mm)
        life[-1].inspections.append([crack_mm, sd_mm])
        history.monitor = self._monitor.to_arrays()

    def _take_inspection(self, entry: Entry, flown: int, crack_mm: float, sd_mm: float) -> None:
        self._monitor.skip(flown - self._flown)
        self._keep(entry, flown, self._monitor.inspect(crack_mm, sd_mm))

    def _keep(self, entry: Entry, flown: int, found: Assessment) -> None:
        self._flown = flown
        entry.assessment = {name: np.asarray(getattr(found, name)).tolist() for name in KEPT}
        entry.assessment |= {"basis": [flown, entry.baseline, entry.sound], "outlook": self._outlook}

    def teeth(self) -> Floats:
        return self._monitor.tooth_evidence()


def _flight_path(folder: Path, entry: Entry) -> Path:
    return folder / "flights" / f"{Path(entry.digest).name[:24]}.npz"
