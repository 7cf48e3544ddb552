"""Screened static charge and flux on the true, round wire, by the method of moments, with ε₀ = μ₀ = 1.

Pulses of charge and current lie on the axis and are tested on the surface, as in R. F. Harrington, Field Computation by
Moment Methods (1968), chapters 2 and 4.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from .....geometries.ndarrays import FloatArray, IntArray
from ....wire_paths import WirePath
from .gaps import WireGap, charge_borders
from .graph import WireGraph

_PIECES_PER_EDGE = 4
_ROWS_AT_ONCE = 256
_EDGES_BESIDE_A_FEATURE = 1.5
# Shorter pieces than this, in radii, are beyond a kernel that puts the charge on the axis.
_SHORTEST_PIECE = 2.0
# A flat end holds as much charge as this many more radii of such a wire: see the test against a solid cylinder.
_CAP_IN_RADII = 0.25


@dataclass(frozen=True, eq=False)
class _Cut:
    """A branch in short pieces, whose middles lie at `places` along it.

    `visits` and `steps` give each piece's node and edge along the staircase; a stub's step is -1. A piece that
    `begins` a pulse has another density of charge than the one before it.
    """

    starts: FloatArray
    vectors: FloatArray
    radii: FloatArray
    places: FloatArray
    visits: IntArray
    steps: IntArray
    begins: IntArray

    @classmethod
    def of(cls, wire: WirePath, arcs: FloatArray, borders: FloatArray) -> "_Cut":
        """Cut the wire for a staircase with its nodes at `arcs`, each of which holds the charge between `borders`."""
        path, count = wire.path, (len(arcs) - 1) * _PIECES_PER_EDGE
        before = _stub_cuts(arcs[0], wire.radii[0]) if 0 in wire.sides("tip") else np.zeros(0)
        after = _stub_cuts(path.length - arcs[-1], wire.radii[-1]) if -1 in wire.sides("tip") else np.zeros(0)
        halves = np.insert(arcs, np.arange(1, len(arcs)), borders)
        between = np.interp(2 * np.arange(count + 1) / _PIECES_PER_EDGE, np.arange(len(halves)), halves)
        cuts = _on_corners(np.concatenate([before, between, path.length - after[::-1]]), path.corners())
        ends, places = path.at(cuts), (cuts[1:] + cuts[:-1]) / 2
        for side, stub in ((0, before), (-1, after)):
            if len(stub):
                outward = ends[side] - ends[3 * side + 1]
                ends[side] += _CAP_IN_RADII * wire.radii[side] * outward / np.linalg.norm(outward)
        vectors, radii = np.diff(ends, axis=0), wire.radii[path.pieces_at(places)]
        visits = np.searchsorted(borders, places)
        steps = np.pad(np.arange(count) // _PIECES_PER_EDGE, (len(before), len(after)), constant_values=-1)

        # Charge gathers at tips and at the sides of gaps. Elsewhere, the pieces round a node share one density.
        features = np.array([*path.arcs[wire.sides("tip")], *(side for span in wire.gaps.values() for side in span)])
        alone = (np.abs(places[:, None] - features) < _EDGES_BESIDE_A_FEATURE * np.diff(arcs).max()).any(axis=1)
        alone &= np.linalg.norm(vectors, axis=1) > _SHORTEST_PIECE * radii / 2
        begins = np.append(1, (np.diff(visits) > 0) | (alone[1:] & alone[:-1]))
        return cls(ends[:-1], vectors, radii, places, visits, steps, begins)


class RoundWire:
    """The true conductor for which `graph` stands. With `ground`, it has an image in z = 0.

    `places` holds, for each branch, the distances along it to the middles of its pieces. `inductances` holds the flux
    that a unit current on each step links with every other.
    """

    def __init__(self, graph: WireGraph, gaps: Iterable[WireGap], screening: float, ground: bool) -> None:
        borders = charge_borders(graph, gaps)
        cuts = [
            _Cut.of(wire, stairs.arcs, borders[graph.steps_of(n)]) for n, (wire, stairs) in enumerate(graph.branches())
        ]
        self.places = [cut.places for cut in cuts]
        starts, vectors = np.vstack([cut.starts for cut in cuts]), np.vstack([cut.vectors for cut in cuts])
        radii = np.concatenate([cut.radii for cut in cuts])
        middles, self._lengths = starts + vectors / 2, np.linalg.norm(vectors, axis=1)
        self._nodes = np.concatenate([graph.visits[graph.visits_of(n)][cut.visits] for n, cut in enumerate(cuts)])
        carrying = np.concatenate([cut.steps >= 0 for cut in cuts])
        steps = np.where(carrying, (np.cumsum(carrying) - 1) // _PIECES_PER_EDGE, -1)
        begins = np.concatenate([cut.begins for cut in cuts])
        self._pulses, firsts = np.cumsum(begins) - 1, np.flatnonzero(begins)

        elastances, count = np.zeros((len(firsts), len(firsts))), len(graph.steps)
        inductances = np.zeros((count + 1, count))  # the last row takes the stubs'
        for flip, sign in [(np.ones(3), 1.0)] + [(np.array([1.0, 1.0, -1.0]), -1.0)] * ground:
            tangents = vectors * flip / self._lengths[:, None]
            for first in range(0, len(middles), _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                offsets = middles[rows, None] - starts * flip
                kernel = sign * _piece_integrals(offsets, tangents, self._lengths, radii[rows, None], screening)
                tested = np.add.reduceat(kernel, firsts, axis=1) * self._lengths[rows, None]
                np.add.at(elastances, self._pulses[rows], tested)
                linked = kernel[:, carrying] * (vectors[rows] @ tangents[carrying].T)
                np.add.at(inductances, steps[rows], linked.reshape(-1, count, _PIECES_PER_EDGE).sum(axis=2))
        self._factors = lu_factor(elastances)
        self.inductances: FloatArray = inductances[:-1]

    def charges(self, potentials: FloatArray) -> FloatArray:
        """Return the charge on each piece that holds the pieces at `potentials`."""
        densities = lu_solve(self._factors, np.bincount(self._pulses, potentials * self._lengths))
        return np.asarray(densities[self._pulses] * self._lengths)

    def by_node(self, charges: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self._nodes, charges), dtype=np.float64)


def _on_corners(cuts: FloatArray, corners: FloatArray) -> FloatArray:
    """Return the cuts with the nearest one moved to each corner. A piece across a corner would shorten the wire."""
    moved = cuts.copy()
    moved[1 + np.abs(cuts[1:-1, None] - corners).argmin(axis=0)] = corners
    return moved


def _stub_cuts(length: float, radius: float) -> FloatArray:
    """Return the cuts in a stub, measured from its tip. The pieces halve towards the tip, where charge gathers."""
    if length <= 0:
        return np.zeros(0)
    halvings = max(int(np.log2(length / (_SHORTEST_PIECE * radius)) + 0.5), 0)
    return np.append(0, length / 2.0 ** np.arange(halvings, 0, -1))


def _piece_integrals(
    offsets: FloatArray, tangents: FloatArray, lengths: FloatArray, radii: FloatArray, screening: float
) -> FloatArray:
    """Return ∫ e^{-κR} / 4πR along each straight piece, from its axis to the wire's surface at each observer."""
    along = np.einsum("opk,pk->op", offsets, tangents)
    across = np.sqrt(np.maximum(np.einsum("opk,opk->op", offsets, offsets) - along**2, 0) + radii**2)
    distance = np.hypot(along - lengths / 2, across)
    unscreened = np.arcsinh(along / across) - np.arcsinh((along - lengths) / across)
    return np.asarray((unscreened + lengths * np.expm1(-screening * distance) / distance) / (4 * np.pi))
