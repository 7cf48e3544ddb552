"""One solve of a bundled study's array from a cold cache, in whichever arraysmith this Python has, release 0.1.0 too.

Its argument is a JSON request. The answer is written beside it.
"""

import json
import resource
import sys
from pathlib import Path

import numpy as np

from arraysmith.geometries.layout import Layout
from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, SolveJob


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def main(path: Path) -> None:
    request = json.loads(path.read_text())
    study = load_study(request["study"])
    assert study.solved_element is not None
    layout = Layout.along_x(np.array(request["x"])) if request["x"] else study.given_layout()
    drive = Drive(tuple(request["amplitudes"]), tuple(request["delays"]))
    began = cpu_seconds()
    (solution,) = CachedSolver()([SolveJob(study.setup(study.solved_element.scene(layout)), drive)])
    np.savez(
        path.with_suffix(".npz"),
        seconds=cpu_seconds() - began,
        cells=solution.cells,
        steps=solution.steps,
        memory=solution.peak_memory,
        failed=[check.name for check in solution.checks if not check.passed],
        reflected=solution.reflected,
        field=solution.far_field(np.array(request["theta"]), 0.0),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
