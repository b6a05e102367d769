"""A fleet's whole path on a local Dask cluster that loses workers: python experiments/large_fleet.py

Short-lived units are simulated, evaluated and scored from their recordings, once on two workers and once in
one process. One worker is killed halfway through each command. It takes about 45 minutes and 10 GB of disk.
"""

import argparse
import hashlib
import json
import logging
import os
import resource
import shutil
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from pathlib import Path
from typing import Any

import pandas as pd
from distributed import Client, LocalCluster
from processes import Run, run_phm

SHORT_LIVES = """
preset = "flight"
[drive_line]
stroke_mm = 40.0
[flight]
recorded_extensions = 1
[growth]
coefficient_m_per_cycle = 5e-10
[crack]
onset_flights = [13, 16]
[fleet]
healthy_flights = 15
"""
_OF_THE_RUN = ("run_id", "model_uri", "tracking_uri")


def _finished(dask_scheduler: Any) -> int:
    return dask_scheduler.n_tasks - len(dask_scheduler.tasks)


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def with_a_death(units: int, *arguments: object) -> tuple[Run, float]:
    """A command on a fresh cluster, and the peak memory of its largest worker."""
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor() as pool,
    ):
        command = pool.submit(run_phm, *arguments, "--scheduler", cluster.scheduler_address)
        while client.run_on_scheduler(_finished) < units / 2 and not command.done():
            time.sleep(0.1)
        victim = min(client.run(os.getpid).values())
        os.kill(victim, signal.SIGKILL)
        run = command.result()
        assert victim not in client.run(os.getpid).values()
        return run, max(client.run(_peak_mb).values())


def contents(folder: Path) -> str:
    """Without the hidden scratch file that a killed worker may leave, which nothing reads."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("[!.]*.parquet")):
        digest.update(str(path.relative_to(folder)).encode() + path.read_bytes())
    return digest.hexdigest()


def figures(run: Run) -> dict[str, Any]:
    return {key: value for key, value in json.loads(run.output).items() if key not in _OF_THE_RUN}


def report(name: str, units: int, shared: tuple[Run, float], alone: Run, same: bool) -> None:
    run, worker_mb = shared
    print(
        f"| `{name}` | {units:,} | {alone.seconds:.0f} s | {alone.seconds / run.seconds:.2f} | "
        f"{run.peak_mb:.0f} MB | {worker_mb:.0f} MB | {'yes' if same else 'NO'} |",
        flush=True,
    )


def whole_path(units: int) -> None:
    command: tuple[object, ...] = ("simulate", "short.toml", "--units", units, "--healthy", units * 4 // 5)
    command += ("--seed", 1, "--keep-signals", "--json", "--out")
    shared, alone = with_a_death(units, *command, "fleet"), run_phm(*command, "alone", "--workers", 1)
    report("simulate", units, shared, alone, contents(Path("fleet")) == contents(Path("alone")))
    print(f"({json.loads(alone.output)['flights']:,} flights)")
    shutil.rmtree("alone")

    command = ("evaluate", "model", "fleet", "--json")
    shared, alone = with_a_death(units, *command), run_phm(*command, "--workers", 1)
    report("evaluate", units, shared, alone, figures(shared[0]) == figures(alone))

    command = ("score", "--fleet", "fleet/signals", "--machine", "short.toml", "--model", "model")
    shared = with_a_death(units, *command, "--state", "state", "--out", "shared.parquet")
    alone = run_phm(*command, "--state", "alone", "--out", "alone.parquet", "--workers", 1)
    same = pd.read_parquet("shared.parquet").equals(pd.read_parquet("alone.parquet"))
    report("score --fleet", units, shared, alone, same)
    for name in ("fleet", "state", "alone"):
        shutil.rmtree(name)


def main() -> None:
    """The small fleet goes first, since a process's peak memory starts from that of its parent."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, nargs="+", default=[100, 1000])
    sizes = parser.parse_args().units
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("short.toml").write_text(SHORT_LIVES)
        run_phm("simulate", "short.toml", "--units", 12, "--out", "training")
        run_phm("train", "training", "--out", "model")
        print(
            "| Command | Units | One process | Two workers, times as fast | The command | A worker | Same "
            "results |"
        )
        for units in sizes:
            whole_path(units)


if __name__ == "__main__":
    main()
