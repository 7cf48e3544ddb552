"""openEMS's lone spirals against the moment method, which shares no error with it."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...geometries.elements.spiral.spiral import Spiral
from ...geometries.ndarrays import ComplexArray
from ...solver.job import Accuracy, Drive, Setup, SolveJob
from .case import Case, Figure
from .runner import Runner

_BAND = tuple(np.linspace(2e9, 5e9, 25).tolist())
_MOST_ERROR = 0.07
_MESHES: tuple[Accuracy, ...] = ("draft", "standard", "fine")
_THESIS = {"turns": 2, "radius": 24e-3, "port_impedance": 145}
_OTHERS = {
    "two arms, 3 turns": {"arms": 2, "turns": 3, "radius": 27e-3},
    "three arms, rotated 20°, fill 0.7": {
        "arms": 3,
        "turns": 1.6,
        "radius": 25e-3,
        "fill": 0.7,
        "rotation": math.radians(20),
    },
    "feed of 3 mm radius": {"turns": 1.5, "radius": 24e-3, "feed_radius": 3e-3},
    "100 Ω in each arm": {"turns": 1.5, "radius": 24e-3, "resistors": [{"at": 0.7, "resistance": 100}]},
    "20 mm over ground": {"turns": 1.25, "radius": 24e-3, "backing": {"kind": "ground", "depth": 20e-3}},
}


def _reflection(runner: Runner, spiral: Spiral, accuracy: Accuracy, backend: str) -> ComplexArray:
    """Return Γ in mode 1. Two or four arms are meshed alike, so one port's column of S gives it."""
    patterns = _BAND[-1:] if backend == "moments" else ()
    setup, weights = Setup(spiral.scene(), _BAND, patterns, accuracy), spiral.mode_weights(1)
    ports = range(1 if spiral.arms in (2, 4) else spiral.arms)
    solutions = runner.solve_all(
        [SolveJob(setup, Drive.one_port(port, spiral.arms), backend=backend) for port in ports]
    )
    by_port = [solution.reflected @ (weights / weights[port]).conj() for port, solution in enumerate(solutions)]
    return np.asarray(np.mean(by_port, axis=0))


def _three_meshes(runner: Runner) -> Iterator[Figure]:
    spiral = Spiral.model_validate(_THESIS)
    # The moment method's standard mesh puts the arms' impedance 1% high, which would hide a part of the convergence.
    reference, coarse = (_reflection(runner, spiral, mesh, "moments") for mesh in ("fine", "standard"))
    errors = {mesh: np.abs(_reflection(runner, spiral, mesh, "openems") - reference).max() for mesh in _MESHES}
    yield Figure("standard mesh: worst error in Γ", "moment method", 0, errors["standard"], "", _MOST_ERROR, "at_most")
    for coarser, finer in pairwise(_MESHES):
        name = f"{finer} mesh: worst error in Γ"
        yield Figure(name, f"{coarser} mesh", errors[coarser], errors[finer], "", 0, "at_most")
    own = np.abs(coarse - reference).max()
    yield Figure("the reference's change from its standard mesh", "moment method", 0, own, "", None)


def _other_spirals(runner: Runner) -> Iterator[Figure]:
    for name, keys in _OTHERS.items():
        spiral = Spiral.model_validate(keys)
        error = _reflection(runner, spiral, "standard", "openems") - _reflection(runner, spiral, "standard", "moments")
        yield Figure(f"{name}: worst error in Γ", "moment method", 0, np.abs(error).max(), "", _MOST_ERROR, "at_most")


CASES = (Case("spiral-convergence", _three_meshes, long=True), Case("spiral-variants", _other_spirals, long=True))
