"""How wires are joined: wherever they share a point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from .ndarrays import BoolArray, FloatArray, IntArray
from .scene import Scene, Wire

SAME_PLACE = 1e-9
"""Points that are nearer than this fraction of a scene's size are one."""


@dataclass(frozen=True, eq=False)
class Pieces:
    """Straight pieces of wire. `ends` is shaped (piece, 2), and indexes `points`. Pieces that meet share an index."""

    points: FloatArray
    ends: IntArray

    @classmethod
    def of(cls, wires: Sequence[Wire]) -> "Pieces":
        """Return the wires' pieces, in order."""
        points = np.concatenate([wire.points for wire in wires], dtype=np.float64)
        starts: IntArray = np.delete(np.arange(len(points)), np.cumsum([len(wire.points) for wire in wires]) - 1)
        reach = np.full(len(points), SAME_PLACE * np.ptp(points, axis=0).max())
        return cls(points, first_coincident(points, reach)[np.column_stack([starts, starts + 1])])

    @property
    def degrees(self) -> IntArray:
        """The number of pieces that end at each point."""
        return np.bincount(self.ends.ravel(), minlength=len(self.points))

    def chains(self, breaks: BoolArray) -> list[tuple[IntArray, IntArray]]:
        """Return the points and the pieces of each run between tips, junctions and the points marked in `breaks`.

        A loop that has none of these starts and stops at one point.
        """
        vertices = self.ends.ravel()  # end 2 n starts piece n, and end 2 n + 1 stops it
        passing = np.flatnonzero(((self.degrees == 2) & ~breaks)[vertices])
        pairs = passing[np.argsort(vertices[passing], kind="stable")].reshape(-1, 2)
        partners = np.full(len(vertices), -1)
        partners[pairs] = pairs[:, ::-1]
        chains, following, walked = [], partners.tolist(), np.zeros(len(self.ends), dtype=bool)
        for first in [*np.flatnonzero(partners < 0).tolist(), *range(0, len(vertices), 2)]:
            if not walked[first // 2]:
                entries = [first]
                while (entry := following[entries[-1] ^ 1]) not in (-1, first):
                    entries.append(entry)
                chains.append((vertices[[*entries, entries[-1] ^ 1]], np.array(entries) // 2))
                walked[chains[-1][1]] = True
        return chains


def first_coincident(points: FloatArray, reach: FloatArray) -> IntArray:
    """Return, for each point, the index of the first that has it within its own `reach`."""
    distinct, firsts, copies = np.unique(points, axis=0, return_index=True, return_inverse=True)
    tree, joined = KDTree(distinct), firsts.copy()
    crowded = np.flatnonzero(np.asarray(tree.query(distinct, k=2)[0])[:, 1] <= reach[firsts])
    for index in crowded[np.argsort(firsts[crowded])].tolist():
        if joined[index] == firsts[index]:
            near = tree.query_ball_point(distinct[index], reach[firsts[index]])
            joined[near] = joined[near].min()
    return np.asarray(joined[copies.ravel()], dtype=np.int64)


def on_ground(scene: Scene, points: FloatArray) -> BoolArray:
    """Return which of `points` lie on metal at z = 0: the infinite ground, or a plate."""
    found = np.abs(points[:, 2]) <= SAME_PLACE * np.ptp(points, axis=0).max()
    if not scene.infinite_ground:
        plates = shapely.STRtree([sheet.polygon for sheet in scene.sheets if sheet.z == 0])
        level = np.flatnonzero(found)
        found[np.delete(level, plates.query(shapely.points(points[level, :2]), "intersects")[0])] = False
    return np.asarray(found)
