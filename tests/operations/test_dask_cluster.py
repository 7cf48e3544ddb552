"""Runs on Dask worker processes, with caches of their own and with the run's."""

import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from filelock import FileLock

from arraysmith.cli.main import exit_status
from arraysmith.solver.cache import SolveCache

pytestmark = pytest.mark.usefixtures("brief_report")

CELL = """
name = "cell"
band = {start = "290 MHz", stop = "310 MHz", points = 3, patterns_at = ["300 MHz"]}
element = {kind = "dipole", length = "0.47 m", wire_radius = "2 mm", tilt = "90 deg", height = "0.25 m"}
array = {kind = "infinite", spacing = "0.5 m"}
"""


@contextmanager
def cluster_of(settings, tmp_path, processes):
    """Start a worker for each name in `settings`, which gives what it adds to the environment."""
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50) as local:
        workers = [
            processes.start(
                "dask",
                *f"worker {local.scheduler_address} --nthreads=1 --no-nanny --no-dashboard --host=127.0.0.1".split(),
                f"--local-directory={tmp_path / name}",
                env=os.environ | added,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            for name, added in settings.items()
        ]
        processes.until(lambda: len(local.scheduler.workers) == len(settings))
        yield local.scheduler_address, workers


@pytest.fixture
def cluster(tmp_path, processes, held_solver):
    caches = {name: {"ARRAYSMITH_CACHE": str(tmp_path / name / "cache")} for name in ("first", "second")}
    with cluster_of(caches, tmp_path, processes) as started:
        yield started


def test_a_run_and_a_worker_share_the_default_cache_and_say_whom_they_wait_for(
    pair, unbroken, tmp_path, processes, monkeypatch, solves_made
):
    monkeypatch.delenv("ARRAYSMITH_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (key,) = (entry.key for entry in SolveCache(unbroken.cache).entries() if entry.label == "element")
    log = tmp_path / "log"
    with cluster_of({"only": {}}, tmp_path, processes) as (address, _), log.open("w") as errors:
        with FileLock(tmp_path / "arraysmith/locks" / key):
            options = ["--no-prefect", "--dask", address, "--out", tmp_path / "out", "--set", "solver.cross_check=nec2"]
            run = processes.start("arraysmith", "run", pair, *options, stderr=errors)
            processes.until(lambda: "that is solving element" in log.read_text() or run.poll() is not None)
            assert run.poll() is None, log.read_text()
        processes.until(lambda: run.poll() is not None)
    assert run.returncode == 0, log.read_text()
    assert solves_made(tmp_path / "out") == len(SolveCache().entries()) >= 2
    assert (tmp_path / "out/active.csv").read_text() == (unbroken.out / "active.csv").read_text()


def test_the_moment_method_gives_its_local_result_under_prefect_on_a_worker(own_cache, tmp_path, processes):
    (tmp_path / "cell.toml").write_text(CELL)
    run, remote = ["run", str(tmp_path / "cell.toml"), "--out"], tmp_path / "remote"
    with cluster_of({"only": {"ARRAYSMITH_CACHE": str(remote)}}, tmp_path, processes) as (address, _):
        running = processes.start("arraysmith", *run, tmp_path / "there", "--dask", address)
        remarked = running.communicate(timeout=300)[1]
    assert running.returncode == 0, remarked
    assert len(SolveCache(remote).entries()) == len(SolveCache(own_cache).entries()) == 2
    shutil.rmtree(own_cache)
    assert exit_status([*run, str(tmp_path / "here"), "--no-prefect"]) == 0
    assert (tmp_path / "there/active.csv").read_text() == (tmp_path / "here/active.csv").read_text()


def test_a_cluster_gives_the_local_result_though_a_worker_is_killed(
    cluster, pair, unsolved, unbroken, own_cache, tmp_path, processes, held_solver
):
    address, workers = cluster

    def kill_a_solving_worker():
        solver = held_solver()
        (worker,) = (worker for worker in workers if worker.pid == solver.ppid())
        worker.kill()
        return solver

    with ThreadPoolExecutor() as pool:
        killed = pool.submit(kill_a_solving_worker)
        assert exit_status(["run", str(pair), "--no-prefect", "--dask", address, "--out", str(tmp_path / "out")]) == 0
    processes.until(lambda: processes.ended(killed.result()))
    unbroken.assert_same_files(tmp_path / "out")
    entries = [len(SolveCache(tmp_path / name / "cache").entries()) for name in ("first", "second", ".")]
    assert sorted(entries) == [0, 2, 2]

    sweep = ["run", str(unsolved), "--no-prefect", "--set", "sweep.key=array.count", "--set", "sweep.values=[4, 6, 8]"]
    assert exit_status([*sweep, "--out", str(tmp_path / "there"), "--dask", address]) == 0
    assert exit_status([*sweep, "--out", str(tmp_path / "here")]) == 0
    assert (tmp_path / "there/sweep.csv").read_text() == (tmp_path / "here/sweep.csv").read_text()
