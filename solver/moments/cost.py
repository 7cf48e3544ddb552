"""What a solve by the moment method will take. The rates were measured on one core of an AMD EPYC."""

import math

from ..backend import Cost
from ..job import Setup
from .finite import MeshedArray
from .periodic import MeshedCell
from .rational import FIRST_SAMPLES, WINDOW
from .solve import MESH_CHECKS, meshed

# Seconds for each pair of a block's unknowns.
_TO_INTEGRATE, _TO_DIVIDE = 4e-7, 1e-7
_TO_SOLVE_ALONE, _TO_SOLVE_AMONG_OTHERS, _TO_ANCHOR = 1.5e-8, 9e-8, 7e-8
_ON_A_BOARD = 3.5  # times as long to integrate, for its images
_COARSER = 0.45  # the work on the check's mesh, against that on the real one
_COLD_SOLVES, _COLD = 4, 3  # the first few have no basis to start from, and take so many times as long
_SECONDS_PER_SOLVE, _SECONDS_PER_POINT = 0.006, 0.0026
_SECONDS_PER_LINK = 7e-7  # and unknown
_SECONDS_PER_TRIPLE = 1e-10
_INTERPOLATIONS = 12  # of each frequency
_UNKNOWNS_PER_MACRO_FUNCTION, _MOST_MACRO_FUNCTIONS = 30, 55
_BYTES_PER_PAIR, _BYTES_PER_CELL_PAIR = 100, 160
_THREADS = 2


def cost_of(setup: Setup) -> Cost:
    mesh = meshed(setup)
    sizes = [mesh.unknowns] if isinstance(mesh, MeshedCell) else [block.unknowns for block in mesh.meshes]
    pairs = sum(size**2 for size in sizes)
    integrating = _TO_INTEGRATE * pairs * (1 + _COARSER) * (_ON_A_BOARD if mesh.metal.layers.thickness else 1)
    memory, seconds = _cell(setup, pairs) if isinstance(mesh, MeshedCell) else _array(setup, mesh, pairs)
    return Cost(mesh.unknowns, 0, memory, integrating + seconds, _THREADS)


def _cell(setup: Setup, pairs: int) -> tuple[int, float]:
    assert setup.periodic is not None
    scans, cut = len(setup.periodic.scans), len(setup.pattern_frequencies) * bool(setup.periodic.planes)
    swept, steered = len(setup.frequencies) * scans, 100 * len(setup.periodic.planes) * cut
    anchors = min(swept + steered, 9 + 3 * scans + 5 * cut)
    seconds = anchors * (_SECONDS_PER_SOLVE + _TO_ANCHOR * pairs) + (3 * swept + steered) * _SECONDS_PER_POINT
    return _BYTES_PER_CELL_PAIR * pairs, seconds


def _array(setup: Setup, mesh: MeshedArray, pairs: int) -> tuple[int, float]:
    count, ports, copies = len(setup.frequencies), len(setup.scene.ports), len(mesh.copies)
    reduced = min(mesh.unknowns // _UNKNOWNS_PER_MACRO_FUNCTION, _MOST_MACRO_FUNCTIONS * copies)
    each = _SECONDS_PER_SOLVE + pairs * (_TO_SOLVE_AMONG_OTHERS if copies > 1 else _TO_SOLVE_ALONE)
    each += _SECONDS_PER_LINK * mesh.unknowns * (copies - 1) / 2 + _SECONDS_PER_TRIPLE * reduced**3
    octaves = math.log2(setup.frequencies[-1] / setup.frequencies[0])
    checks = _COARSER * min(len(setup.pattern_frequencies) + 1, count, MESH_CHECKS)
    solves = min(count, 12 + 6 * octaves) + checks + (_COLD - 1) * (min(count, _COLD_SOLVES) + checks)
    poles = WINDOW // 2 * ports if count > FIRST_SAMPLES else 0
    seconds = solves * each + _INTERPOLATIONS * count * _SECONDS_PER_TRIPLE * poles**3
    seconds += _TO_DIVIDE * mesh.unknowns**2 / copies
    return _BYTES_PER_PAIR * pairs + 90 * reduced**2 + 80 * poles**2 + 32 * count * ports**2, seconds
