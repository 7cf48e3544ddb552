"""NEC-2 as a `Backend`."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..backend import Cost, Progress
from ..job import SolveJob
from ..solution import Solution
from .process import nec2_version
from .segments import segmented
from .solve import deck_over_band, matrix_bytes, solve_together

# Raise this whenever the same deck would give another result.
_REVISION = 2

# Measured with nec2c 1.3 on one core of an AMD EPYC, for each frequency.
_START_SECONDS = 0.05
_FILL_SECONDS_PER_PAIR = 4e-7
_FACTOR_SECONDS_PER_TRIPLE = 1.3e-9
_DRIVE_SECONDS_PER_PAIR = 3e-9
_DRIVE_SECONDS_PER_SEGMENT = 1e-5
_OUTPUT_BYTES_PER_SEGMENT = 500  # its row of text, and our copies of it


class Nec2Backend:
    title = "NEC-2"
    shares_work = True
    needs_real_drives = False

    def version(self) -> str:
        return nec2_version()

    def price(self, jobs: Sequence[SolveJob]) -> Cost:
        setup = jobs[0].setup
        count, frequencies = len(segmented(setup).ends), len(setup.frequencies)
        images = 2 if setup.scene.infinite_ground else 1
        matrix = images * count**2 * _FILL_SECONDS_PER_PAIR + count**3 * _FACTOR_SECONDS_PER_TRIPLE
        drives = len(jobs) * (count**2 * _DRIVE_SECONDS_PER_PAIR + count * _DRIVE_SECONDS_PER_SEGMENT)
        memory = matrix_bytes(count) + frequencies * len(jobs) * count * _OUTPUT_BYTES_PER_SEGMENT
        return Cost(count, 0, memory, _START_SECONDS + frequencies * (matrix + drives))

    def fingerprint(self, job: SolveJob) -> str:
        # Cards hold few digits, and the waves and far fields are worked out from the exact values.
        setup, segments = job.setup, segmented(job.setup)
        exact = replace(setup, scene=replace(setup.scene, wires=())), job.drive, segments.ends.tobytes()
        return repr((_REVISION, deck_over_band([job]), exact))

    def solve(self, jobs: Sequence[SolveJob], threads: int, progress: Progress, scratch: Path) -> list[Solution]:
        began, seconds = time.monotonic(), self.price(jobs).seconds

        def tell() -> None:
            elapsed = time.monotonic() - began
            progress(math.tanh(elapsed / seconds), max(seconds - elapsed, 0.0))

        return solve_together(jobs, tell, scratch)
