"""Which stages a study takes, and in what order."""

import importlib
import pkgutil
from functools import cache

from arraysmith.pipeline import stages
from arraysmith.pipeline.stages.framework import Run, Stage, Workers, run_stage
from arraysmith.pipeline.study.model import Study


@cache
def _all_stages() -> tuple[Stage, ...]:
    names = [module.name for module in pkgutil.iter_modules(stages.__path__)]
    modules = [importlib.import_module(f"{stages.__name__}.{name}") for name in names]
    found = [module.STAGE for module in modules if hasattr(module, "STAGE")]
    return tuple(sorted(found, key=lambda stage: (stage.order, stage.name)))


def stages_for(study: Study) -> tuple[Stage, ...]:
    return tuple(stage for stage in _all_stages() if stage.applies(study))


def run_stages(study: Study, workers: Workers) -> Run:
    """Run every stage of the study in turn."""
    run = Run(study)
    for stage in stages_for(study):
        run = run_stage(stage, run, workers)
    return run
