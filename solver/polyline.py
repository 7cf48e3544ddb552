"""A wire's path, measured along its length."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..geometries.ndarrays import FloatArray, IntArray

_CORNER = math.radians(25)


class Polyline:
    """`arcs` holds the distance along the path to each of `points`."""

    def __init__(self, points: ArrayLike) -> None:
        self.points: FloatArray = np.asarray(points, dtype=np.float64)
        self.arcs: FloatArray = np.append(0, np.cumsum(np.linalg.norm(np.diff(self.points, axis=0), axis=1)))
        self.length = float(self.arcs[-1])

    def at(self, arcs: FloatArray) -> FloatArray:
        return np.column_stack([np.interp(arcs, self.arcs, self.points[:, axis]) for axis in range(3)])

    def pieces_at(self, arcs: FloatArray) -> IntArray:
        """Return the number of the straight piece on which each of `arcs` lies."""
        return np.searchsorted(self.arcs[1:-1], arcs)

    def spans(self, terminals: ArrayLike) -> dict[int, tuple[float, float]]:
        """Return, by its index, the distances along the path to each pair of `terminals` that end one of its pieces."""
        pairs, slack = np.reshape(terminals, (-1, 2, 3)), 1e-7 * self.length
        nearby = (pairs >= self.points.min(axis=0) - slack) & (pairs <= self.points.max(axis=0) + slack)
        spans = {}
        for index in np.flatnonzero(nearby.all(axis=(1, 2))).tolist():
            starts, stops = np.linalg.norm(self.points - pairs[index, :, None], axis=2) < slack
            for piece in np.flatnonzero(starts[:-1] & stops[1:]):
                spans[index] = float(self.arcs[piece]), float(self.arcs[piece + 1])
            for piece in np.flatnonzero(starts[1:] & stops[:-1]):
                spans[index] = float(self.arcs[piece + 1]), float(self.arcs[piece])
        return spans

    def corners(self) -> FloatArray:
        """Return the distance along the path to each vertex that is a true corner, not a sample of a curve."""
        return self.arcs[1:-1][self._angles() > _CORNER]

    def bend_radius(self) -> float:
        """Return the least radius of curvature, corners aside."""
        angles = self._angles()
        curvatures = 2 * angles / (self.arcs[2:] - self.arcs[:-2])
        sharpest = curvatures[(angles <= _CORNER) & (angles > 1e-6)].max(initial=0.0)
        return float(1 / sharpest) if sharpest else math.inf

    def _angles(self) -> FloatArray:
        tangents = np.diff(self.points, axis=0) / np.diff(self.arcs)[:, None]
        return np.asarray(np.arccos(np.clip(np.sum(tangents[1:] * tangents[:-1], axis=1), -1, 1)))
