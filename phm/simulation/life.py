"""One simulated unit's life, flight by flight."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from degradation.dynamics import as_built, build_flanks, draw_build, run_in
from phm.duty import Duty
from phm.recordings import Recording
from phm.simulation.damage import FlankWear, GrowingCrack, break_a_sensor
from phm.simulation.recorder import record_flight

OTHER_FAULTS = ("wear", "friction", "sensor")
HEALTHY = "none"
_FRICTION_RANGE = (0.1, 0.3)  # added drag, as a share of the nominal torque


@dataclass
class Life:
    """Iterate to fly. `fault` is HEALTHY, a gear's name, one of OTHER_FAULTS, or several joined by "+".

    A unit's draws depend on the fleet's seed and its own number alone, never on who flies it or when.
    """

    duty: Duty
    seed: int
    unit: int
    fault: str
    outcome: dict[str, Any] = field(default_factory=dict)

    def __iter__(self) -> Iterator[tuple[Recording, dict[str, float]]]:
        """Each flight's recording, and the truth at its end. The flight that ends life leaves no record."""
        return ((record(), truth) for record, truth in self.flights())

    def flights(self) -> Iterator[tuple[Callable[[], Recording], dict[str, float]]]:
        """With a recording made only when called for. Leaving some out changes only the others' noise."""
        duty, machine, actuator = self.duty, self.duty.machine, self.duty.actuator
        making, flying, sensing, cracking, ageing = np.random.default_rng([self.seed, self.unit]).spawn(5)
        faults = self.fault.split("+")
        build = draw_build(actuator, making)
        onset = int(making.integers(*machine.crack.onset_flights, endpoint=True))
        gear = next((fault for fault in faults if fault in duty.sites), None)
        crack = GrowingCrack(duty, gear, build, cracking) if gear else None
        scatter = 10 ** ageing.normal(0, machine.wear.log10_coefficient_sd)
        wear = FlankWear(duty, machine.fleet.abrasive_wear_m2_per_n * scatter) if "wear" in faults else None
        friction = ageing.uniform(*_FRICTION_RANGE) * actuator.input_torque(duty.nominal.load)
        self.outcome = {"fault": self.fault, "onset": None if self.fault == HEALTHY else onset}
        if crack:
            self.outcome |= {"site": crack.crack.site, "tooth": crack.crack.tooth}
            self.outcome |= {"rate_factor": crack.rate_factor, "root_thickness_mm": 1e3 * crack.thickness}

        gears = actuator.gears, as_built(actuator, build).mesh
        flanks, units = build_flanks(*gears, build), actuator.drive_line.units
        last = machine.fleet.most_flights if crack or wear else machine.fleet.healthy_flights
        for flight in range(1, last + 1):
            plan = duty.draw(flying)
            conditions = duty.conditions(plan)
            truth = {
                f"load_{units.load_key}": plan.load / units.load_size,
                "depth_ratio": 0.0,
                "wander": 0.0,
                "wear_used": 0.0,
            }
            if flight == onset and "sensor" in faults:
                build, self.outcome["sensor"] = break_a_sensor(build, ageing)
            if flight >= onset and "friction" in faults:
                conditions = dataclasses.replace(conditions, drag_torque=conditions.drag_torque + friction)
            if flight >= onset and (crack or wear):
                truth["wander"] = crack.wander if crack else 0.0
                ends = {
                    "crack": crack.fly(plan, conditions) if crack else None,
                    "wear": wear.fly(plan, conditions, flanks) if wear else None,
                }
                if ended := [(share, mode) for mode, share in ends.items() if share is not None]:
                    share, self.outcome["ended_by"] = min(ended)
                    self.outcome["end_of_life"] = flight - 1 + share
                    return
                truth["depth_ratio"] = crack.crack.depth_ratio if crack else 0.0
                truth["wear_used"] = wear.used if wear else 0.0
            cracks = (crack.crack,) if crack and flight >= onset else ()
            aged = run_in(build, actuator.mesh, flight)
            flanks = build_flanks(*gears, aged, cracks, wear.gap if wear else None)
            yield partial(record_flight, duty, aged, flanks, plan, conditions, sensing), truth
