"""Running and planning studies."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from arraysmith.api.result import Result
from arraysmith.flows.plan import plan_study
from arraysmith.flows.run import run_study
from arraysmith.pipeline.study.bundled import bundled_studies
from arraysmith.pipeline.study.document import with_overrides
from arraysmith.pipeline.study.loader import load_study, study_from_document
from arraysmith.pipeline.study.model import Study

StudySource = str | PathLike[str] | Mapping[str, Any]


def run(
    study: StudySource,
    out: str | PathLike[str] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    prefect: bool = False,
    dask: str | None = None,
) -> Result:
    """Run a study, write its files into `out` (by default results/NAME), and return them.

    `study` is a TOML file, a bundled study's name, or its tables as a dictionary. `settings` replaces values by
    `"table.key"`, written as in a study; None removes one. A missed `[require]` limit is not raised: see `missed`.
    """
    loaded = _study(study, {**(settings or {}), **({} if seed is None else {"seed": seed})})
    return Result(run_study(loaded, None if out is None else Path(out), prefect=prefect, dask=dask))


def plan(study: StudySource, *, settings: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Check a study and return what `arraysmith plan --json` prints. Nothing is solved."""
    return plan_study(_study(study, settings or {})).as_dict()


def examples() -> dict[str, str]:
    """Return the text of each bundled study by name."""
    return {name: path.read_text(encoding="utf-8") for name, path in bundled_studies().items()}


def _study(source: StudySource, settings: Mapping[str, Any]) -> Study:
    if isinstance(source, Mapping):
        return study_from_document(with_overrides(source, settings))
    return load_study(source if isinstance(source, str) else Path(source), settings)
