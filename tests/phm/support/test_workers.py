"""Fleets on several processes and on a cluster, with the failures that long runs meet."""

import errno
import os
import signal
import socket
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack, contextmanager

import pandas as pd
import pyarrow.parquet as pq
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import phm
from degradation.dynamics.compiling import kernel
from features.spectra import compiled
from phm.machine.load import with_overrides
from phm.simulation.fleet import simulate
from phm.support.errors import InputError
from phm.support.workers import run_tasks

TINY_FLEET = {"units": 8, "healthy": 5, "seed": 1}


@pytest.fixture(scope="module")
def tiny_fleet(tiny_machine, tmp_path_factory):
    return simulate(tiny_machine, tmp_path_factory.mktemp("fleet"), workers=1, **TINY_FLEET)


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def simulating(machine, out, *options):
    settings = [f"--{name}={value}" for name, value in TINY_FLEET.items()]
    return started("phm", "simulate", machine, "--out", out, *settings, *options)


def finished_units(folder):
    return sorted(folder.glob("truth/unit-*.parquet"))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.mark.parametrize("workers", [1, 2])
def test_results_keep_their_order_and_use_one_thread(workers):
    def work(item):
        time.sleep(0.2 if item == 0 else 0)
        return item, {pool["num_threads"] for pool in threadpool_info()}

    with threadpool_limits(2):
        assert run_tasks(work, range(5), workers) == [(item, {1}) for item in range(5)]


@pytest.mark.parametrize("workers", [1, 2])
def test_warnings_and_errors_come_home(workers):
    def warn(_):
        warnings.warn("out of range", stacklevel=1)

    def refuse(item):
        raise InputError(f"unit {item}: bad")

    with pytest.warns(UserWarning, match="out of range") as caught:
        run_tasks(warn, range(4), workers)
    assert len(caught) == 1
    with pytest.raises(InputError, match=r"^unit \d: bad$"):
        run_tasks(refuse, range(2), workers)


def test_a_dead_local_worker_is_replaced(tmp_path):
    def work(item):
        if item == 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return item**2

    assert run_tasks(work, range(6), 2) == [0, 1, 4, 9, 16, 25]
    assert (tmp_path / "died").exists()


def test_a_killed_run_leaves_no_workers_and_resumes(tiny_machine, tiny_fleet, tmp_path):
    psutil = pytest.importorskip("psutil")
    with simulating(tiny_machine, tmp_path, "--workers=2") as run:
        wait_until(lambda: finished_units(tmp_path))
        workers = psutil.Process(run.pid).children()
    assert len(workers) >= 2

    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(ended, workers)), 60)
    before = {path: path.stat().st_mtime_ns for path in finished_units(tmp_path)}
    assert len(before) < TINY_FLEET["units"]

    simulate(tiny_machine, tmp_path, workers=1, **TINY_FLEET)
    assert before == {path: path.stat().st_mtime_ns for path in before}
    assert contents(tmp_path) == contents(tiny_fleet.path)


def test_a_full_disk_leaves_no_corrupt_file(tiny_machine, tmp_path, monkeypatch):
    write = pq.write_table

    def fill_up(table, path, **options):
        write(table, path, **options)
        if path.parent.name == "truth" and finished_units(tmp_path):
            os.truncate(path, 100)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(pq, "write_table", fill_up)
        with pytest.raises(InputError, match="No space left"):
            simulate(tiny_machine, tmp_path, units=2, healthy=2, workers=1)
    assert len(finished_units(tmp_path)) == 1
    assert all(pq.read_table(path).num_rows for path in tmp_path.rglob("*.parquet"))
    assert len(simulate(tiny_machine, tmp_path, units=2, healthy=2, workers=1).truth(2)) == 20


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, its process, and two workers' processes."""
    distributed = pytest.importorskip("distributed")
    common = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    common += ("--scheduler-file", tmp_path / "scheduler.json")
    with ExitStack() as stack:
        scheduler = stack.enter_context(started("distributed.cli.dask_scheduler", "--port", 0, *common))
        alone = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path)
        workers = [stack.enter_context(started("distributed.cli.dask_worker", *alone, *common)) for _ in "ab"]
        wait_until((tmp_path / "scheduler.json").exists)
        with distributed.Client(scheduler_file=str(tmp_path / "scheduler.json")) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, scheduler, workers


def test_a_cluster_that_loses_a_worker_gives_the_same_fleet(cluster, tiny_machine, tiny_fleet, tmp_path):
    address, scheduler, workers = cluster
    out = tmp_path / "fleet"
    with simulating(tiny_machine, out, "--scheduler", address) as run:
        wait_until(lambda: finished_units(out))
        workers[0].send_signal(signal.SIGKILL)
        assert len(finished_units(out)) < TINY_FLEET["units"]
        assert run.wait(300) == 0
    assert contents(out) == contents(tiny_fleet.path)

    assert run_tasks(abs, range(0, -150, -1), scheduler=address) == list(range(150))

    pid = scheduler.pid

    def refuse(_):
        raise InputError("bad unit")

    with pytest.raises(InputError, match=r"^bad unit$"):
        run_tasks(refuse, [1], scheduler=address)
    with pytest.raises(InputError, match="scheduler went away"):
        run_tasks(lambda _: os.kill(pid, signal.SIGKILL), [1], scheduler=address)


@pytest.mark.filterwarnings("ignore:this fleet has the training fleet's seed")
def test_a_cluster_trains_evaluates_and_scores_as_one_core_does(
    cluster, tiny_machine, tiny_fleet, tmp_path, cli, monkeypatch
):
    remote, local = {"scheduler": cluster[0]}, {"workers": 1}
    model = phm.train(tiny_fleet, "all", **remote)
    assert model.digest == phm.train(tiny_fleet, "all", **local).digest
    evaluations = [phm.evaluate(model, tiny_fleet, **where).flights for where in (remote, local)]
    pd.testing.assert_frame_equal(*evaluations)

    short = with_overrides(phm.load_machine(tiny_machine), {"fleet.healthy_flights": 12})
    simulate(short, tmp_path / "flown", units=2, healthy=2, seed=3, keep_signals=True, **remote)
    options = {"model": model, "baseline_first": 10}
    scores = [
        phm.score_fleet(tmp_path / "flown/signals", short, **options, **where) for where in (remote, local)
    ]
    assert scores[0].score.count() == 4 and "alarm" not in set(scores[0].status)
    pd.testing.assert_frame_equal(*scores)

    monkeypatch.chdir(tmp_path / "flown/signals")  # which is not the workers' folder
    relative = ("--fleet", ".", "--machine", tiny_machine, "--baseline", "unit-0001/flight-0001.parquet")
    records = cli("score", *relative, "--scheduler", cluster[0], "--json").json["records"]
    assert [record["status"] for record in records].count("baseline") == 2


def test_an_absent_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("phm.support.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{unheard.getsockname()[1]}", "tpc://127.0.0.1"):
            with pytest.raises(InputError, match="no Dask scheduler answers"):
                run_tasks(abs, [1], scheduler=address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "phm.support.cluster", raising=False)
    with pytest.raises(InputError, match=r"pip install .*cluster"):
        run_tasks(abs, [1], scheduler="unused")


def test_a_kernel_runs_where_no_cache_can_be_written():
    names = {}
    exec("def double(x): return 2 * x", names)  # it has no file, so numba finds no place for its cache
    assert compiled()(names["double"])(21) == kernel()(names["double"])(21) == 42
