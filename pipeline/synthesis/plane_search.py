"""Designs ring arrays and free planar layouts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from arraysmith.geometries.errors import RunError
from arraysmith.geometries.ndarrays import FloatArray
from arraysmith.pipeline.synthesis.lobes import BROKEN_LIMIT
from arraysmith.pipeline.synthesis.methods import Method
from arraysmith.pipeline.synthesis.plane_problem import BeamLimit, PlaneProblem, PlaneSpace
from arraysmith.pipeline.synthesis.problem import Effort
from arraysmith.pipeline.synthesis.weighting import Weighting

_MOST_ROUNDS = 6
_LEAST_EVALUATIONS_A_ROUND = 600  # what one descent and its polish take
_LEVEL_MARGIN = 0.05  # dB, for what the envelope leaves out
_EDGE_PRECISION = 2e-3


@dataclass(frozen=True, eq=False)
class PlaneGoal:
    """`weighting` gives the weighting that covers the band from its start up to a frequency.

    With a `limit` in dB, the goal is the widest band under it; without, the lowest level over the whole `band`.
    """

    space: PlaneSpace
    weighting: Callable[[float], Weighting]
    band: tuple[float, float]
    limit: float | None = None
    product: bool = False
    beam: BeamLimit | None = None

    def problem(self, top: float) -> PlaneProblem:
        return PlaneProblem(self.space, self.weighting(top), self.product, self.beam)


def design_plane(
    goal: PlaneGoal, method: Method, rng: np.random.Generator, part: tuple[float, float] = (0.0, 1.0)
) -> tuple[FloatArray, Effort]:
    """Return the best candidate that `method` finds."""
    if goal.limit is None:
        search = method.search(goal.problem(goal.band[1]), rng, part=part)
        best, effort = search.best, Effort.of(search)
    else:
        best, effort = _widest_band(goal, goal.limit - _LEVEL_MARGIN, method, rng, part)
    if goal.problem(goal.band[0]).cost(best[None], exact=True)[0] > BROKEN_LIMIT / 2:
        raise RunError(
            "optimize.max_beamwidth: the search found no layout with so narrow a beam; raise it or optimize.evaluations"
        )
    return best, effort


def _widest_band(
    goal: PlaneGoal, limit: float, method: Method, rng: np.random.Generator, part: tuple[float, float]
) -> tuple[FloatArray, Effort]:
    """Lower the level up to a target frequency, then move the target between the best edge and the lowest failure.

    The band edge itself makes a poor cost: it jumps as a lobe crosses the limit. Of designs with the same edge, which
    may be the band's top, the one with the lower level wins.
    """
    start, stop = goal.band
    method = replace(method, evaluations=method.evaluations or 2 * method.budget(goal.problem(stop)))
    rounds = int(np.clip((method.evaluations or 0) // _LEAST_EVALUATIONS_A_ROUND, 2, _MOST_ROUNDS))
    bounds, failed, target = np.linspace(*part, rounds + 1).tolist(), stop, stop
    ranked: list[tuple[float, float, FloatArray]] = []
    effort = Effort()
    for round_ in range(rounds):
        known = np.array([candidate for *_, candidate in ranked]) if ranked else None
        search = method.search(goal.problem(target), rng, known, (bounds[round_], bounds[round_ + 1]))
        edge = _band_edge(goal, search.best, limit)
        ranked = sorted([*ranked, (-edge, search.best_cost, search.best)], key=lambda entry: entry[:2])
        effort, reached = effort.followed_by(Effort.of(search)), max(-ranked[0][0], start)
        if sum(-entry[0] >= stop for entry in ranked) > 1:  # The whole band held, and has had a second round.
            break
        if search.best_cost > limit:
            failed = target
        if failed < 1.02 * reached:
            failed = min(1.1 * reached, stop)
        # A near miss says that the edge is close below the target, whatever the edge of this one design.
        near = target * 10 ** (min(limit - search.best_cost, 0) / 5) * 0.98 if search.best_cost > limit else 0
        target = float(np.clip(max(math.sqrt(reached * failed), near), start, stop))
    return ranked[0][2], effort


def _band_edge(goal: PlaneGoal, candidate: FloatArray, limit: float) -> float:
    """Return the highest frequency up to which the level holds, or 0."""

    def holds(top: float) -> bool:
        return bool(goal.problem(top).cost(candidate[None], exact=True)[0] <= limit)

    low, high = goal.band
    if holds(high):
        return high
    if not holds(low):
        return 0.0
    while high > low * (1 + _EDGE_PRECISION):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
