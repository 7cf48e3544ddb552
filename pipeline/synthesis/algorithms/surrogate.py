"""Minimises the largest of several complex responses that are dear to evaluate, a few points at a time.

This is the parallel CORS method of Regis and Shoemaker (Eur. J. Oper. Res. 182, 2007) on SciPy's radial basis
functions: each new point is the surrogate's best among those that keep a distance from all the others. The complex
responses are interpolated, and not their magnitude, which has a cusp just where it is least.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from ....geometries.ndarrays import ComplexArray, FloatArray

AT_ONCE = 2
"""Fixed, so that the answer does not depend on the machine."""
_DISTANCES = (0.0, 0.2, 0.0, 0.05, 0.0, 0.6)  # of the largest that any point can keep
_LEAST_DISTANCE = 1e-3
_SPREADS = (0.1, 0.03, 0.01, 0.003)
_CANDIDATES = 1024

Evaluate = Callable[[FloatArray], Sequence[ComplexArray | None]]


@dataclass(frozen=True, eq=False)
class Trial:
    """`point` lies in the unit cube. One that could not be evaluated has no `response`."""

    point: FloatArray
    response: ComplexArray | None

    @property
    def worst(self) -> float:
        return np.inf if self.response is None else float(np.abs(self.response).max())


def minimise_worst(
    evaluate: Evaluate, start: FloatArray, most: int, good_enough: float, rng: np.random.Generator
) -> list[Trial]:
    """Return the trials in order, the first at `start`. Those without a response do not count towards `most`."""
    from scipy.stats import qmc  # slow to import, so other studies are spared it

    size, distances = len(start), cycle(_DISTANCES)
    points = np.vstack([start, qmc.LatinHypercube(size, optimization="random-cd", rng=rng).random(2 * size + 1)])
    trials: list[Trial] = []
    left = most
    while left > 0 and len(trials) < 5 * most:
        trials += map(Trial, points[:left], evaluate(points[:left]))
        if min(trial.worst for trial in trials) <= good_enough:
            break
        left = most - sum(trial.response is not None for trial in trials)
        points = _next_points(trials, [next(distances) for _ in range(AT_ONCE)], rng)
    return trials


def _next_points(trials: Sequence[Trial], distances: Sequence[float], rng: np.random.Generator) -> FloatArray:
    known, best = np.array([trial.point for trial in trials]), min(trials, key=lambda trial: trial.worst).point
    near = [best + spread * rng.standard_normal((_CANDIDATES, len(best))) for spread in _SPREADS]
    candidates = np.clip(np.vstack([*near, rng.uniform(-0.05, 1.05, (4 * _CANDIDATES, len(best)))]), 0, 1)
    apart = cdist(candidates, known)
    usable = np.array([trial.response is not None for trial in trials])
    room = apart.min(axis=1)
    if np.linalg.matrix_rank(np.column_stack([known, np.ones(len(known))])[usable]) <= len(best):
        predicted = -room  # too little is known to interpolate
    else:
        responses = np.array([trial.response for trial in trials if trial.response is not None])
        predicted = np.abs(RBFInterpolator(known[usable], responses, kernel="cubic")(candidates)).max(axis=1)
        predicted += predicted.max() * ~usable[apart.argmin(axis=1)]
    chosen = []
    for distance in distances:
        allowed = room >= min(max(distance * room.max(), _LEAST_DISTANCE), room.max())
        chosen.append(candidates[np.where(allowed, predicted, np.inf).argmin()])
        room = np.minimum(room, np.linalg.norm(candidates - chosen[-1], axis=1))
    return np.array(chosen)
