"""Recognises a run with nothing to do: its folder holds the results that it would write."""

import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..geometries.errors import RunError
from ..pipeline.results.folder import StoredRun, read_results
from ..pipeline.results.publish import ORIGIN, AlteredError, copy_results, publishing
from ..pipeline.study.fingerprint import study_fingerprint
from ..pipeline.study.inputs import input_files
from ..pipeline.study.tables.study import Study
from ..solver.cache import SolveCache
from ..solver.job import SolveJob
from ..solver.registry import BACKENDS, cache_key


class Provenance:
    """What a run's results are made from. Make one before the run reads anything."""

    def __init__(self, study: Study) -> None:
        self._study = None if study.runs_users_code else study_fingerprint(study)
        self._solves: dict[str, str] = {}

    def add(self, jobs: Sequence[SolveJob]) -> None:
        self._solves.update({cache_key(job): job.backend for job in jobs})

    def write(self, staging: Path) -> None:
        versions = {name: BACKENDS[name].version() for name in set(self._solves.values())}
        (staging / ORIGIN).parent.mkdir(exist_ok=True)
        (staging / ORIGIN).write_text(
            json.dumps({"study": self._study, "solvers": versions, "solves": [*self._solves]})
        )

    def still_gives(self, folder: Path) -> bool:
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RunError):
            origin, cache = json.loads((folder / ORIGIN).read_bytes()), SolveCache()
            return (
                self._study is not None
                and origin["study"] == self._study
                and all(cache.get(key) for key in origin["solves"])
                and all(BACKENDS[name].version() == version for name, version in origin["solvers"].items())
            )
        return False


def unchanged_results(study: Study, folder: Path) -> StoredRun | None:
    """Return the results in `folder` if they are whole, and the same study, files, software and solves made them."""
    provenance = Provenance(study)
    if not provenance.still_gives(folder):
        return None
    with suppress(AlteredError):
        with publishing(folder, input_files(study)) as staging:
            copy_results(folder, staging)
            if not provenance.still_gives(staging):  # another run may just have published here
                raise AlteredError
            summary = json.loads((staging / "summary.json").read_bytes())
            summary["stages"] = [_with_nothing_done(stage) for stage in summary["stages"]]
            (staging / "summary.json").write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")
        logging.getLogger(__name__).info("Nothing has changed since the results in %s were made.", folder)
        return read_results(folder)
    return None


def _with_nothing_done(stage: dict[str, Any]) -> dict[str, Any]:
    solves = [solve | {"cached": True} for solve in stage["solves"]]
    return stage | {"seconds": 0.0, "solved": 0, "cache_hits": len(solves), "solves": solves}
