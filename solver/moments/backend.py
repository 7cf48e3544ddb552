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
from .cost import cost_of
from .solve import VERSION, meshed, solve_drives

# Raise this whenever the same setup would give another result.
_REVISION = 7


class MomentsBackend:
    title = "the moment method"
    shares_work = True
    needs_real_drives = False

    def version(self) -> str:
        return VERSION

    def price(self, jobs: Sequence[SolveJob]) -> Cost:
        return cost_of(jobs[0].setup)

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


@functools.lru_cache(maxsize=4)
def _digest(setup: Setup) -> str:
    meshed(setup)
    return hashlib.sha256(repr(replace(setup, max_ring_down=None)).encode()).hexdigest()
