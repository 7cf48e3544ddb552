"""One run of a study, from its plan to its published folder. Whether its steps are Prefect tasks is the caller's."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from ..pipeline.results.folder import StoredRun, write_results
from ..pipeline.results.publish import publishing, refuse_unusable
from ..pipeline.results.result import Result
from ..pipeline.stages.step import Workers
from ..pipeline.stages.steps import steps
from ..pipeline.study.inputs import input_files
from ..pipeline.study.loader import errors_from
from ..pipeline.study.tables.study import Study
from ..solver.cached import CachedSolver, Here, StoppedError
from ..solver.job import SolveJob
from ..solver.machine import thread_cap
from ..solver.solution import Solution
from .environment import prepare_prefect
from .plan import plan_study, refuse_past_caps
from .status import Status, Watch
from .unchanged import Provenance

if TYPE_CHECKING:
    from .cluster import Cluster

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Step(Protocol):
    def __call__(self, kind: str, label: str, work: Callable[[], Answer]) -> Answer:
        """Return `work()`."""


def directly(kind: str, label: str, work: Callable[[], Answer]) -> Answer:
    return work()


class Execution:
    """Making one refuses, with `InputError`, a study that cannot run or a folder that cannot take its results."""

    def __init__(self, study: Study, folder: Path, dask: str | None = None) -> None:
        self.study, self.folder, self._dask = study, folder, dask
        self.watchers: list[Watch] = []
        self.add_files: Callable[[Path], object] = lambda staging: None
        self.main_figure: Path | None = None
        self._inputs, self._provenance = input_files(study), Provenance(study)
        refuse_unusable(folder, self._inputs)
        refuse_past_caps(plan_study(study), on_cluster=dask is not None)
        self._stages, self._result = steps(study), Result.begin(study)
        self._solver = CachedSolver(place=Here(study.solver.max_memory), report=self._tell)
        self._cluster: Cluster | None = None
        self._status, self._began = Status("Starting", 0, len(self._stages) + 1), time.monotonic()

    def head_start(self, until: Callable[[], bool]) -> None:
        """Work through the stages while Prefect's server starts. `carry_out` does the rest."""
        if self._dask is None:
            with threadpool_limits(thread_cap()):
                self._run_stages(directly, until)

    def carry_out(self, step: Step = directly) -> StoredRun:
        with ExitStack() as stack:
            stack.enter_context(threadpool_limits(thread_cap()))
            if self._dask is not None:
                prepare_prefect()
                from .cluster import connected

                self._solver.place = self._cluster = stack.enter_context(connected(self._dask))
            self._run_stages(step, until=lambda: False)
            self._begin("Writing the results and the report")
            return step("report", self._status.title, self._publish)

    def _run_stages(self, step: Step, until: Callable[[], bool]) -> None:
        self._solver.wrap = partial(step, "solve")
        keeps = not self.study.runs_users_code
        workers = Workers(self._solve_all, partial(self._map, step), partial(self._advance, ""), keeps_searches=keeps)
        for stage in self._stages[len(self._result.steps) :]:
            if until():
                return
            self._begin(stage.title)
            with errors_from(self.study.origin.label):
                self._result = step(stage.name, stage.title, partial(stage.run, self._result, workers))

    def _solve_all(self, jobs: Sequence[SolveJob]) -> list[Solution]:
        solutions = self._solver(jobs)
        self._provenance.add(jobs)
        return solutions

    def _publish(self) -> StoredRun:
        from ..pipeline.report.page import write_report  # bad input is refused without matplotlib

        with publishing(self.folder, self._inputs) as staging:
            stored = write_results(self._result, staging)
            if figure := write_report(stored, staging):
                self.main_figure = self.folder / figure.relative_to(staging)
            self.add_files(staging)
            self._provenance.write(staging)
        return replace(stored, folder=self.folder)

    def _map(
        self, step: Step, function: Callable[[Item], Answer], items: Sequence[Item], labels: Sequence[str]
    ) -> list[Answer]:
        stop, done = threading.Event(), []

        def heed_stop() -> None:
            if stop.is_set():
                raise StoppedError("The run was stopped.")

        def one(item: Item, label: str) -> Answer:
            heed_stop()
            cluster = self._cluster
            result = step("case", label, lambda: cluster.call(function, item, heed_stop) if cluster else function(item))
            done.append(label)
            self._advance(f"{len(done)} of {len(items)}", len(done) / len(items))
            return result

        if self._cluster is None:  # threads would only share one interpreter
            return [one(item, label) for item, label in zip(items, labels, strict=True)]
        with ThreadPoolExecutor(self._cluster.most_in_flight) as pool:
            try:
                calls = (partial(one, item, label) for item, label in zip(items, labels, strict=True))
                futures = [pool.submit(copy_context().run, call) for call in calls]
                return [future.result() for future in futures]
            finally:
                stop.set()

    def _begin(self, title: str) -> None:
        self._status = Status(title, self._status.number + 1, self._status.count)
        self._began = time.monotonic()
        self._tell("", None, None)

    def _advance(self, detail: str, done: float) -> None:
        self._tell(detail, done, (time.monotonic() - self._began) * (1 - done) / done if done > 0.02 else None)

    def _tell(self, detail: str, done: float | None, seconds_left: float | None) -> None:
        for watch in self.watchers:
            watch(replace(self._status, detail=detail, done=done, seconds_left=seconds_left))
