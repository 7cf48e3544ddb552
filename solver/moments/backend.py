"""The moment method as a `Backend`."""

import functools
import hashlib
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from ..backend import Cost, Progress
from ..currents import records_currents
from ..job import Setup, SolveJob
from ..solution import Solution
from .periodic import MeshedCell
from .solve import MESH_CHECKS, VERSION, meshed, solve_drives

# Raise this whenever the same setup would give another result.
_REVISION = 7

# Measured on one core of an AMD EPYC.
_SECONDS_PER_TRIPLE = 2.2e-10  # to factorise
_SECONDS_PER_PAIR = 2.5e-7  # to fill
_SECONDS_PER_POINT = 0.01  # of a reduced sweep
_SECONDS_PER_LINK = 1.5e-3
_BYTES_PER_PAIR = 60
_ANCHORS = 9
_MACRO_FUNCTIONS = 35


class MomentsBackend:
    title = "the moment method"
    shares_work = True
    needs_real_drives = False

    def version(self) -> str:
        return VERSION

    def price(self, jobs: Sequence[SolveJob]) -> Cost:
        setup = jobs[0].setup
        mesh, count = meshed(setup), len(setup.frequencies)
        if isinstance(mesh, MeshedCell):
            assert setup.periodic is not None
            scans, steered = (
                len(setup.periodic.scans),
                100 * len(setup.periodic.planes) * len(setup.pattern_frequencies),
            )
            anchors = min(
                count * scans + steered, _ANCHORS + 3 * scans + 5 * bool(steered) * len(setup.pattern_frequencies)
            )
            seconds = anchors * _full_seconds(mesh.unknowns) + (3 * count * scans + steered) * _SECONDS_PER_POINT
            return Cost(mesh.unknowns, 0, 2 * _BYTES_PER_PAIR * mesh.unknowns**2, seconds, 2)
        sizes, copies = [block.unknowns for block in mesh.meshes], len(mesh.copies)
        reduced = sum(min(_MACRO_FUNCTIONS, sizes[copy.block] // 20) for copy in mesh.copies)
        together = _SECONDS_PER_POINT + _SECONDS_PER_TRIPLE * reduced**3 + _SECONDS_PER_LINK * copies**2 / 2
        solves = min(count, _ANCHORS) + min(count, MESH_CHECKS) / 3
        seconds = solves * (sum(map(_full_seconds, sizes)) + 4 * together) + 1.5 * count * together
        memory = _BYTES_PER_PAIR * sum(size**2 for size in sizes) + 40 * reduced**2
        return Cost(mesh.unknowns, 0, memory + 32 * count * len(setup.scene.ports) ** 2, seconds, 2)

    def fingerprint(self, job: SolveJob) -> str:
        return repr((_REVISION, _digest(job.setup), job.drive)) + " with densities" * records_currents(job.setup)

    def solve(self, jobs: Sequence[SolveJob], threads: int, progress: Progress, scratch: Path) -> list[Solution]:
        began, seconds = time.monotonic(), self.price(jobs).seconds
        told = -math.inf

        def tick() -> None:
            nonlocal told
            elapsed = time.monotonic() - began
            if elapsed > told + 0.5:
                told = elapsed
                progress(math.tanh(elapsed / seconds), max(seconds - elapsed, 0.0))

        with threadpool_limits(threads):
            return solve_drives(jobs[0].setup, [job.drive for job in jobs], tick)


def _full_seconds(unknowns: int) -> float:
    return _SECONDS_PER_TRIPLE * unknowns**3 + _SECONDS_PER_PAIR * unknowns**2


@functools.lru_cache(maxsize=4)
def _digest(setup: Setup) -> str:
    meshed(setup)
    return hashlib.sha256(repr(replace(setup, max_ring_down=None)).encode()).hexdigest()
