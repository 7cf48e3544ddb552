"""Times a point of `spiral-infinite`'s reduced sweep, against full solves of the same cell at the same point.

python benchmarks/moments.py
"""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import solve

from arraysmith.geometries.ndarrays import ComplexArray
from arraysmith.geometries.unit_cell import unit_cell
from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver.moments.infinite import InfiniteArray, steerings
from arraysmith.solver.moments.periodic import Cell, MeshedCell, Steering
from arraysmith.solver.moments.subspace import closed, padded

LEAST_RATIO = 20


def factorised(cell: Cell, point: Steering) -> ComplexArray:
    """Return S by filling and factorising the whole matrix. The singular integrals are done beforehand."""
    at, gaps = cell.coefficients(point), cell.mesh.gaps
    impedances = (at.modes.conj().T * at.mode_impedances) @ at.modes
    for weight, term in zip(at.weights, cell.terms, strict=True):
        impedances += weight * term
    matrix, voltages = closed(impedances, at.joints), cell.sources(gaps)
    currents = solve(matrix, padded(voltages, len(matrix)), overwrite_a=True, assume_a="general")[: len(gaps)]
    return np.asarray(np.eye(voltages.shape[1]) - voltages.T @ currents / 2)


def timed(find: Callable[[Steering], ComplexArray], points: Sequence[Steering]) -> tuple[ComplexArray, float]:
    began = time.process_time()
    return np.array(list(map(find, points))), (time.process_time() - began) / len(points)


def main() -> None:
    study = load_study("spiral-infinite")
    assert study.solved_element is not None and study.infinite is not None  # noqa: PT018
    steps = study.infinite.basis
    setup = study.setup(unit_cell(study.solved_element, steps, connected=True))
    array = InfiniteArray(MeshedCell.of(setup.scene, steps, setup.frequencies[-1]))
    points = steerings(setup.frequencies, math.radians(30), 0.0)
    began = time.process_time()
    array.learn(points)
    learning = time.process_time() - began
    swept, ours = timed(lambda point: array.reduced.solve(point)[0].s[0], points)
    rows = [row for row, point in enumerate(points) if point not in array.anchors][10::110]
    unseen = [points[row] for row in rows]
    peers = {
        "Filling and factorising the matrix": timed(lambda point: factorised(array.cell, point), unseen),
        "Iterating on the whole mesh, from a kept basis": timed(lambda point: array.cell.solve(point)[0].s[0], unseen),
    }
    print(
        f"The cell has {array.cell.mesh.unknowns:,} unknowns. Its basis of {array.reduced.size} took {learning:.1f} s."
    )
    print("| Full solve | Its time | A point of the sweep | Ratio | Agreement |", "| --- " * 5 + "|", sep="\n")
    for name, (s, seconds) in peers.items():
        error = np.abs(s - swept[rows]).max()
        print(f"| {name} | {seconds:.2f} s | {ours:.4f} s | {seconds / ours:.0f} | {error:.0e} in S |")
    if max(seconds for _, seconds in peers.values()) < LEAST_RATIO * ours:
        raise SystemExit(f"A point should be at least {LEAST_RATIO} times faster than filling and factorising.")


if __name__ == "__main__":
    main()
