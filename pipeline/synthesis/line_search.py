"""Designs a linear array."""

import math
from dataclasses import replace

import numpy as np

from arraysmith.geometries.errors import InputError, RunError
from arraysmith.pipeline.synthesis.cut_problem import CutProblem
from arraysmith.pipeline.synthesis.line_goal import LineGoal
from arraysmith.pipeline.synthesis.line_problem import LineProblem
from arraysmith.pipeline.synthesis.lobes import BROKEN_LIMIT
from arraysmith.pipeline.synthesis.methods import Method
from arraysmith.pipeline.synthesis.problem import Effort, Found
from arraysmith.pipeline.synthesis.turned_elements import TurnedElements

_SCAN_STEP = math.radians(10)


def design_line(goal: LineGoal, hand: int, method: Method, rng: np.random.Generator) -> Found:
    """Return the best design that `method` finds. `hand` is the element's, for the phase of a turned one."""
    each = goal.space.turn == "each"
    alike = replace(goal, space=replace(goal.space, turn="all")) if each else goal
    problem = LineProblem(alike)
    narrowest = alike.space.narrowest
    if problem.cost(narrowest, exact=True)[0] > BROKEN_LIMIT / 2:
        raise InputError(
            "optimize.max_beamwidth: no layout of this aperture has so narrow a beam; raise it or array.aperture"
        )
    if not narrowest.size:
        return Found(alike.design(narrowest[0]))
    search = method.search(problem, rng, part=(0.0, 0.4 if each else 1.0))
    found = Found(alike.design(search.best), Effort.of(search))
    if each:
        scans = np.linspace(*goal.scan, math.ceil((goal.scan[1] - goal.scan[0]) / _SCAN_STEP - 1e-9) + 1)
        turned = CutProblem(goal, TurnedElements(goal, hand), scans.tolist())
        search = method.search(turned, rng, goal.candidate(found.design)[None], part=(0.4, 1.0))
        found = Found(goal.design(search.best), found.effort.followed_by(Effort.of(search)))
    if search.best_cost > BROKEN_LIMIT / 2:
        raise RunError(
            "optimize.max_beamwidth: the search found no layout with so narrow a beam; raise it or optimize.evaluations"
        )
    return found
