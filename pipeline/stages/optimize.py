"""Synthesises the layout."""

import numpy as np
import xarray as xr

from arraysmith.pipeline.stages.framework import Outcome, Run, Stage, Workers
from arraysmith.pipeline.study.tables.array import LinearArray
from arraysmith.pipeline.study.tables.optimize import Optimize
from arraysmith.pipeline.synthesis.from_study import line_goal, synthesise


def _optimize(run: Run, workers: Workers) -> Outcome:
    study, table = run.study, run.study.optimize or Optimize()
    found = synthesise(study, run.element(), run.random("optimize"), workers.progress)
    spent, costs = np.reshape(found.effort.history, (-1, 2)).T
    return Outcome(
        figures={
            "optimization": {
                "method": table.method,
                "pattern": table.pattern,
                "objective": table.objective,
                "evaluations": found.effort.evaluations,
            }
        },
        groups={"optimization": xr.Dataset({"evaluations": ("step", spent.astype(int)), "cost": ("step", costs)})},
        design=found.design,
        products=[line_goal(study, run.element()) if isinstance(study.array, LinearArray) else found],
    )


STAGE = Stage("optimize", "Optimising the layout", 30, lambda study: study.optimize is not None, _optimize)
