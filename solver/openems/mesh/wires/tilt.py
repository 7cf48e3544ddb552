"""Tilts the factors round a staircase, so that its charge and its current act where the true wire lies.

A wire may lie between lines. Its sleeve is polarised too, and where the cells on its two sides differ, that moves the
wire by as much again. Either error changes a loop's size: a quad's impedance comes out 20% off. A higher factor on one
side and a lower one on the other give the sleeve the dipole moment that cancels both.

The moment that the rest of the conductor's field induces is left alone, as it differs from one current to another.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .....geometries.ndarrays import FloatArray, IntArray
from ..model import Grid
from .graph import WireGraph
from .trials import Averaging

# On a square lattice, the potential of a node's neighbour when it and the opposite one hold unit charges, + and -.
_DEPOLARISATION = 1 - 2 / math.pi
_MOST_TILT = 0.7
# A shorter branch has no mean offset to speak of, and its tilt would swing from cell to cell.
_FEWEST_NODES = 6
# As fractions: a flow that is only the solver's noise, and the least gain along an axis that has no free edges.
_NOISE, _LEAST_GAIN = 1e-2, 0.03


class Tilt:
    """Further `factors` on ε at a sleeve's edges, or on 1/μ at its faces. `owners` ties each to nodes, or to edges.

    `moments` is shaped (2, owner, 3): each owner's offset from the wire, and the skew of its cells.
    """

    def __init__(self, axes: IntArray, owners: sparse.csr_array, moments: FloatArray, averaged: Averaging) -> None:
        self._axes, (self._offsets, self._skews), self._averaged = np.eye(3)[axes], moments, averaged
        self._shares = sparse.diags_array(1 / owners.sum(axis=1)) @ owners
        self.factors: FloatArray = np.ones(len(axes))

    def adjust(self, sources: FloatArray, flows: FloatArray, factors: FloatArray, width: float) -> None:
        """Set the tilt for the owners' charges or currents, with the whole `factors` in place.

        `flows` are D times each edge's length, or H times each face's area.
        """
        flows = np.where(np.abs(flows) > _NOISE * np.abs(flows).mean(), flows, 0.0)
        surplus = factors / self.factors - 1
        by_place = self._axes * (np.abs(flows) / (1 + _DEPOLARISATION * surplus))[:, None]
        moments = sources[:, None] * self._offsets + self._skews * (self._shares.T @ (by_place * surplus[:, None]))
        gains = self._averaged(self._shares.T @ by_place, width)
        tilts = self._averaged(moments, width) / np.maximum(gains, _LEAST_GAIN * gains.sum(axis=1)[:, None] + 1e-12)
        logarithms = -np.sign(flows) * np.sum((self._shares @ tilts) * self._axes, axis=1)
        self.factors = np.exp(np.clip(logarithms, -_MOST_TILT, _MOST_TILT))


def moments_of_nodes(graph: WireGraph, grid: Grid) -> FloatArray:
    moments = np.zeros((2, len(graph.nodes), 3))
    for number, (true, vectors) in enumerate(_displacements(graph, grid)):
        tangents = np.gradient(true, axis=0)
        tangents /= np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), 1e-12)
        across = vectors - tangents * np.sum(vectors * tangents, axis=2, keepdims=True)
        np.add.at(moments.swapaxes(0, 1), graph.visits[graph.visits_of(number)], across.swapaxes(0, 1))
    return np.asarray(moments / np.bincount(graph.visits)[:, None])


def moments_of_edges(graph: WireGraph, grid: Grid) -> FloatArray:
    """The signs are those of a factor on 1/μ. Branches that share an edge cannot both be put in their places."""
    moments = np.zeros((2, len(graph.edges), 3))
    for number, (true, vectors) in enumerate(_displacements(graph, grid)):
        chords, steps = np.diff(true, axis=0), graph.steps_of(number)
        offsets, skews = (vectors[:, 1:] + vectors[:, :-1]) / 2
        units = chords / np.maximum(np.linalg.norm(chords, axis=1, keepdims=True), 1e-12)
        moments[:, graph.steps[steps]] = np.cross([chords, units], [offsets, skews]) * graph.unshared[steps, None]
    return moments


def _displacements(graph: WireGraph, grid: Grid) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield each branch's true points, with its nodes' offsets from them and the skew of the cells there.

    Between cells a and b, a line charge's flows differ by ln(a / b) / π of their sum. A curve is left alone: it crosses
    the lines so often that its errors cancel, and a tilt shortens the time step.
    """
    skews = [np.pad(np.diff(np.log(np.diff(lines))), 1) / math.pi for lines in grid.lines]
    for wire, stairs in graph.branches() if math.isinf(graph.conductor.bend_radius) else ():
        true = wire.path.at(stairs.arcs)
        skew = np.column_stack([own[nodes] for own, nodes in zip(skews, stairs.nodes.T, strict=True)])
        yield true, np.array([grid.coordinates(stairs.nodes) - true, skew]) * (len(true) >= _FEWEST_NODES)
