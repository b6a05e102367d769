"""The verdict on one stage, once its baseline is known: healthy, or which fault. A model adds a size."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from phm.machine import Machine
from phm.monitor.analysis import SENSOR_SETS, Flight, WatchedStage, prefixed
from phm.monitor.detection.assessment import Assessment
from phm.monitor.detection.bands import GearChange, greatest_energy, order_weights
from phm.monitor.detection.crack_estimate import CrackEstimate
from phm.monitor.detection.crack_search import CrackMatch, CrackSearch
from phm.monitor.detection.drift import Changes, Drift
from phm.monitor.detection.exposure import ExposureMeter
from phm.monitor.detection.isolation import (
    LAG_GAUGE,
    SENSOR_GAUGES,
    faulty_sensor,
    gauge_changes,
    novelty,
    trusted_lag_weight,
)
from phm.monitor.detection.ledger import Ledger
from phm.monitor.detection.model import Model, stage_models
from phm.monitor.detection.signature import Departure, UnitSignature
from phm.support import Floats

_FALSE_ALARM_RATE = 1e-5  # in a flight, without a model; as a model's by default
_HOLD = 0.7  # an alarm stands until its score falls below this, so that it does not flicker
_SURE = 1.4  # a score that no healthy unit of the tuning fleets reached
_SETTLED, _REVIEW_FLIGHTS = 2.0, 8  # above this score a crack's gear is reviewed only now and then, for speed
_LEAST_USED = 0.3  # of a flight's engagements; with less at familiar points, it is another duty
_DANGEROUS = 0.55  # of the depth that ends life; from there about a fifth of a crack's life is left
_NEWBORN = 1.4  # of the first depth; a crack may have just appeared, and grows this much before it shows
_DANGEROUS_CHANGE = 0.3  # of the tooth errors' pattern; about what such a crack adds to grade 6 teeth
_MOST_REVERSED = 0.25  # of the usual flank's fatigue damage, that the other may take and be left unwatched
# Shares of a worn-out gearbox's lost motion. A deep crack adds a little too; far too much is not wear.
_LEAST_WEAR, _LEAST_WEAR_BESIDE_CRACK, _MOST_WEAR = 0.03, 0.2, 10.0
_USUAL_WEAR = 0.01  # motor rad of lost motion when worn out, where no model says: 70 µm on a small sun
_NAMING_EASE = 1.75  # of lost motion's threshold, once the spectrum has surely changed and only needs a name
_WEAR_MARGIN = 1.25  # of a crack's threshold under known wear, which can mimic one; tuned
_BOTH_FLANKS = "the load works both flanks about equally, and only the more loaded one is watched"
_WEAR_HIDES = "wear can hide a root crack, so inspect the tooth roots too"
_BLIND = "the flights so far cannot rule out a dangerous crack; record longer, faster moves under more load"


class Diagnosis:
    """Raises InputError if the healthy `flights` hold too little to learn from."""

    def __init__(
        self,
        machine: Machine,
        stage: WatchedStage,
        sensors: str,
        model: Model | None,
        flights: Sequence[Flight],
        numbers: Sequence[int],
    ) -> None:
        self.stage, self._sensors, self._faults = stage, sensors, stage.faults
        self.signature = signature = UnitSignature(machine, stage, sensors, flights)
        self.power = signature.power
        self._meter = ExposureMeter(model, machine) if model else None
        gauges = np.array([self._gauges(flight) for flight in flights])
        self._gauge_means, self._gauge_weights = gauges.mean(axis=0), 1 / (gauges.var(axis=0, ddof=1) + 1e-14)
        self.ledger = Ledger(len(flights))
        for flight, departure, number in zip(flights, signature.baseline, numbers, strict=True):
            self._enter(flight, departure, number)
        self._weights = order_weights(self.ledger, self.power)
        usual, reversed_ = (
            np.nansum([each.values.get(name, 0) for each in flights])
            for name in ("cycles_3", "reversed_cycles_3")
        )
        self._both_flanks = reversed_ > _MOST_REVERSED * usual

        rate = (model.false_alarm_rate if model else _FALSE_ALARM_RATE) / len(machine.stage)
        self.model = model = model and stage_models(model)[stage.index]
        self._misfit, templates = None, None
        self.crack: CrackEstimate | None = None
        if model and not model.reference.speeds[0] <= signature.speed <= model.reference.speeds[-1]:
            slowest, fastest = model.reference.speeds[[0, -1]]
            self._misfit = (
                f"no crack size, as {signature.speed:.0f} rad/s is outside the model's "
                f"{slowest:.0f} to {fastest:.0f} rad/s"
            )
        elif model:
            self.crack = CrackEstimate(model, self.ledger, signature, self._faults, self._weights)
            templates = [
                self.crack.templates[np.equal(stage.gear_of_site, gear)] for gear in range(len(stage.gears))
            ]
        gusty = "vibration" not in SENSOR_SETS[sensors]
        self._search = CrackSearch(self._faults, signature, templates, rate, gusty)
        self.change: GearChange | None = None  # the one that is taken for a crack
        self.wearing = self._sure = False
        self.crack_score = 0.0  # the latest evidence of it, as against that in other stages
        self._has_rivals = len(machine.stage) > 1

    def _gauges(self, flight: Flight) -> list[float]:
        """With vibration alone, the other sensors give only the angle and the load."""
        watched = {"current": ("phase_sum",), "vibration": ()}.get(self._sensors, SENSOR_GAUGES)
        return [flight.values.get(name, math.nan) if name in watched else math.nan for name in SENSOR_GAUGES]

    def _enter(self, flight: Flight, departure: Departure, number: int) -> None:
        lag, lag_weight = departure.lag
        lag_weight = trusted_lag_weight(self.ledger, lag, lag_weight)
        gauges = np.append(
            self._gauges(flight) - self._gauge_means, math.nan if self._sensors == "vibration" else lag
        )
        row = {"residual": departure.residual, "weight": departure.weight, "expected": departure.expected}
        weights = np.where(np.isfinite(gauges), np.append(self._gauge_weights, lag_weight), 0.0)
        exposure = self._meter.of_flight(flight) if self._meter else 1.0
        row |= {"gauges": np.nan_to_num(gauges), "gauge_weight": weights}
        self.ledger.add({**row, "number": number, "exposure": exposure})

    def add(self, flight: Flight, number: int) -> str | None:
        """Enter a flight in the ledger, or say why it cannot be judged."""
        if not set(SENSOR_SETS[self._sensors]) <= flight.of_stage(self.stage.index).spectra.keys():
            return "it lacks a channel that the baseline had, or moves of several motor turns; record those"
        departure = self.signature.compare(flight)
        if departure.used_share < _LEAST_USED:
            return "its speed, load or direction is too far from the baseline's; add healthy flights like it"
        self._enter(flight, departure, number)
        return None

    def judge(self, number: int) -> Assessment:
        """The verdict after the ledger's newest flight."""
        ledger, crack = self.ledger, self.crack
        gauges, gauge_scores = gauge_changes(ledger)
        sensor = faulty_sensor(ledger, gauges, gauge_scores, "vibration" in SENSOR_SETS[self._sensors])
        novel, motion = novelty(ledger, self._faults.orders, self.power), gauge_scores[LAG_GAUGE]
        if novel > 1 and not self.change:
            motion *= _NAMING_EASE
        worn_out = self.model.reference.wear_lost_motion[-1] if self.model else _USUAL_WEAR
        worn = -gauges[LAG_GAUGE] / worn_out if worn_out > 0 else 0.0
        if motion > 1 and abs(worn) > _MOST_WEAR:
            sensor = sensor or "position"
        least = _LEAST_WEAR_BESIDE_CRACK if self.change else _LEAST_WEAR
        if sensor is None and motion > 1 and worn > least:
            self.wearing = True
        elif motion < _HOLD / _NAMING_EASE:
            self.wearing = False

        crack_score, changes = self._follow_crack(number) if sensor is None else (0.0, None)
        if crack_score and self.change and self._has_rivals:
            self.crack_score = crack_score * self.change.locality()
        score = float(max(crack_score, novel, motion if abs(worn) > _LEAST_WEAR else 0.0))
        status, component, reason = self._name(score, sensor, friction=motion > 1 and worn < -_LEAST_WEAR)
        excluded = None
        if changes and not self.change:
            excluded, doubt = self._excluded(changes)
            if status == "healthy" and doubt:
                status, reason = "unscored", doubt
            elif component == "wear":
                reason = f"{reason}; {_WEAR_HIDES}"
        outside = crack.outside if crack else None
        if crack and crack.filter and crack.odd_growth:
            outside = outside or "this crack grows unlike the training fleet's"
        remarks = (reason, self._misfit, outside and f"outside what the model was trained on: {outside}")
        return Assessment(
            status, score, component, "; ".join(filter(None, remarks)) or None,
            excluded_crack_mm=excluded, outside_training=bool(outside or self._misfit), gear=self.gear,
        )  # fmt: skip

    def _excluded(self, changes: Changes) -> tuple[float | None, str | None]:
        """The depth in mm that the evidence rules out, and the reason if that leaves a dangerous crack."""
        if self.model and self.crack:
            settings = self.model.machine.crack
            depth = max(self.crack.excluded_depth(changes), _NEWBORN * settings.initial_depth_ratio)
            excluded: float | None = 1e3 * depth * float(self.model.reference.thickness[0])
            blind = depth > _DANGEROUS * settings.final_depth_ratio
        else:
            weights = (self._faults.own[0] * self._weights)[None]
            energy = greatest_energy(changes, weights, 1.28)  # one-sided 90 %
            excluded, blind = None, bool(energy > _DANGEROUS_CHANGE**2 * weights @ self.power)
        if self._both_flanks:
            return excluded, _BOTH_FLANKS
        if not blind:
            return excluded, None
        return excluded, _BLIND + ("" if "vibration" in SENSOR_SETS[self._sensors] else ", or vibration")

    def _follow_crack(self, number: int) -> tuple[float, Changes | None]:
        """Returns the evidence of a crack over its threshold, and the changes if they were searched."""
        # The search may come to take a deep crack for drift, so a sure one is held against the old level.
        held, changes, anew = self.change.strength() if self.change and self._sure else 0.0, None, False
        score, site = held, self.crack.site if self.crack else 0
        if held < _SETTLED or number % _REVIEW_FLIGHTS == 0:
            changes = Drift(self.ledger, self.ledger.flights, self.power, self._search.witnesses[0]).changes()
            match = self._search.likeliest(
                changes, self._search.search(changes), self.change.gear if self.change else None
            )
            found = match.score / (_WEAR_MARGIN if self.wearing else 1)
            score, self._sure = max(held, found), self._sure or found > _SURE
            if anew := found > 1 and (self.change is None or self._is_another(match)):
                first = self.ledger.flights - math.ceil(2 * changes.age[match.change])
                first = min(first, self.change.onset) if self.change else first
                self._take_for_crack(match.gear, max(first, self.ledger.baseline_flights))
                site = self.stage.gear_of_site.index(match.gear) + int(match.template_scores.argmax())
        if self.change and score < _HOLD:
            self.change, self._sure = None, False
            if self.crack and not self.crack.inspected:
                self.crack.drop()
        if self.change and self.crack:
            self.crack.follow(self.change, site, self.wearing, number, anew)
        return score, changes

    def _is_another(self, match: CrackMatch) -> bool:
        """Whether to name another gear. A deep crack's side effects may favour any gear by turns."""
        return bool(
            self.change
            and match.gear != self.change.gear
            and (match.gear == 0 or self.change.strength() < 2 * _SETTLED)
        )

    def _take_for_crack(self, gear: int, onset: int) -> None:
        self.change = GearChange(self.ledger, self._faults, self.power, gear, onset)

    @property
    def gear(self) -> str | None:
        """The one that is taken to be cracked."""
        if self.change:
            return self.stage.gears[self.change.gear]
        return (
            self.stage.gears[self.stage.gear_of_site[self.crack.site]]
            if self.crack and self.crack.filter
            else None
        )

    def _name(self, score: float, sensor: str | None, friction: bool) -> tuple[str, str | None, str | None]:
        broken = f"the {sensor} sensor has changed since the baseline; check it"
        if gear := self.gear:
            component = self.stage.components[index := self.stage.gears.index(gear)]
            if not self.change:
                return "alarm", component, "an inspection found a crack that the signals do not yet show"
            periods = self._faults.periods
            twins = [
                name
                for name, period in zip(self.stage.gears, periods, strict=True)
                if period == periods[index]
            ]
            remarks = (
                f"root crack in a {gear} tooth"
                if gear == component
                else f"root crack in a tooth of the {gear} gear",
                len(twins) > 1
                and f"with these tooth counts {' and '.join(twins)} cracks look alike, so inspect both",
                self.wearing and "the flanks are wearing too",
                sensor and broken,
            )
            return "alarm", component, "; ".join(each for each in remarks if each)
        if sensor:
            return "unscored", f"{sensor} sensor", broken
        if self.wearing:
            return "alarm", "wear", "lost motion between motor and rod is growing, as with flank wear"
        if friction:
            return "alarm", "friction", "the motor draws more current than the load on the gears explains"
        if score > 1:
            return "alarm", "unknown", "the signature has changed, but not as any known fault would change it"
        return "healthy", None, None

    def without_evidence(self, note: str, outside: bool = False) -> Assessment:
        """The verdict when the signals add nothing. A fault that is known stays an alarm."""
        status, component, reason = self._name(0.0, None, friction=False)
        if status != "alarm":
            return Assessment("unscored", reason=note, outside_training=outside)
        return Assessment(
            status, None, component, f"{reason}; {note}", outside_training=outside, gear=self.gear
        )

    def tooth_evidence(self) -> Floats:
        if self.ledger.flights == self.ledger.baseline_flights:
            return np.empty(0)
        if self.change:
            return self._search.tooth_scores(self.change.gear, *self.change.recent())
        changes = Drift(self.ledger, self.ledger.flights, self.power, self._search.witnesses[0]).changes()
        return self._search.tooth_scores(0, changes.value[-1], changes.variance[-1])

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {f"ledger/{name}": sums for name, sums in self.ledger.to_arrays().items()}
        if self.change:
            arrays["change"] = np.array([self.change.gear, self.change.onset, self._sure])
        arrays["crack_score"] = np.array(self.crack_score)
        return arrays | {"wearing": np.array(self.wearing)} | (self.crack.to_arrays() if self.crack else {})

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.ledger.restore(prefixed(arrays, "ledger/"))
        self.wearing, self.crack_score = bool(arrays["wearing"]), float(arrays["crack_score"])
        if "change" in arrays:
            gear, onset, sure = arrays["change"].tolist()
            self._take_for_crack(gear, onset)
            self._sure = bool(sure)
        if self.crack:
            self.crack.restore(arrays)
