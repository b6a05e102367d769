"""CPU time and memory of scoring against a recording's length: the figures of docs/performance.md."""

import time
import tracemalloc

import numpy as np
import pandas as pd

from phm import load_machine, score

RATE = 10_000
MACHINE = {
    "stage": [{"type": "parallel", "teeth": [19, 41]}, {"type": "parallel", "teeth": [23, 37]}],
    "bearing": [{"elements": 9, "element_diameter_mm": 8.0, "pitch_diameter_mm": 39.0}],
    "recording": {"sample_rate_hz": RATE},
    "channels": {"vibration": "vibration", "tacho": "tacho"},
}


def recording(seconds: int) -> pd.DataFrame:
    angle = 2 * np.pi * 25 * np.arange(seconds * RATE) / RATE
    noise = np.random.default_rng(seconds).normal(0, 0.3, angle.size)
    meshes = np.cos(19 * angle) + np.cos(23 * 19 / 41 * angle)
    return pd.DataFrame({"vibration": meshes + noise, "tacho": np.sin(angle)})


def main() -> None:
    machine = load_machine(MACHINE)
    score(recording(2), machine, baseline_first=1)
    for minutes in (1, 10):
        table = recording(60 * minutes)
        start = time.process_time()
        score(table, machine, baseline_first=1)
        seconds = time.process_time() - start
        tracemalloc.start()
        score(table, machine, baseline_first=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{minutes:2} min: {seconds:.2f} s, {peak / 1e6:.0f} MB beyond the recording's own")


if __name__ == "__main__":
    main()
