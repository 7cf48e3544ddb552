"""Runs on two Dask worker processes that share no cache with each other or with the run."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from arraysmith.cli.main import exit_status
from arraysmith.solver.cache import SolveCache

pytestmark = pytest.mark.usefixtures("brief_report")


@pytest.fixture
def cluster(tmp_path, processes, held_solver):
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50) as local:
        workers = [
            processes.start(
                "dask",
                *f"worker {local.scheduler_address} --nthreads=1 --no-nanny --no-dashboard --host=127.0.0.1".split(),
                f"--local-directory={tmp_path / name}",
                env={**os.environ, "ARRAYSMITH_CACHE": str(tmp_path / name / "cache")},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            for name in ("first", "second")
        ]
        processes.until(lambda: len(local.scheduler.workers) == 2)
        yield local.scheduler_address, workers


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
