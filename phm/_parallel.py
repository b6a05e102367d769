"""Run one function over many units, on local cores or on a Dask cluster."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed

from phm._progress import progress

Item = TypeVar("Item")
Result = TypeVar("Result")


def run_tasks(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    workers: int | None = None,
    scheduler: str | None = None,
    label: str = "Units",
) -> list[Result]:
    """Results in the order of `items`. `workers` defaults to all cores."""
    jobs = max(1, min(workers or cpu_count(), len(items)))
    results = Parallel(jobs, return_as="generator")(delayed(function)(item) for item in items)
    return list(progress(results, label, len(items)))
