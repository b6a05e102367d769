"""The work that both sides of the benchmark do, and how it is timed. Needs only numpy."""

import json
import math
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")

# A centre crack in a wide plate, in m and MPa, with an unknown Paris coefficient.
COEFFICIENT, EXPONENT, STRESS_RANGE = 1.5e-10, 3.8, 78.0
START, CRITICAL, READING_SD, LOG_COEFFICIENT_SD = 0.01, 0.046, 5e-4, 0.2
PARTICLES, READINGS, SAMPLES, FORECAST_STEPS = 10_000, 100, 1000, 200

# The bench gears: 18 and 18 teeth of module 5 mm, over one mesh cycle.
TEETH, MODULE, FACE, BORE, MESH_POINTS = 18, 5e-3, 25e-3, 30e-3, 1000


def paris_rate(length: np.ndarray | float) -> np.ndarray | float:
    return COEFFICIENT * (STRESS_RANGE * (math.pi * length) ** 0.5) ** EXPONENT


_POWER = 1 - EXPONENT / 2
LIFE = (CRITICAL**_POWER - START**_POWER) / (_POWER * paris_rate(1.0))
STEP = LIFE / FORECAST_STEPS


def readings() -> np.ndarray:
    """The crack as read after each of the first steps."""
    lengths = (START**_POWER + _POWER * paris_rate(1.0) * STEP * np.arange(1, READINGS + 1)) ** (1 / _POWER)
    return lengths + np.random.default_rng(0).normal(0, READING_SD, READINGS)


def timed(job: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """The least processor time of some runs, which leaves out compiling, and the last run's result."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = job()
        times.append(time.process_time() - started)
    return min(times), result


def report(job: str, rate: float, answer: float) -> None:
    """`rate` is work for each second of processor time; `answer` shows that both sides did the same work."""
    print("RESULT", json.dumps([job, rate, float(answer)]))
