"""Run one function over many units, on local cores or on a Dask cluster."""

from phm._parallel.run import run_tasks

__all__ = ["run_tasks"]
