"""Runs a study once, with Prefect or without."""

from contextlib import nullcontext
from pathlib import Path

from ..pipeline.results.folder import StoredRun
from ..pipeline.results.publish import folder_name
from ..pipeline.study.tables.study import Study
from .environment import named_server, prepare_prefect
from .server import temporary_server
from .status import Watch
from .unchanged import unchanged_results


def default_folder(study: Study) -> Path:
    return Path("results") / folder_name(study.name)


def run_study(
    study: Study, out: Path | None = None, *, prefect: bool = True, dask: str | None = None, watch: Watch | None = None
) -> StoredRun:
    """Run the study and publish its results in `out`. Missed `[require]` limits are in the results, not raised."""
    folder, watched = out or default_folder(study), prefect and named_server()
    if not watched and (results := unchanged_results(study, folder)):
        return results

    from .execution import Execution

    execution = Execution(study, folder, dask)
    execution.watchers += [watch] if watch else []
    if not prefect:
        return execution.carry_out()
    prepare_prefect()
    with nullcontext() if named_server() else temporary_server() as server:
        from .tasks import run_as_flow

        if server:  # nobody can watch this one, so the stages need not wait for it
            execution.head_start(until=server.has_started)
        return run_as_flow(execution, server)
