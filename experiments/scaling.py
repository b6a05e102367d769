"""What a fleet study and a day's scoring cost, and how that grows: the figures of docs/performance.md.

    python experiments/scaling.py

Run it on an idle machine. It takes about seven minutes on two cores.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import phm

SHORT_LIVES = 'preset = "flight"\n[fleet]\nhealthy_flights = 150\nmost_flights = 150\n'


def run(*arguments: object, **environment: str) -> tuple[float, float, str]:
    """A command's wall time in s, the peak memory of its largest process in MB, and its output."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "phm", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=subprocess.DEVNULL, env=os.environ | environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"{command} failed")
        output.seek(0)
        return time.perf_counter() - start, usage.ru_maxrss / 1024, output.read()


def fleet(machine: Path, units: int, workers: int) -> tuple[float, dict[str, Any]]:
    out = machine.with_name(f"fleet-{units}-{workers}")
    seconds, memory, text = run(
        "simulate", machine, "--units", units, "--workers", workers, "--out", out, "--json"
    )
    totals = json.loads(text)
    size = sum(path.stat().st_size for path in out.rglob("*.parquet")) / totals["flights"] / 1e3
    print(
        f"simulate {units} units on {workers} workers: {seconds:.1f} s, {memory:.0f} MB, "
        f"{totals['signal_seconds'] / seconds:.0f} times real time, {size:.1f} kB a flight"
    )
    return seconds, totals


def study(folder: Path, machine: Path) -> phm.Model:
    few, _ = fleet(machine, 4, 1)
    many, totals = fleet(machine, 40, 1)
    both, _ = fleet(machine, 40, 2)
    print(f"ten times the units: {many / few:.1f} times the time; two workers: {many / both:.2f} times one")
    start = time.perf_counter()
    model = phm.train(folder / "fleet-4-1", "all", workers=1)
    trained = time.perf_counter()
    phm.evaluate(model, phm.simulate(machine, folder / "test", units=10, seed=1), workers=1)
    before = time.perf_counter()
    phm.evaluate(model, folder / "test", workers=1)
    print(f"train on 4 units: {trained - start:.1f} s")
    print(f"simulate: {1e3 * many / totals['flights']:.1f} ms a flight")
    print(f"evaluate: {1e3 * (time.perf_counter() - before) / 1500:.1f} ms a flight")
    return model


def scoring(folder: Path, machine_file: Path, model: phm.Model) -> None:
    machine = phm.load_machine(machine_file)
    phm.simulate(machine, folder / "signals", units=1, seed=2, keep_signals=True, workers=1)
    files = sorted((folder / "signals/signals/unit-0001").iterdir())
    print(f"a recorded flight: {statistics.mean(file.stat().st_size for file in files) / 1e6:.1f} MB")
    phm.score(files[:1], machine, model=model)
    start = time.perf_counter()
    phm.score(files, machine, model=model)
    print(
        f"score, many flights in one call: {1e3 * (time.perf_counter() - start) / len(files):.0f} ms a flight"
    )
    steps = []
    for file in files:
        start = time.perf_counter()
        phm.score(file, machine, model=model, state=folder / "state")
        steps.append(time.perf_counter() - start)
    for kept in (40, 140):
        seconds = statistics.median(steps[kept - 10 : kept + 10])
        print(f"score, one flight added to a state of {kept}: {1e3 * seconds:.0f} ms")
    shutil.rmtree(folder / "signals")


def start_up(folder: Path, machine: Path) -> None:
    print(f"phm --help: {min(run('--help')[0] for _ in range(5)):.2f} s")
    cache = folder / "kernels"
    for attempt in ("first", "second"):
        arguments = ("simulate", machine, "--units", 1, "--workers", 1, "--out", folder / attempt)
        seconds, _, log = run(*arguments, NUMBA_CACHE_DIR=str(cache), NUMBA_DEBUG_CACHE="1")
        print(f"{attempt} run of one unit: {seconds:.1f} s, {log.count('data saved')} kernels compiled")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        machine = folder / "short.toml"
        machine.write_text(SHORT_LIVES)
        start_up(folder, machine)
        run("simulate", machine, "--units", 1, "--out", folder / "warm")
        scoring(folder, machine, study(folder, machine))


if __name__ == "__main__":
    main()
