"""Moves the triangles' sources onto a small grid, from which a smooth field sees them unchanged."""

import math
from collections.abc import Sequence

import numpy as np

from ...geometries.ndarrays import FloatArray
from .kernels import Matrix


def chebyshev_points(low: float, high: float, count: int) -> FloatArray:
    return np.asarray((low + high) / 2 - (high - low) / 2 * np.cos(math.pi * (np.arange(count) + 0.5) / count))


def lagrange(points: FloatArray, at: FloatArray) -> FloatArray:
    """Return the Lagrange polynomial of each of the Chebyshev `points`, shaped (point, at)."""
    count = len(points)
    if count == 1:
        return np.ones((1, len(at)))
    centre, half = points.mean(), np.ptp(points) / 2 / math.cos(math.pi / (2 * count))
    at_points, there = (np.polynomial.chebyshev.chebvander((x - centre) / half, count - 1) for x in (points, at))
    return np.asarray(at_points * np.where(np.arange(count) == 0, 1, 2) / count @ there.T)


def grid_weights(axes: Sequence[FloatArray], places: FloatArray) -> FloatArray:
    """Return how a source at each of `places` is shared among the grid of `axes`, shaped (grid point, place)."""
    first, second = (lagrange(points, at) for points, at in zip(axes, places.T, strict=True))
    return np.asarray((first[:, None] * second).reshape(-1, len(places)))


def gridded(axes: Sequence[FloatArray], places: FloatArray, sources: Sequence[Matrix]) -> FloatArray:
    """Return `sources` (place, function) on the grid of `axes`, shaped (source, grid point, function)."""
    weights = grid_weights(axes, places)
    return np.array([(part.T @ weights.T).T for part in sources])
