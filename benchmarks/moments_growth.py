"""How the moment method's time and memory grow with a grid of connected spirals, whose every port is solved.

python benchmarks/moments_growth.py
"""

import math
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from arraysmith.pipeline.results.result import Result
from arraysmith.pipeline.stages import coupling
from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver.moments.solve import solve_drives

SIDES = (5, 9)
MOST_EXPONENT = 2  # of the time, against the elements. Factorising the whole matrix would have 3
BRIEF = {
    "band": {"start": "2 GHz", "stop": "3 GHz", "points": 3, "patterns_at": ["2 GHz", "3 GHz"]},
    "solver.accuracy": "draft",
}


class Measured(NamedTuple):
    seconds: float
    trusted: bool
    row: str


def measured(side: int) -> Measured:
    study = load_study("spiral-5x5-moments", BRIEF | {"array.columns": side, "array.rows": side})
    jobs, began = coupling.jobs(Result.begin(study)), time.process_time()
    solutions = solve_drives(jobs[0].setup, [job.drive for job in jobs])
    seconds, memory = time.process_time() - began, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    trusted = all(check.passed for solution in solutions for check in solution.checks)
    cells = (
        f"{side} × {side}",
        f"{solutions[0].cells:,}",
        f"{seconds:.0f} s",
        f"{memory / 1e9:.2f} GB",
        "yes" if trusted else "NO",
    )
    return Measured(seconds, trusted, f"| {' | '.join(cells)} |")


def main() -> None:
    # Each has a process of its own, for its peak memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        small, large = pool.map(measured, SIDES)
    exponent = math.log(large.seconds / small.seconds) / math.log((SIDES[1] / SIDES[0]) ** 2)
    print("| Grid | Unknowns | Time | Memory | Trusted |", "| --- " * 5 + "|", small.row, large.row, sep="\n")
    print(f"Time grows as the number of elements to the power {exponent:.1f}.")
    if exponent > MOST_EXPONENT or not (small.trusted and large.trusted):
        raise SystemExit(f"Both should be trusted, and the power at most {MOST_EXPONENT}.")


if __name__ == "__main__":
    main()
