"""The full model's signals at its own step against one eight times finer: python experiments/step_size.py

The finer step is short enough for every mode, so none is given inertia. Noise and quantising are off. The
sensors are sampled at 10 kHz, so their signals are those below 5 kHz.
"""

from typing import Any

import numpy as np
from fast_against_full import QUIET

from phm import load_machine, run_machine
from phm.machine import with_overrides

RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "`flight`, a stroke with a sun crack": ("flight", {"cracks": "sun:0.5"}),
    "`flight`, a sine": ("flight", {"duty": "sine", "seconds": 3.0}),
    "`flap`, a stroke with a planet crack": ("flap", {"cracks": "planet:0.3"}),
    "`two-stage`, a stroke": ("two-stage", {"seconds": 2.0}),
}
SIGNALS = ("vibration", "q_current_a", "input_speed_rad_s")


def main() -> None:
    print("RMS of the difference over that of the signal's variation, %:", *SIGNALS)
    for label, (name, options) in RUNS.items():
        machine = with_overrides(load_machine(name), {"sensors": QUIET["sensors"]})
        usual, fine = (
            run_machine(with_overrides(machine, {"run.step_refinement": each}), **options) for each in (1, 8)
        )
        apart = (100 * np.std(usual[signal] - fine[signal]) / np.std(fine[signal]) for signal in SIGNALS)
        print(f"| {label} |", " | ".join(f"{each:.2g}" for each in apart), "|")


if __name__ == "__main__":
    main()
