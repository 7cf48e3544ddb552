"""A run as a Prefect flow: each stage, solve and sweep point is a task, and the outcome is a set of artifacts."""

import base64
import logging
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from pathlib import Path
from typing import Any, TypeVar
from uuid import UUID

import httpx
from prefect import Task, flow, get_client, get_run_logger, settings
from prefect.artifacts import (
    create_image_artifact,
    create_markdown_artifact,
    create_progress_artifact,
    update_progress_artifact,
)
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.events.worker import EventsWorker
from prefect.exceptions import Abort, ObjectNotFound
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.states import Cancelled, Completed, Failed

from ..geometries.errors import RunCancelledError, RunError
from ..pipeline.results.folder import StoredRun
from ..pipeline.results.publish import folder_name
from .cancellation import Cancellation, stopping_if_cancelled
from .execution import Execution
from .password import password_for
from .server import LocalServer
from .status import Status, cautions, summary_lines

Result = TypeVar("Result")

FLOW_NAME = "arraysmith"
CANCELLED = "The run was cancelled in Prefect."
_PROGRESS_SECONDS = 5


def as_task(kind: str, label: str, work: Callable[[], Result]) -> Result:
    """Run `work` as a task. Its inputs and result pass Prefect by, which would otherwise search and hash them."""
    results: list[Result] = []

    def step() -> None:
        results.append(work())

    # A name given as text would be read as a template.
    Task(step, name=kind, task_run_name=lambda: label, cache_policy=NO_CACHE, persist_result=False)()
    return results[-1]


def run_as_flow(execution: Execution, server: LocalServer | None) -> StoredRun:
    """Run on our own temporary server, which nobody watches, or else on the one that the user named."""
    results: list[StoredRun] = []
    cancelled = threading.Event()

    @flow(name=FLOW_NAME, flow_run_name=lambda: folder_name(execution.study.name), persist_result=False)
    def run(study: str) -> State[Any]:
        try:
            results.append(execution.carry_out(as_task) if server else carry_out_in_view(execution))
        except Cancellation:
            cancelled.set()
            return Cancelled(message=CANCELLED)
        return final_state(results[0])

    with talking_to(server):
        try:
            state = run(execution.study.origin.label, return_state=True)
        except (Abort, ObjectNotFound, httpx.HTTPStatusError):  # the flow run was ended or deleted on the server
            if not (cancelled.is_set() or results):
                raise
        if cancelled.is_set():
            raise RunCancelledError(f"{CANCELLED} Finished solves are cached; run the same command to go on.")
        if not results:
            state.result()  # raises what the run raised
    return results[0]


def final_state(results: StoredRun) -> State[Any]:
    """A missed limit fails the flow run. One that is only not trusted completes, under a name of its own."""
    message = "\n".join(cautions(results))
    if results.missed:
        return Failed(message=message)
    return Completed() if results.summary["trusted"] else Completed(name="NotTrusted", message=message)


def carry_out_in_view(execution: Execution) -> StoredRun:
    """Run inside a flow that Prefect's UI can cancel, and show progress, the summary and the main figure there."""
    name = execution.study.name
    bar = _ProgressArtifact()
    with stopping_if_cancelled(UUID(flow_run.id)) as heed:
        execution.watchers += [lambda status: heed(), bar.show]
        results = execution.carry_out(as_task)
    bar.finish()
    get_run_logger().info("Results are in %s", execution.folder)
    for caution in cautions(results):
        get_run_logger().warning("%s", caution)
    show_text(name, "summary", summary_lines(results), "" if results.summary["trusted"] else ": NOT TRUSTED")
    if execution.main_figure:
        show_figure(name, execution.main_figure)
    return results


def show_text(study: str, subject: str, lines: list[str], verdict: str = "") -> None:
    """Indented lines are a code block, in which a study's name cannot become markup."""
    block = "\n".join(f"    {line}" for line in "\n".join([study, "", *lines]).splitlines())
    with _best_effort():
        create_markdown_artifact(f"# {subject.capitalize()}{verdict}\n\n{block}\n", _key(study, subject))


def show_figure(study: str, path: Path) -> None:
    """The picture travels in the artifact, since the browser cannot reach our files."""
    with _best_effort():
        url = f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
        create_image_artifact(url, _key(study, "figure"))


@contextmanager
def talking_to(server: LocalServer | None) -> Iterator[None]:
    """Point Prefect at `server`, or at the one in its settings, once that is known to answer."""
    chosen: dict[Any, Any] = {}
    if server:
        server.wait()
        chosen = {settings.PREFECT_API_URL: server.api_url, settings.PREFECT_API_AUTH_STRING: server.credentials}
    elif not ((api := settings.get_current_settings().api).auth_string or api.key):
        chosen = {settings.PREFECT_API_AUTH_STRING: password_for(api.url or "")}
    with settings.temporary_settings(chosen):
        try:
            with get_client(sync_client=True) as client:
                client.hello().raise_for_status()
            yield
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise RunError(_server_fault(error)) from error
        finally:
            if server:  # what is still queued would be sent at exit, to a server that is gone
                APILogWorker.drain_all(timeout=5)
                EventsWorker.drain_all(timeout=5)


def _server_fault(error: Exception) -> str:
    address = re.sub(r"//[^/]*@", "//", settings.get_current_settings().api.url or "")
    if not isinstance(error, httpx.HTTPStatusError):
        return f"No Prefect server answers at {address}. Start it, or unset PREFECT_API_URL."
    status = error.response.status_code
    remedy = "PREFECT_API_AUTH_STRING" if status in (401, 403) else "that PREFECT_API_URL ends in /api"
    return f"The Prefect server at {address} answered {status} {error.response.reason_phrase}. Check {remedy}."


class _ProgressArtifact:
    def __init__(self) -> None:
        self._context, self._sending = copy_context(), threading.Lock()
        self._last = (0, 0.0)
        self._id: Any = None
        with _best_effort():
            self._id = create_progress_artifact(0.0, description="Starting")

    def show(self, status: Status) -> None:
        number, sent = self._last
        if status.number != number or time.monotonic() - sent > _PROGRESS_SECONDS:
            self._last = (status.number, time.monotonic())
            left = "" if status.seconds_left is None else f", {status.seconds_left:.0f} s left"
            self._send((status.number - 1 + (status.done or 0)) / status.count, status.title + left)

    def finish(self) -> None:
        self._send(1.0, "Done")

    def _send(self, done: float, text: str) -> None:
        if self._id:
            with self._sending, _best_effort():
                self._context.run(update_progress_artifact, self._id, 100 * done, text)


@contextmanager
def _best_effort() -> Iterator[None]:
    """A server that is restarting must not cost a run its results."""
    try:
        yield
    except (httpx.HTTPError, OSError) as error:
        logging.getLogger(__name__).debug("An artifact was not sent: %s", error)


def _key(study: str, subject: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", f"{folder_name(study)}-{subject}".lower()).strip("-")
