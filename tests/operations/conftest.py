import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from arraysmith.cli.main import exit_status
from arraysmith.pipeline.results.folder import read_results

# The cheapest study with two real solves: the element, then the array.
PAIR = """
name = "pair"
[band]
start = "7 GHz"
stop = "8 GHz"
patterns_at = ["8 GHz"]
points = 5
[element]
kind = "helix"
turns = 1
circumference = "37 mm"
pitch_angle = "13 deg"
wire_radius = "0.1 mm"
feed_height = "2 mm"
port_impedance = "180 ohm"
[array]
kind = "linear"
count = 2
spacing = "20 mm"
[verify]
scan = ["0 deg"]
[solver]
accuracy = "draft"
"""

UNSOLVED = """
name = "unsolved"
[band]
start = "1 GHz"
stop = "1 GHz"
[element]
kind = "isotropic"
[array]
kind = "linear"
count = 8
spacing = "0.5 lambda"
"""


def _without_report(patch):
    def write_report(results, folder):
        (folder / "report.html").write_text("".join(results.headlines))
        (folder / "figures").mkdir()
        (folder / "figures/main.png").write_bytes(b"a picture")

    patch.setattr("arraysmith.pipeline.report.page.write_report", write_report)


@pytest.fixture
def brief_report(monkeypatch):
    """Drawing the figures takes longer than the solves of these studies."""
    _without_report(monkeypatch)


@pytest.fixture(scope="session")
def pair(tmp_path_factory):
    path = tmp_path_factory.mktemp("studies") / "pair.toml"
    path.write_text(PAIR)
    return path


@pytest.fixture
def unsolved(tmp_path):
    (tmp_path / "unsolved.toml").write_text(UNSOLVED)
    return tmp_path / "unsolved.toml"


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ARRAYSMITH_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


class Unbroken:
    """A run of `pair` that nothing disturbed, from an empty cache."""

    def __init__(self, folder):
        self.out, self.cache = folder / "out", folder / "cache"

    def assert_same_files(self, out):
        names = sorted(path.name for path in self.out.iterdir())
        assert sorted(path.name for path in out.iterdir()) == names
        assert {"cuts.csv", "active.csv", "positions.csv", "element.s1p"} <= set(names)
        for name in set(names) - {".arraysmith", "figures", "summary.json", "results.nc"}:
            assert (out / name).read_bytes() == (self.out / name).read_bytes(), name
        ours, theirs = read_results(self.out), read_results(out)
        assert {**theirs.summary, "stages": None} == {**ours.summary, "stages": None}
        assert list(theirs.groups) == list(ours.groups)
        assert all(theirs.groups[name].identical(group) for name, group in ours.groups.items())


@pytest.fixture(scope="session")
def unbroken(pair, tmp_path_factory):
    run = Unbroken(tmp_path_factory.mktemp("unbroken"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ARRAYSMITH_CACHE", str(run.cache))
        _without_report(patch)
        assert exit_status(["run", str(pair), "--no-prefect", "--out", str(run.out)]) == 0
    return run


@pytest.fixture
def solves_made():
    def count(out):
        return sum(stage["solved"] for stage in json.loads((out / "summary.json").read_bytes())["stages"])

    return count


class Processes:
    """Starts programs, and ends those that a failing test leaves."""

    def __init__(self, stack):
        self._stack = stack

    def start(self, program, *arguments, **options):
        command = [Path(sys.executable).with_name(program), *map(str, arguments)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        process = self._stack.enter_context(subprocess.Popen(command, start_new_session=True, **options))
        self._stack.callback(process.kill)
        return process

    @staticmethod
    def until(condition, seconds=180):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.03)
        return found

    @staticmethod
    def solver_under(pid):
        """Return an openEMS worker below that process, once it has begun to record its ports."""
        for child in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error, OSError, ValueError):
                *_, script, folder = child.cmdline()
                if script.endswith("worker.py") and any(Path(folder).glob("*voltage*")):
                    return child
        return None

    @staticmethod
    def ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True


@pytest.fixture
def processes():
    with contextlib.ExitStack() as stack:
        yield Processes(stack)
