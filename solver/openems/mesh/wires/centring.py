"""Reorders a staircase's steps so that, on average, it lies on its wire.

The nodes nearest to a slanting wire can lie to one side of it for many cells, by up to a third of a cell. The wire's
charge is then in the wrong place, which no factor on ε or μ mends: the resistance of an inverted V comes out 9% low.
Taking two steps in the other order moves one node across the wire, and leaves the staircase as long as it was.
"""

from collections.abc import Collection

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from .....geometries.ndarrays import FloatArray, IntArray
from ....polyline import Polyline
from ..model import Grid

_AVERAGING_IN_EDGES = 3.0
# The weight of a node's own offset beside that of the average, which keeps every node near the wire.
_OWN_WEIGHT = 0.05


def centred(
    path: Polyline, grid: Grid, nodes: IntArray, arcs: FloatArray, held: Collection[int]
) -> tuple[IntArray, FloatArray]:
    """Return the nodes and their arcs with the least averaged offset that single exchanges can reach.

    The first step from each of the sides in `held`, which are 0 or -1, stays as it is.
    """
    lengths = np.gradient(arcs)[:, None]
    chords = path.at(arcs + lengths[:, 0] / 2) - path.at(arcs - lengths[:, 0] / 2)
    tangents = chords / np.maximum(np.linalg.norm(chords, axis=1, keepdims=True), 1e-12 * path.length)
    on_wire = path.at(arcs)

    def areas(places: IntArray) -> FloatArray:
        """Return the area between the wire and each node's part of the staircase, as a vector across the wire."""
        offsets = grid.coordinates(places) - on_wire
        return np.asarray(lengths * (offsets - tangents * np.sum(offsets * tangents, axis=1, keepdims=True)))

    def weighted(values: FloatArray) -> FloatArray:
        averaged = gaussian_filter1d(values, _AVERAGING_IN_EDGES, axis=0, mode="constant")
        return np.asarray(averaged + _OWN_WEIGHT * values)

    own, least = weighted(np.ones((1, 1))).item(), 1e-4 * np.median(lengths) ** 4
    now = areas(nodes)
    while True:
        exchanged = _exchanged(nodes, held)
        change = areas(exchanged) - now
        gains = np.round(np.sum(change * (2 * weighted(now) + own * change), axis=1) / least)
        # All that are the best of their neighbourhoods go at once, so that a symmetric wire stays symmetric.
        chosen = (gains < 0) & (gains == minimum_filter1d(gains, 4 * round(_AVERAGING_IN_EDGES) + 1))
        chosen &= ~np.roll(chosen, 1) & ~np.roll(chosen, -1)
        after = now + change * chosen[:, None]
        if np.sum(after * weighted(after)) >= np.sum(now * weighted(now)):
            return nodes, arcs
        nodes, now = np.where(chosen[:, None], exchanged, nodes), after
        arcs = np.where(chosen, np.roll(arcs, 1) + np.roll(arcs, -1) - arcs, arcs)


def _exchanged(nodes: IntArray, held: Collection[int]) -> IntArray:
    """Return where each node would be if the steps on either side of it changed places, if they can."""
    others = np.roll(nodes, 1, axis=0) + np.roll(nodes, -1, axis=0) - nodes
    taken = set(map(tuple, nodes.tolist()))
    fixed = np.array([tuple(node) in taken for node in others.tolist()])
    fixed[[0, -1, *(1 + 3 * side for side in held)]] = True
    return np.where(fixed[:, None], nodes, others)
