"""How soon `auto` reaches what pymoo's PSO, GA and CMA-ES reach in a minute each, on the same cost function.

python benchmarks/optimisers.py [STUDY [SECONDS]]
"""

import contextlib
import statistics
import sys
import time

import numpy as np
import pymoo.core.problem
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import NoTermination
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from arraysmith.geometries.ndarrays import FloatArray
from arraysmith.pipeline.results.result import Result
from arraysmith.pipeline.stages import element
from arraysmith.pipeline.stages.layout_search import goal_of
from arraysmith.pipeline.stages.step import Workers
from arraysmith.pipeline.study.loader import load_study
from arraysmith.pipeline.synthesis.algorithms.method import Method
from arraysmith.pipeline.synthesis.algorithms.multistart import default_budget, multistart
from arraysmith.pipeline.synthesis.algorithms.search import Search
from arraysmith.pipeline.synthesis.objectives.envelope import EnvelopeObjective
from arraysmith.pipeline.synthesis.variables.line import LineSpace
from arraysmith.solver.cached import CachedSolver

SEEDS = range(5)


class FinishedError(Exception):
    """Ends a search from inside its cost function."""


class Gaps(pymoo.core.problem.Problem):
    """Our vectorised cost, over each gap's part of the slack and a common rotation. Every point obeys the spacing."""

    def __init__(self, problem: EnvelopeObjective, seconds: float) -> None:
        line, self.rotating = problem.space.layout, problem.space.rotation != "none"
        if not isinstance(line, LineSpace):
            raise SystemExit("the peers are set up for the positions of a linear array")
        super().__init__(n_var=line.most_elements - 1 + self.rotating, n_obj=1, xl=0.0, xu=1.0)
        self.line, self.search, self.end = line, Search(problem, sys.maxsize), time.process_time() + seconds

    def _evaluate(self, points: FloatArray, out: dict[str, FloatArray], *_: object, **__: object) -> None:
        if time.process_time() > self.end:
            raise FinishedError
        line, count = self.line, self.line.most_elements - 1
        parts, slack = points[:, :count] + 1e-9, line.aperture - count * line.min_spacing
        x = np.cumsum(line.min_spacing + slack * parts / parts.sum(axis=1, keepdims=True), axis=1) - line.aperture / 2
        rotation = (2 * points[:, count:] - 1) * self.search.objective.space.bounds[1][-1]
        out["F"] = self.search.score(np.hstack([x[:, :-1], rotation]))


def peer(name: str, problem: EnvelopeObjective, seconds: float) -> Search:
    """Return the peer's search after that many CPU seconds. One that ends sooner starts again."""
    gaps = Gaps(problem, seconds)
    with contextlib.suppress(FinishedError):
        for seed in range(1, sys.maxsize):
            if name == "CMA-ES":
                minimize(gaps, CMAES(x0=np.full(gaps.n_var, 0.5), sigma=0.25, popsize=50), seed=seed)
            else:
                algorithm: Algorithm = PSO(pop_size=50) if name == "PSO" else GA(pop_size=100)
                minimize(gaps, algorithm, NoTermination(), seed=seed)
    return gaps.search


def seconds_to_reach(level: float, problem: EnvelopeObjective, seed: int) -> float:
    """Return the CPU seconds after which `auto`, on its default budget, first holds a design that good."""

    def watch(evaluations: int, best: float) -> None:
        if best <= level:
            raise FinishedError

    began = time.process_time()
    try:
        multistart(Search(problem, default_budget(problem), watch), np.random.default_rng(seed))
    except FinishedError:
        return time.process_time() - began
    return float("inf")


def main(name: str = "helix-63-two-sided", allowed: str = "60") -> None:
    run, seconds = element.compute(Result.begin(load_study(name)), Workers(CachedSolver())), float(allowed)
    problem = EnvelopeObjective(goal_of(run.study, run.design.pattern()))
    problem.cost(
        problem.space.repair(problem.space.bounds[0][None]), exact=True
    )  # Tables are built once, on nobody's time.
    print(f"| Method on {name} | Sidelobes | CPU seconds |\n| --- | --- | --- |")
    with threadpool_limits(1):
        levels = []
        for algorithm in ("PSO", "GA", "CMA-ES"):
            search = peer(algorithm, problem, seconds)
            levels.append(search.best_cost)
            print(f"| pymoo's {algorithm} | {search.best_cost:.2f} dB | {seconds:g} |")
        for method in (Method("pso"), Method("ga"), Method("auto")):
            began = time.process_time()
            search = method.search(problem, np.random.default_rng(0))
            spent = time.process_time() - began
            print(f"| `{method.name}` | {search.best_cost:.2f} dB | {spent:.1f} |")
        times = [seconds_to_reach(min(levels), problem, seed) for seed in SEEDS]
    median = statistics.median(times)
    print(f"`auto` reaches {min(levels):.2f} dB in {median:.2f} s: {seconds / median:.0f} times sooner")
    print(f"That is the median of {len(times)} seeds; the slowest takes {max(times):.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
