"""How a case gets its results. It notes what was run, so that a table can say so."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...solver.job import SolveJob
from ...solver.registry import backend_of
from ...solver.solution import Solution, SolveAll
from ..results.folder import StoredRun, write_results
from ..results.result import Result
from ..stages.step import Workers
from ..stages.steps import run_steps
from ..study.loader import load_study

Row = Mapping[str, Any]


def run_example(name: str, workers: Workers, settings: Mapping[str, Any] | None = None) -> Result:
    """Run a bundled study, with values replaced by "table.key" and written as in a study."""
    return run_steps(load_study(name, settings or {}), workers)


class Runner:
    """Keeps each run's files in `folder`. `solvers` and `failed_checks` are those of all that it has run."""

    def __init__(self, folder: Path, solve_all: SolveAll) -> None:
        self.solvers: set[str] = set()
        self.failed_checks: set[str] = set()
        self._folder, self._solve_all, self._runs = folder, solve_all, 0

    def run(self, name: str, settings: Mapping[str, Any] | None = None, backend: str | None = None) -> StoredRun:
        """Return a bundled study's results as they are stored. `backend` takes the place of the study's solver."""

        def solve_all(jobs: Sequence[SolveJob]) -> list[Solution]:
            return self.solve_all([replace(job, backend=backend or job.backend) for job in jobs])

        self._runs += 1
        results = write_results(run_example(name, Workers(solve_all), settings), self._folder / str(self._runs))
        self.failed_checks |= {check["name"] for check in results.summary["checks"] if not check["passed"]}
        return results

    def second_opinion(self, job: SolveJob) -> Solution:
        """Return NEC-2's solution at the job's pattern frequencies."""
        return self.solve_all([replace(job, setup=job.setup.at_pattern_frequencies(), backend="nec2")])[0]

    def solve_all(self, jobs: Sequence[SolveJob]) -> list[Solution]:
        solutions = self._solve_all(jobs)
        for job, solution in zip(jobs, solutions, strict=True):
            title, version = backend_of(job).title, solution.solver_version
            self.solvers.add(f"{title} {version}" if version[:1].isdigit() else f"{title} ({version})")
            self.failed_checks |= {check.name for check in solution.checks if not check.passed}
        return solutions


def column(rows: Sequence[Row], key: str) -> list[float]:
    """Return one figure of each of a summary's rows, with NaN for null, so that `np.max` cannot pass over it."""
    return [math.nan if row[key] is None else row[key] for row in rows]
