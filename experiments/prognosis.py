"""Detection, remaining life and isolation on simulated fleets: the tables of docs/validation-prognosis.md.

    python experiments/prognosis.py FOLDER [--only NAME,...]

It also draws the README's picture. Fleets are kept in FOLDER, so a second run simulates nothing. Tune on
the training fleets, or on seeds from 100 up, never on the fleets that are reported.
"""

import argparse
from dataclasses import dataclass, field
from functools import cache, partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import pandas as pd

from phm import Evaluation, Fleet, Model, evaluate, load_machine, plot_evaluation, simulate, train
from phm.machine import with_overrides
from phm.report import Plot

SENSORS = ("vibration", "drive", "current")
TRAINS = ("two-stage", "rotary", "spur-rig")
PICTURE = Path(__file__).parents[1] / "docs" / "img" / "typical-life.png"
HABITS = (
    "mesh.pin_error_sd_um", "mesh.sun_runout_sd_um", "mesh.planet_runout_sd_um", "mesh.run_in_share",
    "motor.torque_constant_drift_per_k", "motor.inverter_ripple_nm", "drive_line.screw_ripple",
    "drive_line.ball_pass_ripple", "sensors.position_gain_sd", "sensors.position_bow_sd_mm",
    "sensors.position_drift_per_k", "sensors.housing_mode_sd", "sensors.housing_mode_drift_per_k",
)  # fmt: skip


@dataclass(frozen=True)
class Case:
    preset: str
    seed: int
    units: int
    healthy: int
    changes: dict[str, Any] = field(default_factory=dict)
    faults: tuple[str, ...] = ("sun",)
    sensors: tuple[str, ...] = ("vibration",)
    trained_on: str | None = None  # another preset


def habits(scale: float) -> dict[str, Any]:
    """All of the hardware's habits at once."""
    rig = load_machine("rig")
    modes = [mode.model_dump() | {"gain": scale * mode.gain} for mode in rig.sensors.housing_modes]
    return {key: scale * attrgetter(key)(rig) for key in HABITS} | {
        "sensors.housing_modes": modes,
        "drive_line.stiffness_range": [end**scale for end in rig.drive_line.stiffness_range],
        "drive_line.screw_stiffness_kn_per_mm": rig.drive_line.screw_stiffness_kn_per_mm / scale,
    }


def training(preset: str) -> Case:
    return Case(preset, 1, 8, 1, faults=CASES[preset].faults) if preset in TRAINS else Case(preset, 1, 16, 2)


CASES = {
    "flap": Case("flap", 2, 60, 20, sensors=SENSORS),
    "rig": Case("rig", 21, 60, 20, sensors=SENSORS),  # its seeds 2 and 5 were used for tuning
    "surface": Case("surface", 2, 60, 20, sensors=SENSORS),
    "flight": Case("flight", 2, 26, 6, sensors=SENSORS),
    "two-stage": Case("two-stage", 2, 28, 4, faults=("driver", "sun"), sensors=SENSORS[:2]),
    "rotary": Case("rotary", 2, 28, 4, sensors=SENSORS[:2]),
    "spur-rig": Case("spur-rig", 2, 24, 4),
    "halved": Case("flap", 3, 8, 2, habits(0.5)),
    "doubled": Case("flap", 4, 8, 2, habits(2.0)),
    "flight-on-rig": Case("rig", 22, 8, 2, trained_on="flight"),
    "rig-on-flap": Case("flap", 5, 8, 2, trained_on="rig"),
    "flap-on-surface": Case("surface", 7, 8, 2, trained_on="flap"),
    "faults": Case(
        "flight", 11, 10, 0, {"fleet.most_flights": 500, "fleet.healthy_flights": 120},
        ("planet", "ring", "wear", "friction", "sensor"), ("all",),
    ),
    "wear": Case("flight", 12, 8, 0, faults=("sun+wear",), sensors=("all",)),
}  # fmt: skip


def fleet_of(case: Case, folder: Path, workers: int | None) -> Fleet:
    machine = with_overrides(load_machine(case.preset), case.changes)
    counts = {"units": case.units, "healthy": case.healthy, "seed": case.seed}
    return simulate(
        machine, folder / f"{case.preset}-{case.seed}", **counts, faults=case.faults, workers=workers
    )


def percent(result: Evaluation, name: str, interval: bool = False) -> str:
    low, high = (100 * bound for bound in result.intervals[name])
    return f"{100 * result.metrics[name]:.1f}" + (f" ({low:.1f} to {high:.1f})" if interval else "")


def draw_typical_life(result: Evaluation) -> None:
    """The unit whose RUL error is the middle one, not the best."""
    ranked = result.units.dropna(subset="rul_error").sort_values("rul_error")
    unit = ranked["unit"].iloc[len(ranked) // 2]
    Plot("", "", partial(plot_evaluation, result, f"unit: {unit}")).save(PICTURE, dpi=100)


def report(name: str, sensors: str, result: Evaluation) -> None:
    figures, flights = result.metrics, result.flights
    shares = [percent(result, key, True) for key in ("detection_depth_ratio", "rul_error", "coverage_90")]
    forecasts = flights.dropna(subset=["rul_p05", "true_rul"])
    shares.append(f"{100 * (forecasts['true_rul'] < forecasts['rul_p05']).mean():.1f}")
    shares += [
        percent(result, f"{key}_share") for key in ("unscored", "excluded_exceeded", "outside_training")
    ]
    shares.append(f"{100 * flights['true_depth_ratio'][flights['status'] == 'healthy'].max():.0f}")
    alarms = f"{figures['false_alarms_per_1000_flights']:.2f}"
    print("|", " | ".join([name, sensors, str(figures["missed"]), alarms, *shares]), "|")
    print(
        result.methods.round(3),
        result.policies.round(3),
        f"Named rightly: {percent(result, 'isolation_accuracy')} %",
        sep="\n",
        flush=True,
    )
    if (name, sensors) == ("flap", "vibration"):
        draw_typical_life(result)
    if name in TRAINS:
        print(
            result.confusion, result.units.groupby("fault")[["detection_depth_ratio", "rul_error"]].median()
        )
    elif CASES[name].faults != ("sun",):
        wanted = ("isolation_accuracy", "wear_rul_error", "wear_coverage_90", "wear_crack_alarm_share")
        errors = result.units.groupby("fault")[
            ["detection_depth_ratio", "rul_error", "wear_rul_error"]
        ].median()
        print(result.confusion, errors.round(3), {key: percent(result, key) for key in wanted}, sep="\n")
        last = result.flights.groupby("unit").tail(1)
        hidden = last["true_depth_ratio"][(last["true_depth_ratio"] > 0) & last["crack_mm_p50"].isna()]
        print("Depths of the cracks not named by the last flight:", hidden.round(2).tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default=",".join(CASES), help="the cases to run")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    pd.set_option("display.width", 200, "display.max_columns", 20)

    @cache
    def model_of(preset: str, sensors: str) -> Model:
        fleet = fleet_of(training(preset), arguments.folder, arguments.workers)
        return train(fleet, sensors, workers=arguments.workers)

    print("fleet, sensors, missed, false alarms; in %: depth, RUL error, coverage, early, unscored,")
    print("excluded depth exceeded, outside the training, deepest crack called healthy")
    for name in arguments.only.split(","):
        case = CASES[name]
        fleet = fleet_of(case, arguments.folder, arguments.workers)
        print(fleet)
        for sensors in case.sensors:
            model = model_of(case.trained_on or case.preset, sensors)
            report(name, sensors, evaluate(model, fleet, workers=arguments.workers))


if __name__ == "__main__":
    main()
