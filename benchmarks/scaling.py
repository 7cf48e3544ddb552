"""How time and memory grow when one size of a job grows tenfold, beside the growth that the job itself needs.

python benchmarks/scaling.py
"""

import math
import resource
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.constants import c as LIGHT_SPEED
from threadpoolctl import threadpool_limits

from arraysmith import api
from arraysmith.geometries.layout import Layout
from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver.farfield import Radiator
from arraysmith.solver.job import Drive, SolveJob
from arraysmith.solver.openems.solve import solve

_WAVELENGTH = LIGHT_SPEED / 10.5e9
Cost = tuple[float, float]
"""CPU seconds and peak bytes."""


def _band(frequencies: int) -> list[str]:
    return [f"{gigahertz} GHz" for gigahertz in np.linspace(7, 10.5, frequencies)]


def _in_process(work: Callable[[], object]) -> Cost:
    began = time.process_time()
    work()
    seconds = time.process_time() - began
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def full_wave(elements: int = 6, frequencies: int = 4) -> Cost:
    """A line of helices at broadside, meshing and far field included. Memory is the solver's."""
    study = load_study("helix-element", {"band.patterns_at": _band(frequencies)})
    assert study.solved_element is not None
    setup = study.setup(study.solved_element.scene(Layout.along_x(np.arange(elements) * 0.95 * _WAVELENGTH)))

    def cpu_seconds() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    began = cpu_seconds()
    solution = solve(SolveJob(setup, Drive((1.0,) * elements, (0.0,) * elements)), threads=1)
    return cpu_seconds() - began, solution.peak_memory


def far_field(elements: int = 63, frequencies: int = 4, directions: int = 18_000) -> Cost:
    """The transform of the currents round a line of elements."""
    random = np.random.default_rng(0)
    positions = random.uniform(0, 1, (50 * elements, 3)) * _WAVELENGTH * np.array([elements, 0.5, 0.7])
    moments = random.normal(size=(frequencies, len(positions), 3)) + 0j
    radiator = Radiator.of_dipoles(np.linspace(7e9, 10.5e9, frequencies), positions, moments, infinite_ground=False)
    return _in_process(partial(radiator.field, np.linspace(-math.pi / 2, math.pi / 2, directions), 0.3))


def prediction(elements: int = 63, frequencies: int = 4) -> Cost:
    """A whole run with no solver: every lobe of each beam, the scan range, the files and the report."""
    study: dict[str, Any] = {
        "band": {"start": "7 GHz", "stop": "10.5 GHz", "patterns_at": _band(frequencies)},
        "element": {"kind": "cosq", "q": 1.0},
        "array": {"kind": "linear", "count": elements, "spacing": "0.6 lambda"},
        "scan": {"theta": ["0 deg", "30 deg"]},
    }
    with tempfile.TemporaryDirectory() as folder:
        # A second run into one folder would find nothing to do.
        return _in_process(lambda: api.run(study, tempfile.mkdtemp(dir=folder)))


# (job, what grows, its usual value, the growth in time that the job needs)
_ROWS: tuple[tuple[Callable[..., Cost], str, int, str], ...] = (
    (full_wave, "elements", 6, "10 to 100: cells, and the steps for a wave to cross them"),
    (full_wave, "frequencies", 4, "1 to 10: the same cells, with more transforms"),
    (far_field, "elements", 63, "10"),
    (far_field, "frequencies", 4, "10"),
    (far_field, "directions", 18_000, "10"),
    (prediction, "elements", 63, "10 to 100: elements, and lobes"),
    (prediction, "frequencies", 4, "10"),
)


def main() -> None:
    print("| Job | Tenfold | CPU seconds | Growth | Needed | Memory, MB | Growth |\n" + "| --- " * 7 + "|")
    with threadpool_limits(1):
        usual = {job: job() for job in dict.fromkeys(row[0] for row in _ROWS)}
        for job, size, value, needed in _ROWS:
            (seconds, memory), (longer, larger) = usual[job], job(**{size: 10 * value})
            print(
                f"| {job.__name__.replace('_', ' ')} | {value:,} {size} | {seconds:.1f} → {longer:.1f} | "
                f"{longer / seconds:.1f} | {needed} | "
                f"{memory / 1e6:.0f} → {larger / 1e6:.0f} | {larger / memory:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
