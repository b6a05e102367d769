"""Size a crack with a model that was fitted to healthy recordings: the table of docs/own-actuator.md.

    python experiments/calibration.py FOLDER [--seeds 1,2,3]

Each seed draws a unit whose stiffness, inertia, relief, path and noise the machine file does not state. Even
seeds fly strokes, and odd ones the flap's duty. Tune on seeds from 100 up.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import phm
from degradation.dynamics import Crack, draw_build
from phm.duty import Duty, site_thickness
from phm.machine import Machine, with_overrides
from phm.report import fitting_page
from phm.simulation import record_with_cracks

PICTURE = Path(__file__).parents[1] / "docs" / "img" / "calibration-phm2009.png"
HEALTHY, CRACKED, DEPTH = 25, 10, 0.3
DRAWING = {
    "name": "drawing",
    "stage": [
        {"type": "planetary", "sun": 18, "planet": 18, "ring": 54, "planets": 3}
        | {"module_mm": 0.8, "face_mm": 6}
    ],
    "motor": {"pole_pairs": 4, "torque_constant_nm_per_a": 0.9, "inertia_kg_m2": 6e-4},
    "drive_line": {"screw_lead_mm": 5},
}


def hidden_machine(seed: int) -> Machine:
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    modes = [
        {"frequency_hz": between(low, 2 * low), "quality": between(5, 20), "gain": rng.uniform(-0.7, 0.7)}
        for low in (300, 700, 1500)
    ]
    changes = {
        "drive_line.shaft_stiffness_nm_per_rad": between(1500, 6000),
        "drive_line.output_inertia_kg_m2": between(1.2e-3, 4e-3),
        "mesh.stiffness_scale": between(0.75, 1.3),
        "mesh.tip_relief_um": between(3, 10),
        "mesh.spacing_error_sd_um": between(0.6, 1.6),
        "sensors.housing_mass_kg": between(1, 10),
        "sensors.housing_modes": modes,
        "sensors.vibration_noise_m_s2": between(1, 4),
        "sensors.current_noise_a": between(0.02, 0.08),
        "flight.flights_per_recording": 1,
    }
    return with_overrides(phm.load_machine("flap" if seed % 2 else "rig"), changes)


def recordings(machine: Machine, seed: int) -> list[pd.DataFrame]:
    duty, rng = Duty(machine), np.random.default_rng([1, seed])
    build, tables = draw_build(duty.actuator, rng), []
    for cracks in [()] * HEALTHY + [(Crack("sun", 3, DEPTH),)] * CRACKED:
        channels = record_with_cracks(duty, build, cracks, rng).channels
        table = pd.DataFrame({each.name: each.values for own in channels.values() for each in own})
        tables.append(table.assign(time=channels["angle"][0].time(), position=1e3 * table["position"]))
    return tables


def measured(data: Path, folder: Path) -> None:
    started = time.perf_counter()
    fit = phm.calibrate(sorted(data.glob("helical 1_*")), data / "machine.toml", folder / "phm2009.toml")
    print(
        f"{time.perf_counter() - started:.0f} s",
        fit.misfits,
        fit.detectable.head(6).to_string(),
        *fit.notes,
        sep="\n",
    )
    fitting_page(fit).plots()["spectrum-of-the-vibration"].save(PICTURE, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", default="1,2,3,4,5,6")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--measured", type=Path, help="the folder of the PHM 2009 data, to draw the picture")
    arguments = parser.parse_args()
    if arguments.measured:
        measured(arguments.measured, arguments.folder)
    drawing = DRAWING | {"channels": phm.load_machine("flight").channels.model_dump(exclude_unset=True)}
    print(
        "seed, seconds, resembles, stiffness and inertia over the truth, depth over the truth (5, 50, 95 %)"
    )
    for seed in map(int, arguments.seeds.split(",")):
        truth, folder = hidden_machine(seed), arguments.folder / f"calibration-{seed}"
        flights, started = recordings(truth, seed), time.perf_counter()
        fit = phm.calibrate(flights[:HEALTHY], drawing, folder / "fitted.toml")
        seconds = time.perf_counter() - started
        # Short lives keep the training fleet small.
        brief = with_overrides(fit.machine, {"flight.flights_per_recording": 20 if seed % 2 else 4})
        fleet = phm.simulate(brief, folder / "fleet", units=5, seed=1, workers=arguments.workers)
        model = phm.train(fleet, "vibration", workers=arguments.workers)
        last = phm.score(flights, fit.machine, model=model, baseline_first=HEALTHY).iloc[-1]
        depth = last[["crack_mm_p05", "crack_mm_p50", "crack_mm_p95"]] / (
            1e3 * DEPTH * site_thickness(Duty(truth), "sun")
        )
        keys = "shaft_stiffness_nm_per_rad", "output_inertia_kg_m2"
        ratios = [getattr(fit.machine.drive_line, key) / getattr(truth.drive_line, key) for key in keys]
        print(
            seed,
            round(seconds),
            fit.resembles,
            *(f"{each:.2f}" for each in (*ratios, *depth)),
            last["component"],
            flush=True,
        )


if __name__ == "__main__":
    main()
