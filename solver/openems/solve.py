"""One full-wave solve, from the job to checked port waves and far fields."""

import dataclasses
import hashlib
import math
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..backend import Progress
from ..currents import records_currents
from ..job import SolveJob
from ..solution import Solution
from .axes import axis_shift, shifted
from .cost import estimate, window_count
from .csx import write_structure
from .mesh.build import mesh
from .mesh.resolution import RESOLUTIONS
from .mirror import is_own_mirror_image, upper_half
from .process import run_worker
from .readout import read_run
from .timing import stop_count, stops

# Raise this whenever the same meshed scene and drive would give another result.
_REVISION = 8


def job_key(job: SolveJob) -> str:
    """Return a digest of all that decides the result: the meshed scene, the drive and this revision."""
    meshed, setup = mesh(job.setup), job.setup
    gaps = meshed.ports + meshed.loads
    arrays: list[NDArray[Any]] = [*(np.round(lines * 1e10) for lines in meshed.grid.lines), meshed.metal]
    for scaling in (meshed.permittivity, meshed.permeability):
        arrays += [scaling.places, np.round(np.log(scaling.factors) * 1e3)]
    arrays += [array for gap in gaps for array in (gap.edges, gap.signs)]
    arrays += [np.round(gap.shares * 1e4) for gap in gaps if gap.weights is not None]
    for lossy in (meshed.edge_resistances, meshed.face_resistances):
        arrays += [lossy.places, np.round(np.log(lossy.ohms) * 1e3)] if len(lossy.ohms) else []
    arrays += [np.round(np.multiply(job.drive.delays, 1e17))]
    facts = [*setup.frequencies, 0, *setup.pattern_frequencies, 0, *job.drive.amplitudes, meshed.time_step]
    facts += [gap.resistance for gap in gaps] + [stop.step for stop in stops(job, meshed.time_step, 0, 1)]
    facts += [stop_count(setup)] if setup.max_ring_down else []
    words = [_REVISION, RESOLUTIONS[setup.accuracy], meshed.grid.boundaries, meshed.dielectrics]
    words += [[f"{fact + 0.0:.10g}" for fact in facts], [array.shape for array in arrays]]
    words += [[f"{value:.5g}" for value in dataclasses.astuple(circuit)] for gap in gaps for circuit in gap.circuits]
    words += ["with loss fields" for box in meshed.dielectrics if box.loss_tangent]
    words += ["with the currents"] * records_currents(setup)
    digest = hashlib.sha256(repr(words).encode())
    for array in arrays:
        digest.update(array.astype("<i8").tobytes())
    return digest.hexdigest()


def solve(
    job: SolveJob, threads: int | None = None, progress: Progress | None = None, scratch: Path | None = None
) -> Solution:
    """Solve the job in openEMS, working in a folder under `scratch`. A solve that diverges or drops metal raises."""
    began = time.perf_counter()
    meshed = upper_half(mesh(job.setup)) if is_own_mirror_image(job.setup.scene) else mesh(job.setup)
    shift = axis_shift(meshed.grid)
    meshed = shifted(meshed, shift)
    threads = threads or os.cpu_count() or 1
    clock = _Clock(job, threads, progress)
    windows, count = window_count(job.setup, meshed.grid), stop_count(job.setup)
    for first in range(0, count, windows):
        offered = stops(job, meshed.time_step, first, min(windows, count - first))
        with tempfile.TemporaryDirectory(prefix="arraysmith-", dir=scratch) as name:
            outcome = run_worker(job, meshed, offered, Path(name), threads, clock.report)
            if outcome.decay_db <= RESOLUTIONS[job.setup.accuracy].decay_db or first + windows >= count:
                solution = read_run(job, meshed, shift, offered[: outcome.chosen + 1], outcome, Path(name))
                break
    return dataclasses.replace(solution, seconds=time.perf_counter() - began)


def write_csx(job: SolveJob, path: Path) -> None:
    """Write the structure as it is solved, for AppCSXCAD. Sub-cell materials go in .h5 files beside it."""
    meshed = mesh(job.setup)
    write_structure(job, meshed, stops(job, meshed.time_step, 0, 1), path)


class _Clock:
    """Turns steps into a share and a time left: from the estimate at first, then from the speed seen."""

    def __init__(self, job: SolveJob, threads: int, progress: Progress | None) -> None:
        self._cost, self._threads, self._progress = estimate(job), threads, progress
        self._began = self._stepping_from = time.perf_counter()
        self._share = 0.0

    def report(self, steps: int, goal: int) -> None:
        if self._progress is None:
            return
        # `goal` is the next stop, but an array of sheets is known to pass several.
        now, goal = time.perf_counter(), max(goal, self._cost.steps)
        if steps < goal / 50:
            left = self._cost.seconds / math.sqrt(self._threads)
            self._stepping_from = self._stepping_from if steps else now
        else:
            left = (now - self._stepping_from) * max(goal / steps - 1, 0.0)
        # A ring-down that needs longer moves the goal, and the bar then waits for it.
        self._share = max(self._share, (now - self._began) / (now - self._began + left + 0.1))
        self._progress(self._share, left)
