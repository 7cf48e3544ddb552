"""The potentials and currents for which a meshed conductor is matched to the true one, and averages along it."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .....geometries.ndarrays import BoolArray, FloatArray
from ....wire_paths import WirePath
from .gaps import WireGap
from .graph import WireGraph

ROUNDS = 5
FACTOR_RANGE = (0.125, 8.0)
"""The factors on ε and μ are found in so many rounds, and kept within this range."""

# In edges: the length over which the potential climbs from a foot that has no gap, and over which a branch's current
# fades in the others.
_CLIMB, _FADING = 6.0, 10.0


def level_potential(wire: WirePath, arcs: FloatArray) -> FloatArray:
    """Return one volt, but near a foot. From there it climbs across the gap, or else along the first few cells."""
    level = np.ones(len(arcs))
    for side in wire.sides("foot"):
        climb = np.diff(wire.path.arcs)[side] if wire.has_gap_at_foot(side) else _CLIMB
        level = np.minimum(level, np.abs(arcs - wire.path.arcs[side]) / min(climb, wire.path.length))
    return level


def gap_potential(graph: WireGraph, gap: WireGap) -> FloatArray:
    """Return the nodes' potentials for a volt in the gap, which falls evenly round any loop."""
    rises, aloft = np.zeros(len(graph.steps)), ~graph.marked("foot")
    rises[graph.steps_of(gap.branch)][gap.steps] = gap.shares
    differences, potentials = graph.differences[:, aloft], np.zeros(len(aloft))
    system = differences.T @ differences + 1e-9 * sparse.eye_array(int(aloft.sum()))
    potentials[aloft] = splu(sparse.csc_array(system)).solve(differences.T @ rises)
    return potentials


def branch_currents(graph: WireGraph) -> FloatArray:
    """Return, shaped (branch, step), a unit current on each branch. It divides among the others at each junction."""
    passing = graph.differences[:, ~(graph.marked("tip") | graph.marked("foot"))]
    stiffness = sparse.csr_array(passing @ passing.T + sparse.eye_array(len(graph.steps)) / _FADING**2)
    currents = np.zeros((len(graph.staircases), len(graph.steps)))
    for number, current in enumerate(currents):
        current[graph.steps_of(number)] = 1.0
        if (others := current == 0).any():
            current[others] = splu(sparse.csc_array(stiffness[others][:, others])).solve(-(stiffness @ current)[others])
    return currents


class Averaging:
    """A Gaussian average along the wires, by diffusion over the `links` between neighbours. It keeps every total."""

    def __init__(self, links: sparse.csr_array) -> None:
        self._laplacian = sparse.csr_array(sparse.diags_array(links.sum(axis=1)) - links)

    @classmethod
    def over_nodes(cls, graph: WireGraph, gaps: Iterable[WireGap], kept: BoolArray) -> "Averaging":
        """The voltage peaks at a tip and jumps at a coil, so no charge is spread from the one or across the other."""
        passing = np.ones(len(graph.steps), dtype=np.bool_)
        for gap in gaps:
            passing[graph.steps_of(gap.branch)][gap.steps] &= gap.border is None
        touching = abs(graph.differences[passing][:, kept]) @ sparse.diags_array(1.0 * ~graph.marked("tip")[kept])
        return cls(sparse.csr_array((touching.T @ touching).sign()))

    @classmethod
    def over_edges(cls, graph: WireGraph) -> "Averaging":
        """A current divides at a junction, so nothing is spread across one."""
        touching = (graph.gathering @ abs(graph.differences)).sign()
        passing = touching[:, touching.sum(axis=0) == 2]
        return cls(sparse.csr_array(passing @ passing.T))

    def __call__(self, values: FloatArray, width: float) -> FloatArray:
        """Average along the first axis, with a standard deviation of `width` edges."""
        passes = math.ceil(4 * width**2)
        for _ in range(passes):
            values = values - width**2 / (2 * passes) * (self._laplacian @ values)
        return values
