"""Runs any of the algorithms on any problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from arraysmith.geometries.ndarrays import FloatArray
from arraysmith.pipeline.synthesis.auto import auto, default_budget
from arraysmith.pipeline.synthesis.ga import POPULATION, ga
from arraysmith.pipeline.synthesis.problem import Problem, Search
from arraysmith.pipeline.synthesis.pso import ITERATIONS, PARTICLES, pso

MethodName = Literal["auto", "pso", "ga"]


@dataclass(frozen=True)
class Method:
    """An algorithm and its budget. Without `evaluations`, the budget follows from the problem's size, never a clock."""

    name: MethodName = "auto"
    evaluations: int | None = None
    population: int | None = None
    progress: Callable[[float], None] = lambda done: None
    screening: int = 1

    def budget(self, problem: Problem) -> int:
        if self.evaluations is not None:
            return self.evaluations
        return default_budget(problem) if self.name == "auto" else PARTICLES * ITERATIONS

    def search(
        self,
        problem: Problem,
        rng: np.random.Generator,
        start: FloatArray | None = None,
        part: tuple[float, float] = (0.0, 1.0),
    ) -> Search:
        """Return the finished search. `part` is the stretch of the whole job, and so of the budget, that it takes."""
        first, share = part[0], part[1] - part[0]
        budget = max(1, int(share * self.budget(problem)))
        search = Search(problem, budget, lambda spent, _: self.progress(first + share * spent / budget))
        # The matrices are small, so more threads are slower; they could also change the order of sums.
        with threadpool_limits(limits=1):
            if self.name == "auto":
                auto(search, rng, start, self.screening)
            elif self.name == "pso":
                pso(search, rng, start, self.population or PARTICLES)
            else:
                ga(search, rng, start, self.population or POPULATION)
        return search
