"""One port's solve of a bundled study's array, in whichever arraysmith this Python has, release 0.1.0 too.

python one_solve.py STUDY PORT ANSWER.json
"""

import json
import resource
import sys
from pathlib import Path

from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, SolveJob


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def main(name: str, port: str, path: str) -> None:
    study = load_study(name)
    assert study.solved_element is not None
    began = cpu_seconds()
    scene = study.solved_element.scene(study.given_layout())
    (solution,) = CachedSolver()([SolveJob(study.setup(scene), Drive.one_port(int(port), len(scene.ports)))])
    answer = {
        "seconds": cpu_seconds() - began,
        "cells": int(solution.cells),
        "steps": int(solution.steps),
        "memory": int(solution.peak_memory),
        "failed": [check.name for check in solution.checks if not check.passed],
    }
    Path(path).write_text(json.dumps(answer))


if __name__ == "__main__":
    main(*sys.argv[1:])
