"""The one search for every layout: on the scan envelope, and then on the field if the envelope misses lobes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...geometries.errors import RunError
from ...geometries.ndarrays import FloatArray
from ...geometries.rings import Ring
from .algorithms.method import Method
from .algorithms.search import Effort
from .goal import Goal
from .objectives.costs import BROKEN_LIMIT
from .objectives.envelope import EnvelopeObjective
from .objectives.field import FieldObjective
from .objectives.steered import FieldModel

_MOST_ROUNDS = 6
_LEAST_EVALUATIONS_A_ROUND = 600  # what one descent and its polish take
_LEVEL_MARGIN = 0.05  # dB, for what the envelope leaves out
_EDGE_PRECISION = 2e-3


@dataclass(frozen=True, eq=False)
class Found:
    """The best candidate. If the widest band was sought, `goal` is for the lowest level over the band reached.

    `rings` and `small_rings` describe a ring array.
    """

    goal: Goal
    candidate: FloatArray
    cost: float
    effort: Effort
    rings: tuple[Ring, ...] = ()
    small_rings: tuple[Ring, ...] = ()


def design(goal: Goal, method: Method, rng: np.random.Generator, exact_model: bool = True) -> Found:
    """Return the best that `method` finds. Without `exact_model`, the search ends with the envelope.

    The envelope knows only elements that all stand alike. Any others have lobes of their own, cross-polar ones among
    them, so its result is then the start of a search on the pattern product itself.
    """
    variables, envelope = goal.variables, goal.envelope
    each = variables.rotation == "each"
    alike = replace(goal, variables=replace(variables, rotation="all")) if each else goal
    found = (_lowest if goal.sidelobe_limit is None else _widest_band)(alike, method.part(0, 0.4 if each else 1), rng)
    unlike = envelope.rotation is None or variables.array(_widened(found, goal))[0].has_both_hands
    if each or (unlike and exact_model and goal.region is None and not envelope.element.rotates_by_phase):
        start, goal = _widened(found, goal), replace(found.goal, variables=variables)
        objective = FieldObjective(goal, FieldModel(envelope.element, envelope.phase_frequency))
        search = method.part(0.4, 1).search(objective, rng, start[None]) if each else method.polish(objective, start)
        found = Found(goal, search.best, search.best_cost, found.effort.followed_by(search.effort))
    if found.cost > BROKEN_LIMIT / 2:
        raise RunError(
            "optimize.max_beamwidth: the search found no layout with so narrow a beam; raise it, "
            "optimize.evaluations or the array's size"
        )
    return found


def _widened(found: Found, goal: Goal) -> FloatArray:
    """Return the candidate with its common rotation repeated for each element, if `goal` has that many."""
    missing = len(goal.variables.bounds[0]) - len(found.candidate)
    return np.append(found.candidate, np.repeat(found.candidate[-1:], missing))


def _lowest(goal: Goal, method: Method, rng: np.random.Generator, known: FloatArray | None = None) -> Found:
    search = method.search(EnvelopeObjective(goal), rng, known)
    return Found(goal, search.best, search.best_cost, search.effort)


def _widest_band(goal: Goal, method: Method, rng: np.random.Generator) -> Found:
    """Lower the level up to a target frequency, then move the target between the best edge and the lowest failure.

    The band edge itself makes a poor cost: it jumps as a lobe crosses the limit. Of designs with the same edge, which
    may be the band's top, the one with the lower level wins.
    """
    (start, stop), limit = goal.band, (goal.sidelobe_limit or 0.0) - _LEVEL_MARGIN
    method = replace(method, evaluations=method.evaluations or 2 * method.budget(EnvelopeObjective(goal)))
    rounds = int(np.clip((method.evaluations or 0) // _LEAST_EVALUATIONS_A_ROUND, 2, _MOST_ROUNDS))
    failed, target, effort = stop, stop, Effort()
    ranked: list[tuple[float, Found]] = []
    for number in range(rounds):
        known = np.array([one.candidate for _, one in ranked]) if ranked else None
        found = _lowest(_up_to(goal, target), method.part(number / rounds, (number + 1) / rounds), rng, known)
        ranked.append((_band_edge(goal, found.candidate, limit), found))
        ranked.sort(key=lambda entry: (-entry[0], entry[1].cost))
        effort, reached = effort.followed_by(found.effort), max(ranked[0][0], start)
        if sum(edge >= stop for edge, _ in ranked) > 1:  # The whole band held, and has had a second round.
            break
        if found.cost > limit:
            failed = target
        if failed < 1.02 * reached:
            failed = min(1.1 * reached, stop)
        # A near miss says that the edge is close below the target, whatever the edge of this one design.
        near = target * 10 ** ((limit - found.cost) / 5) * 0.98 if found.cost > limit else 0
        target = float(np.clip(max(math.sqrt(reached * failed), near), start, stop))
    return replace(ranked[0][1], goal=_up_to(goal, reached), effort=effort)


def _up_to(goal: Goal, top: float) -> Goal:
    return replace(goal, band=(goal.band[0], top), sidelobe_limit=None)


def _band_edge(goal: Goal, candidate: FloatArray, limit: float) -> float:
    """Return the highest frequency up to which the level holds, or 0."""

    def holds(top: float) -> bool:
        return bool(EnvelopeObjective(_up_to(goal, top)).cost(candidate[None], exact=True)[0] <= limit)

    low, high = goal.band
    if holds(high):
        return high
    if not holds(low):
        return 0.0
    while high > low * (1 + _EDGE_PRECISION):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
