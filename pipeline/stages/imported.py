"""Adds the trust checks of an element whose pattern comes from a file."""

from arraysmith.pipeline.patterns.imported import import_checks
from arraysmith.pipeline.stages.framework import Outcome, Run, Stage, Workers
from arraysmith.pipeline.study.tables.element_file import FileElement


def _check(run: Run, workers: Workers) -> Outcome:
    element = run.study.element
    if not isinstance(element, FileElement):
        return Outcome()
    return Outcome(checks={"imported pattern": import_checks(element.source, run.study.band.pattern_frequencies)})


STAGE = Stage(
    "import", "Checking the imported pattern", 11, lambda study: isinstance(study.element, FileElement), _check
)
