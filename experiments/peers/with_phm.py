"""Our side of each job, through the code that the commands use. The argument names the job."""

import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import work


def fleet_model() -> None:
    """All of `phm simulate`: flying, reducing to indicators and storing."""
    from phm import simulate

    def fly(preset: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            return simulate(preset, Path(folder) / "fleet", units=1, workers=1).totals["signal_seconds"]

    for preset in ("flap", "flight"):
        seconds, signal_seconds = work.timed(partial(fly, preset), repeats=2)
        work.report(f"fleet model on {preset}", signal_seconds / seconds, np.nan)


def full_model() -> None:
    from phm import run_machine

    seconds, run = work.timed(lambda: run_machine("flight"))
    work.report("full model", run.attrs["seconds"] / seconds, np.nan)


def paris() -> None:
    """The filter of `phm rul`, with the prior that it takes from a stated law."""
    from phm.prognosis import Grid, LengthFilter, law_prior

    grid = Grid(0.8 * work.START, work.CRITICAL)
    prior = law_prior(grid, np.asarray(work.paris_rate(grid.centres)), work.LOG_COEFFICIENT_SD, wander_sd=0)
    prior = replace(prior, scatter=prior.scatter._replace(noise=work.READING_SD, relative_noise=0.0))
    rng, readings = np.random.default_rng(0), work.readings()

    def follow() -> float:
        crack = LengthFilter(prior, work.START, work.PARTICLES, rng)
        for reading in readings:
            crack.predict(work.STEP)
            crack.read(reading)
        return float(crack.weights @ crack.lengths)

    def forecast() -> float:
        crack = LengthFilter(prior, work.START, work.SAMPLES, rng)
        return float(np.median(crack.cycles_to(np.array([work.CRITICAL]))))

    seconds, length = work.timed(follow, repeats=10)
    work.report("filter", work.PARTICLES * work.READINGS / seconds, length * 1e3)
    seconds, life = work.timed(forecast)
    work.report("forecast", 1 / seconds, life)


def stiffness() -> None:
    from degradation.gears import Gear, Mesh, mesh_stiffness

    faces = iter(work.FACE * (1 + 1e-9 * np.arange(10)))  # a new gear each time, so that nothing is cached

    def cycle() -> float:
        gear = Gear(work.TEETH, work.MODULE, next(faces), bore=work.BORE)
        return float(mesh_stiffness(Mesh(gear, gear), np.arange(work.MESH_POINTS) / work.MESH_POINTS).mean())

    seconds, mean = work.timed(cycle)
    work.report("mesh stiffness", 1 / seconds, mean)


if __name__ == "__main__":
    {job.__name__: job for job in (fleet_model, full_model, paris, stiffness)}[sys.argv[1]]()
