"""One solve cache for the whole test run, and none of the user's own settings."""

import gc
import os
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")
gc.set_threshold(50_000)  # as the command does

# Each worker takes one file at a time, so a slow file that came last would leave the other worker idle.
SLOWEST_FIRST = (
    "test_spiral_solves",
    "test_prefect_flows",
    "test_stored_results",
    "test_solves",
    "test_own_elements",
    "test_recovery",
    "test_dask_cluster",
    "test_coupled_runs",
    "test_wire_accuracy",
    "test_in_browser",
    "test_stages_and_results",
    "test_claims",
    "test_studies",
)


def pytest_collection_finish():
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The tests named in long.txt would take the suite past 15 minutes. `scripts/test -m long` runs them."""
    names = set(Path(__file__).with_name("long.txt").read_text().split())
    for item in items:
        if item.name in names:
            item.add_marker(pytest.mark.long)
    items.sort(key=lambda item: (*SLOWEST_FIRST, item.path.stem).index(item.path.stem))


@pytest.fixture(scope="session", autouse=True)
def shared_cache(tmp_path_factory):
    """Tests that ask for the same solve share it. ARRAYSMITH_TEST_CACHE keeps the solves from one run to the next."""
    with pytest.MonkeyPatch.context() as patch:
        own = tmp_path_factory.getbasetemp()
        whole_run = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
        folder = os.environ.get("ARRAYSMITH_TEST_CACHE") or whole_run / "cache"
        patch.setenv("ARRAYSMITH_CACHE", str(folder))
        for name in [name for name in os.environ if name.startswith("PREFECT_")]:
            patch.delenv(name)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        yield folder


class Dense:
    """A plain dense evaluation of patterns that shares no code with the product.

    `power` takes u + jv. The main lobe ends at the first minimum on each straight way out from its peak.
    """

    @staticmethod
    def power(places, waves, q=0.0):
        """Return the pattern of cos^q elements at x + jy in wavelengths."""

        def at(u):
            phases = np.multiply.outer(u.real, places.real) + np.multiply.outer(u.imag, np.imag(places))
            return np.abs(np.exp(2j * np.pi * phases) @ waves) ** 2 * np.maximum(1 - np.abs(u) ** 2, 0) ** q

        return at

    @staticmethod
    def _past_first_minimum(rays):
        return (rays * np.logical_or.accumulate(rays > np.minimum.accumulate(rays, axis=1) * (1 + 1e-9), axis=1)).max(1)

    def line(self, power, aim, samples=8001):
        """Return the sidelobe level in dB and the half-power width in degrees."""
        theta = np.linspace(-np.pi / 2, np.pi / 2, samples)
        values, top = power(np.sin(theta) + 0j), int(np.abs(np.sin(theta) - aim).argmin())
        while (higher := max(top - 1, 0) + int(values[max(top - 1, 0) : top + 2].argmax())) != top:
            top = higher
        sides = values[top::-1], values[top:]
        level = max(self._past_first_minimum(side[None])[0] for side in sides) / values[top]
        halves = [int(np.argmax(side < values[top] / 2)) for side in sides]
        width = sum(np.interp(values[top] / 2, s[[h, h - 1]], [h, h - 1]) for s, h in zip(sides, halves, strict=True))
        return 10 * np.log10(max(level, 1e-20)), width * 180 / (samples - 1)

    def plane(self, power, aim):
        """Return the sidelobe level in dB of an array a few wavelengths across."""
        patch = np.add.outer(np.linspace(-1, 1, 9), 1j * np.linspace(-1, 1, 9)).ravel()
        for reach in 0.05 * 0.6 ** np.arange(12):
            while step := reach * patch[power(aim + reach * patch).argmax()]:
                aim += step

        def along(angles, count):
            ways = np.exp(1j * angles)[:, None]
            turned = aim / ways
            lengths = np.sqrt(1 - turned.imag**2) - turned.real
            return self._past_first_minimum(power(aim + ways * lengths * np.sin(np.linspace(0, np.pi / 2, count))))

        angles = np.radians(np.arange(0, 360, 2.0))
        levels = along(angles, 120)
        tops = np.flatnonzero((levels >= np.roll(levels, 1)) & (levels >= np.roll(levels, -1)))
        best = angles[tops[np.argsort(-levels[tops])[:4]]]
        level = along(np.add.outer(best, np.radians(np.linspace(-2, 2, 13))).ravel(), 400).max()
        return 10 * np.log10(max(level, 1e-20) / power(np.array([aim]))[0])


@pytest.fixture(scope="session")
def dense():
    return Dense()


@pytest.fixture(scope="module")
def visit():
    """Opens a page in Chromium, as benchmarks/report_check.py does. Playwright's event loop ends with the module."""
    check = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "report_check.py"))
    with check["chromium"]() as browser:
        yield partial(check["Visit"], browser)
