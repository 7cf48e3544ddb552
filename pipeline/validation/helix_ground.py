"""A helix on a finite plate: against the infinite ground, and against a wire grid of the same outline in NEC-2."""

import math
import tempfile
from collections.abc import Iterator
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

from ...geometries.ndarrays import ComplexArray, FloatArray
from ...solver.job import Drive, SolveJob
from ...solver.nec2.deck import deck
from ...solver.nec2.process import nec2_version, run_deck
from ..arrays.patterns.gain import decibels, gain
from ..formats.far_fields.files import read_pattern_file
from ..results.folder import StoredRun
from .case import Case, Figure
from .helix_thesis import AT_8_GHZ
from .runner import Runner

PITCH = 37.474e-3 / (4 * math.pi)  # half the helix's radius, so that a node lies under the feed
_THETA, _PHI = np.radians(np.arange(0, 181, 10.0))[:, None], np.radians(np.arange(0, 360, 30.0))

_Piece = tuple[complex, complex]


def rectangular_grid(columns: int, rows: int) -> list[_Piece]:
    """Return the wires of a grid about the origin, with points as x + jy in cells."""
    nodes = {complex(x - columns / 2, y - rows / 2) for x, y in product(range(columns + 1), range(rows + 1))}
    ordered = sorted(nodes, key=lambda node: (node.real, node.imag))
    return [(node, node + step) for node in ordered for step in (1, 1j) if node + step in nodes]


def round_grid(rings: int) -> list[_Piece]:
    """Return rings and spokes. The spokes double outwards, so that the cells stay nearly square."""
    pieces: list[_Piece] = []
    for ring in range(1, rings + 1):
        ways = np.exp(2j * np.pi * np.linspace(0, 1, 6 * 2 ** math.ceil(math.log2(ring)) + 1)).tolist()
        pieces += pairwise(ring * way for way in ways)
        pieces += [(0j, way) for way in ways[1:] if ring == 1]
        pieces += [(ring * way, (ring + 1) * way) for way in ways[1:] if ring < rings]
    return pieces


def directivity_on_grid(run: StoredRun, pieces: list[_Piece]) -> FloatArray:
    """Return NEC-2's directivity for the run's helix on these wires, whose surface equals the plate's."""
    element = run.study.solved_element
    assert element is not None
    helix = deck(SolveJob(run.study.setup(element.shape()), Drive.one_port(0, 1)))
    grid = [
        f"GW 0 1 {a.real:.9f} {a.imag:.9f} 0 {b.real:.9f} {b.imag:.9f} 0 {PITCH / (2 * math.pi):.9f}"
        for a, b in PITCH * np.array(pieces)
    ]
    cards = helix.replace("GE 1\nGN 1", "\n".join([*grid, "GE 0"])).replace("XQ", "RP 0 19 13 1000 0 0 10 30")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "grid.out")
        path.write_text(run_deck(cards))
        return _directivity(read_pattern_file(path).requests[0].pattern.field(_THETA, _PHI)[0])


def directivity_on_plate(run: StoredRun) -> FloatArray:
    return _directivity(run.pattern("element").field(_THETA, _PHI)[0])


def _directivity(field: ComplexArray) -> FloatArray:
    power = gain(field, 1.0)
    return np.asarray(power / np.average(power.mean(axis=1), weights=np.sin(_THETA[:, 0])))


def _figures(runner: Runner) -> Iterator[Figure]:
    def solved(settings: dict[str, Any]) -> tuple[StoredRun, complex, float]:
        run = runner.run("helix-element", AT_8_GHZ | settings)
        row = run.summary["element"][0]
        return run, complex(row["resistance_ohm"], row["reactance_ohm"]), row["radiation_efficiency"]

    runner.solvers.add(f"NEC-2 ({nec2_version()})")
    infinite = solved({})[1]
    plates: dict[str, tuple[dict[str, Any], list[_Piece] | None]] = {
        "round, 1.3 λ": ({"element.ground_radius": f"{8 * PITCH} m"}, round_grid(8)),
        "1.3 λ × 0.8 λ": ({"element.ground_size": [f"{16 * PITCH} m", f"{10 * PITCH} m"]}, rectangular_grid(16, 10)),
        "round, 4 λ": ({"element.ground_radius": "2 lambda"}, None),
        "4 λ × 3 λ": ({"element.ground_size": ["4 lambda", "3 lambda"]}, None),
    }
    for name, (settings, grid) in plates.items():
        run, impedance, efficiency = solved(settings)
        yield Figure(f"{name}: radiated / accepted", "theory", 1, efficiency, "", 0.03, "relative")
        if grid is None:
            yield Figure(f"{name}: impedance", "infinite ground", infinite, impedance, "Ω", 0.03, "relative")
            continue
        ours, theirs = decibels(directivity_on_plate(run)), decibels(directivity_on_grid(run, grid))
        yield Figure(f"{name}: directivity ahead", "NEC-2 grid", theirs[0, 0], ours[0, 0], "dBi", 0.5)
        yield Figure(f"{name}: directivity behind", "NEC-2 grid", theirs[-1, 0], ours[-1, 0], "dBi", 1.5)


CASES = (Case("helix-ground", _figures),)
