"""A wire's path along the edges of the grid."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....geometries.ndarrays import FloatArray, IntArray
from ....polyline import Polyline
from ....wire_paths import WirePath
from ..model import Grid
from .centring import centred

_SMOOTHING_PASSES = 2
# A node nearer than this to a free end, in cells, would have too little of the wire's charge to hold.
_SHORTEST_STUB = 0.1
# In a sharp corner the two sides touch on the mesh. A detour of no more edges than this is then left out.
_LONGEST_DETOUR = 8


@dataclass(frozen=True, eq=False)
class Staircase:
    """`nodes` (n, 3) are successive neighbours. Each stands for the point at `arcs` along the true wire."""

    nodes: IntArray
    arcs: FloatArray

    @classmethod
    def between(cls, ends: FloatArray, grid: Grid) -> "Staircase":
        """Return the nodes nearest to the straight line between two `ends`, both included."""
        return cls(*_nearest_nodes(Polyline(ends), grid, feet=()))

    @classmethod
    def along(cls, wire: WirePath, grid: Grid, early: Mapping[int, int] | None = None) -> "Staircase":
        """Return the nodes that follow a branch. Only its feet lie on the ground.

        `early` gives, for either side, an axis along which the first step from that end is to be taken.

        Charge lies on nodes and current on edges, so in a Yee grid the current stops half a cell beyond the last node.
        The staircase therefore stops short of a tip, and its last node stands for the stub beyond it too.
        """
        path, tips, feet = wire.path, wire.sides("tip"), wire.sides("foot")
        nodes, arcs = _nearest_nodes(path, grid, feet)
        points = grid.coordinates(nodes)
        skipped, start = _stub(path, points) if 0 in tips else (0, 0.0)
        dropped, stub = _stub(Polyline(path.points[::-1]), points[::-1]) if -1 in tips else (0, 0.0)
        kept = slice(skipped, len(nodes) - dropped)
        nodes, arcs = nodes[kept], np.clip(arcs[kept], start, path.length - stub)
        if len(nodes) < 2:
            return cls(nodes, arcs)
        arcs[[0, -1]] = start, path.length - stub
        for side, axis in (early or {}).items():
            inward = nodes[:: 1 + 2 * side]
            count = int(np.argmax(inward[:, axis] != inward[0, axis]))
            inward[1 : count + 1] = inward[:count] + (inward[count] - inward[count - 1])
        nodes, arcs = centred(path, grid, nodes, arcs, [*feet, *(early or ())])
        # Evenly shared lengths keep the thin-wire corrections small; a feed wire keeps its own.
        heights = grid.coordinates(nodes)[:, 2]
        first, arcs = _with_feed(arcs, heights, wire.feed_height(0))
        last, backwards = _with_feed(path.length - arcs[::-1], heights[::-1], wire.feed_height(-1))
        arcs = path.length - backwards[::-1] if last > 1 else arcs
        for _ in range(_SMOOTHING_PASSES):
            arcs[first:-last] = ((np.roll(arcs, 1) + 2 * arcs + np.roll(arcs, -1)) / 4)[first:-last]
        return cls(nodes, arcs)

    @property
    def edges(self) -> IntArray:
        axes = np.abs(np.diff(self.nodes, axis=0)).argmax(axis=1)
        return np.column_stack([axes, np.minimum(self.nodes[:-1], self.nodes[1:])])

    @property
    def signs(self) -> IntArray:
        """+1 where the wire runs the way its edge points."""
        return np.asarray(np.diff(self.nodes, axis=0).sum(axis=1))

    @property
    def middles(self) -> FloatArray:
        """The distance along the wire for which each edge's current stands."""
        return (self.arcs[1:] + self.arcs[:-1]) / 2

    def seen_from(self, side: int) -> "Staircase":
        """Return the staircase with its end `side` first, which is 0 or -1. The arcs stay those of their nodes."""
        return Staircase(self.nodes[::-1], self.arcs[::-1]) if side else self

    def edges_beyond(self, sides: Sequence[int]) -> IntArray:
        """Return the edge that leads straight on from each of `sides`: 0 for the first node and -1 for the last."""
        tips, inner = self.nodes[list(sides)], self.nodes[[1 + 3 * side for side in sides]]
        return np.column_stack([np.abs(tips - inner).argmax(axis=1), np.minimum(tips, 2 * tips - inner)])


def _with_feed(arcs: FloatArray, heights: FloatArray, feed: float) -> tuple[int, FloatArray]:
    """Return how many nodes at the start keep their arcs, and the arcs with those of an upright `feed` put on it."""
    if not feed or len(arcs) < 3:
        return 1, arcs
    rising = np.logical_and.accumulate(np.diff(heights) > 0).sum()
    count = min(max(int(np.abs(heights[: rising + 1] - feed).argmin()), 1) + 1, len(arcs) - 1)
    top = min(feed, arcs[-1] * (count - 1) / count)
    return count, np.append(np.linspace(0, top, count), np.maximum(arcs[count:], 1.001 * top))


def _nearest_nodes(path: Polyline, grid: Grid, feet: Collection[int]) -> tuple[IntArray, FloatArray]:
    """Return the nodes, and the middle of the stretch of the path to which each is the nearest."""
    # The nudge settles a tie between two lines in the same way wherever the wire stands, and however it is rotated.
    middle = (path.points.min(axis=0) + path.points.max(axis=0)) / 2
    points = path.points + 1e-10 * ((middle - path.points) + [0, 0, path.length])
    nearest = grid.nearest_nodes(points)
    borders = [(lines[1:] + lines[:-1]) / 2 for lines in grid.lines]
    if feet:
        aloft = slice(int(0 in feet), len(points) - (-1 in feet))
        nearest[aloft, 2] = np.maximum(nearest[aloft, 2], nearest[:, 2].min() + 1)
    crossings = []
    for piece, axis in np.argwhere(np.diff(nearest, axis=0)).tolist():
        low, high = sorted(nearest[piece : piece + 2, axis])
        step = points[piece + 1] - points[piece]
        fractions = np.clip((borders[axis][low:high] - points[piece, axis]) / step[axis], 0, 1)
        if feet and axis == 2 and low == nearest[:, 2].min():
            fractions[0] = -1e-4 if step[2] > 0 else 1 + 1e-4  # off the ground before any step along it
        leftwards = np.sign(step[0] * step[1]) * (1, -1, 0)[axis] - 2 * (axis == 2)
        for arc in path.arcs[piece] + fractions * (path.arcs[piece + 1] - path.arcs[piece]):
            crossings.append((arc, axis, np.sign(step[axis]), leftwards))
    arcs, axes, directions, precedence = np.reshape(sorted(crossings), (-1, 4)).T
    order = _with_ties_alternating(arcs / path.length, precedence)

    steps = (directions[order, None] * (np.arange(3) == axes[order, None])).astype(np.int64)
    nodes, entered = [nearest[0].tolist()], [0.0]
    for arc, node in zip(np.clip(arcs, 0, path.length), (nearest[0] + steps.cumsum(axis=0)).tolist(), strict=True):
        if node in nodes[-_LONGEST_DETOUR:]:
            while nodes[-1] != node:
                nodes.pop()
                entered.pop()
        else:
            nodes.append(node)
            entered.append(arc)
    return np.array(nodes), (np.array(entered) + np.append(entered[1:], path.length)) / 2


def _with_ties_alternating(fractions: FloatArray, precedence: FloatArray) -> IntArray:
    """Return the order of the steps, which are taken at ascending `fractions` of the path.

    A diagonal wire steps along two axes at once. Always taking one first would put the whole staircase to one side of
    it, so the sides alternate, counted from each end: the staircase is then the same whichever way the wire is drawn.
    """
    moments = np.cumsum(np.diff(fractions, prepend=-1) > 1e-7)
    tied = np.bincount(moments, minlength=1) > 1
    before: IntArray = np.cumsum(tied) - tied
    after = tied.sum() - 1 - before
    sides = np.where(before <= after, (-1.0) ** before, -((-1.0) ** after))
    return np.asarray(np.lexsort((precedence * sides[moments], moments)), dtype=np.int64)


def _stub(path: Polyline, points: FloatArray) -> tuple[int, float]:
    """Return the first of `points` that lies well inside the start of the path, and how far inside it lies."""
    if len(points) < 2:
        return 0, 0.0
    reach = float(np.linalg.norm(np.diff(points[:4], axis=0), axis=1).max())
    tangent = path.at(np.array([reach]))[0] - path.points[0]
    tangent /= np.linalg.norm(tangent)
    inside = (points[:4] - path.points[0]) @ tangent
    first = int(np.argmax(inside >= min(_SHORTEST_STUB * np.diff(inside).max(), inside.max())))
    return first, float(np.clip(inside[first], 0, path.length / 2))
