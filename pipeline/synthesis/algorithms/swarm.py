"""The method `pso`: particle swarm optimisation (Kennedy and Eberhart, 1995), with the settings of Baggett's thesis."""

import numpy as np

from ....geometries.ndarrays import FloatArray
from .search import Search

PARTICLES = 50
ITERATIONS = 1000
_INERTIA = 0.4
_ATTRACTION = 2.0


def swarm(search: Search, rng: np.random.Generator, start: FloatArray | None = None, size: int = PARTICLES) -> None:
    """Fly the swarm through the unit cube, with clipped velocities and positions, until the budget is spent.

    A particle is mapped onto the variables' bounds and repaired before it is scored.
    """
    space = search.objective.space
    lower, upper = space.bounds
    span = np.where(upper > lower, upper - lower, 1)
    places = rng.random((min(size, search.left), len(lower)))
    if start is not None:
        places[: len(start)] = (start[: len(places)] - lower) / span
    velocities = rng.uniform(-1, 1, places.shape)
    bests, best_costs = places.copy(), np.full(len(places), np.inf)
    while search.left >= len(places):
        repaired = space.repair(lower + places * (upper - lower))
        costs = search.score(repaired)
        places = (repaired - lower) / span
        better = costs < best_costs
        bests[better], best_costs[better] = places[better], costs[better]
        own, shared = _ATTRACTION * rng.random((2, *places.shape))
        pull = own * (bests - places) + shared * (bests[np.argmin(best_costs)] - places)
        velocities = np.clip(_INERTIA * velocities + pull, -1, 1)
        places = np.clip(places + velocities, 0, 1)
