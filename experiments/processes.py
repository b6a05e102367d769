"""Running a command as users do, for its time and memory. Linux and macOS only."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


class Run(NamedTuple):
    seconds: float  # by the clock
    peak_mb: float  # of its largest process
    output: str


def run(*command: object, **environment: str) -> Run:
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, env=os.environ | ONE_THREAD | environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        if status:
            sys.exit(f"{' '.join(map(str, command))} failed; its message is above.")
        output.seek(0)
        return Run(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output.read())


def run_phm(*arguments: object, **environment: str) -> Run:
    return run(sys.executable, "-m", "phm", *arguments, **environment)
