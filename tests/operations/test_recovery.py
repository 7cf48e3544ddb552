"""Each fault is injected into a real run. It may cost the solve in progress, and nothing else."""

import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from arraysmith.cli.main import exit_status
from arraysmith.geometries.errors import InputError, RunError
from arraysmith.solver import cache, cached
from arraysmith.solver.backend import SolverCrashed

pytestmark = pytest.mark.usefixtures("brief_report")


@pytest.fixture
def run(pair, tmp_path, own_cache):
    return lambda out="out": exit_status(["run", str(pair), "--no-prefect", "--out", str(tmp_path / out)])


def test_ctrl_c_is_not_lost_in_an_import_that_swallows_errors(tmp_path, processes):
    (tmp_path / "careless.py").write_text("import signal\ntry: signal.raise_signal(2)\nexcept BaseException: pass")
    command = "main.app = lambda *_, **__: (__import__('careless'), time.sleep(300))"
    script = f"import time; from arraysmith.cli import main; {command}; main.main()"
    process = processes.start("python", "-c", script, cwd=tmp_path)
    assert process.communicate()[1].startswith("Stopped.")
    assert process.returncode == 130


def test_a_crashed_solver_is_started_again(run, unbroken, element_cached, held_solver, tmp_path, capsys):
    with ThreadPoolExecutor() as pool:
        crash = pool.submit(lambda: held_solver().send_signal(signal.SIGKILL))
        assert run() == 0
    crash.result()
    assert capsys.readouterr().err.count("Trying again") == 1
    unbroken.assert_same_files(tmp_path / "out")


@pytest.mark.parametrize(("fault", "attempts", "status"), [(SolverCrashed, 3, 1), (RunError, 1, 1), (InputError, 1, 2)])
def test_only_crashes_are_retried(fault, attempts, status, run, monkeypatch, capsys):
    calls = []

    def fail(job, **options):
        calls.append(job)
        raise fault("the cause")

    monkeypatch.setattr("arraysmith.solver.openems.backend.solve", fail)
    monkeypatch.setattr(cached, "_RETRY_SECONDS", 0)
    assert (run(), len(calls)) == (status, attempts)
    assert capsys.readouterr().err.endswith("the cause\n")


@pytest.mark.parametrize("filled_at", ["solve", "cache", "results"])
def test_a_full_disk_spoils_neither_cache_nor_results(
    filled_at, run, unbroken, element_cached, own_cache, tmp_path, monkeypatch, capsys, solves_made
):
    def fill(*arguments):
        arguments[-1].joinpath("report.html" if filled_at == "results" else "").write_bytes(b"the first half")
        Path("/dev/full").write_bytes(b"the second half")

    shutil.copytree(unbroken.out, tmp_path / "out")
    with monkeypatch.context() as patch:
        if filled_at == "solve":
            patch.setattr(shutil, "disk_usage", lambda path, real=shutil.disk_usage: real(path)._replace(free=0))
        elif filled_at == "cache":
            patch.setattr(cache, "write_solution", fill)
        else:
            patch.setattr("arraysmith.pipeline.report.page.write_report", fill)
        assert run() == 1
    assert "No space left on device" in capsys.readouterr().err
    assert (tmp_path / "out/summary.json").read_bytes() == (unbroken.out / "summary.json").read_bytes()
    assert not list((own_cache / "partial").iterdir())
    assert not [child for child in psutil.Process().children() if "worker.py" in str(child.cmdline())]

    assert run() == 0
    assert solves_made(tmp_path / "out") == (0 if filled_at == "results" else 1)
    unbroken.assert_same_files(tmp_path / "out")


def test_a_corrupt_entry_is_solved_again(run, unbroken, own_cache, tmp_path, capsys, solves_made):
    shutil.copytree(unbroken.cache, own_cache)
    victim = next(own_cache.glob("solves/*/solution.npz"))
    content = bytearray(victim.read_bytes())
    content[len(content) // 2] ^= 1
    victim.write_bytes(content)
    assert run() == 0
    assert "damaged" in capsys.readouterr().err
    assert solves_made(tmp_path / "out") == 1
    unbroken.assert_same_files(tmp_path / "out")


def test_two_runs_that_share_a_cache_solve_each_job_once(pair, unbroken, own_cache, tmp_path, solves_made):
    from arraysmith.flows.run import run_study
    from arraysmith.pipeline.study.loader import load_study

    outs = [tmp_path / "first", tmp_path / "second"]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda out: run_study(load_study(pair), out, prefect=False), outs))
    assert sum(map(solves_made, outs)) == 2
    for out in outs:
        unbroken.assert_same_files(out)
