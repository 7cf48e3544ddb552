"""Times `[beam]` on 256 elements, beside a plain CVXPY model with a constraint at every direction of a grid.

The peer is told where our main lobe ends, and uses the same solver. Both results are judged by their located peaks.

python benchmarks/weights.py [line] [plane]
"""

import sys
import time
from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy.constants import c as LIGHT_SPEED

from arraysmith.geometries.ndarrays import ComplexArray
from arraysmith.pipeline.arrays.models.product import PatternProduct
from arraysmith.pipeline.results.result import Result
from arraysmith.pipeline.stages.step import Workers
from arraysmith.pipeline.stages.steps import steps
from arraysmith.pipeline.study.loader import study_from_document
from arraysmith.solver.cached import CachedSolver

LEVEL_DB, NULL_DB, SCAN_DEG, NULL_DEG = -30.0, -60.0, 20.0, -25.0
SAMPLES_PER_LOBE = 4
ARRAYS = {
    "line": {"kind": "linear", "count": 256, "spacing": "0.5 m"},
    "plane": {"kind": "grid", "columns": 16, "rows": 16, "spacing": "0.5 m"},
}


def ours(name: str) -> Result:
    limits = {
        "max_sidelobe_level": f"{LEVEL_DB} dB",
        "null_depth": f"{NULL_DB} dB",
        "nulls": [{"theta": f"{NULL_DEG} deg"}],
    }
    document = {
        "band": {"start": f"{LIGHT_SPEED} Hz", "stop": f"{LIGHT_SPEED} Hz"},
        "element": {"kind": "isotropic"},
        "array": ARRAYS[name],
        "scan": {"theta": [f"{SCAN_DEG} deg"] * 2, "steering": "phase"},
        "beam": limits,
    }
    result = Result.begin(study_from_document(document))
    for step in steps(result.study)[:2]:
        result = step.run(result, Workers(CachedSolver()))
    return result


def plain(result: Result, name: str) -> ComplexArray:
    """Directions are u + jv, and a wavelength is one metre."""
    places, scan = result.design.layout.positions @ [1, 1j, 0], np.sin(np.radians(SCAN_DEG))

    def rows(directions: ComplexArray) -> ComplexArray:
        return np.exp(2j * np.pi * np.outer(directions, places.conj()).real)

    axis = np.linspace(-1, 1, int(2 * SAMPLES_PER_LOBE * np.ptp(places.real)) + 1)
    grid = axis + 0j if name == "line" else np.add.outer(axis, 1j * axis).ravel()
    weights = result.design.feeds[0].weights
    levels = np.abs(rows(grid) @ weights) / abs(rows(np.array([scan])) @ weights)
    outside = grid[(np.abs(grid) <= 1) & (levels <= 1.001 * 10 ** (LEVEL_DB / 20))]
    w = cp.Variable(len(places), complex=True)
    limits = [
        rows(np.array([scan])) @ w == 1,
        cp.abs(rows(outside) @ w) <= 10 ** (LEVEL_DB / 20),
        cp.abs(rows(np.sin(np.radians([NULL_DEG]))) @ w) <= 10 ** (NULL_DB / 20),
    ]
    cp.Problem(cp.Minimize(cp.norm(w)), limits).solve(solver=cp.CLARABEL, max_threads=1)
    return np.asarray(w.value)


def main() -> None:
    print("| Array | Method | CPU seconds | Sidelobes, dB | Gain, dBi |\n" + "| --- " * 5 + "|")
    for name in sys.argv[1:] or ARRAYS:
        start = time.process_time()
        result = ours(name)
        for method in ("ours", "CVXPY"):
            feed = result.design.feeds[0]
            feed = feed if method == "ours" else replace(feed, weights=plain(result, name))
            seconds, figures = time.process_time() - start, PatternProduct(result.design).beam(feed).figures[0]
            gain = figures.gains.realized_gain_dbi
            print(f"| {name} | {method} | {seconds:.1f} | {figures.sidelobe_level_db:.2f} | {gain:.2f} |", flush=True)
            start = time.process_time()


if __name__ == "__main__":
    main()
