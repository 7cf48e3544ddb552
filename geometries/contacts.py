"""Finds wires that touch where they are not joined, which no thin-wire model can solve."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from .junctions import Pieces
from .ndarrays import BoolArray, FloatArray

_NEIGHBOURS_IN_RADII = 4  # pieces that are this near along the metal touch at any bend
_ALONG_ONE_ANOTHER = np.cos(np.radians(20))


def stray_contacts(pieces: Pieces, radii: FloatArray) -> Iterator[FloatArray]:
    """Yield each point at which two pieces, of these `radii`, touch other than round a point that joins them."""
    corners = pieces.points[pieces.ends]
    starts, steps = corners[:, 0], corners[:, 1] - corners[:, 0]
    metal = csr_array((np.linalg.norm(steps, axis=1), tuple(pieces.ends.T.astype(np.int32))), (len(pieces.points),) * 2)
    low, high = corners.min(axis=1) - radii[:, None], corners.max(axis=1) + radii[:, None]
    for one in range(len(starts) - 1):
        others = one + 1 + np.flatnonzero(((low[one + 1 :] <= high[one]) & (high[one + 1 :] >= low[one])).all(axis=1))
        shared = pieces.ends[others, :, None] == pieces.ends[one]
        for other, theirs, ours in np.argwhere(shared):
            pair = corners[[one, others[other]], [1 - ours, 1 - theirs]] - corners[one, ours]
            if _folded(pair, radii[one] + radii[others[other]]):
                yield corners[one, ours] + pair[np.linalg.norm(pair, axis=1).argmin()] / 2
        others = others[~shared.any(axis=(1, 2))]
        points, distances = _closest(starts[one], steps[one], starts[others], steps[others])
        touching: BoolArray = distances <= radii[one] + radii[others]
        if touching.any():
            reach = _NEIGHBOURS_IN_RADII * max(radii[one], radii[others].max())
            along = dijkstra(metal, directed=False, indices=pieces.ends[one], min_only=True, limit=reach)
            yield from points[touching & np.isinf(along[pieces.ends[others]].min(axis=1))]


def _folded(pair: FloatArray, thickness: float) -> bool:
    """Whether the shorter of two pieces from one point, given as vectors, lies wholly against the other."""
    lengths = np.linalg.norm(pair, axis=1)
    apart = np.linalg.norm(np.cross(*pair)) / lengths.max()
    return bool(pair[0] @ pair[1] > _ALONG_ONE_ANOTHER * lengths.prod() and apart <= thickness)


def _closest(start: FloatArray, step: FloatArray, starts: FloatArray, steps: FloatArray) -> tuple[FloatArray, ...]:
    """Return the point of one segment that is nearest to each of the others, and its distance (Lumelsky, 1985)."""
    apart, own, theirs, shared = start - starts, step @ step, np.sum(steps**2, axis=1), steps @ step
    here, there = apart @ step, np.sum(apart * steps, axis=1)
    part = np.clip((shared * there - theirs * here) / np.maximum(own * theirs - shared**2, 1e-12 * own * theirs), 0, 1)
    other_part = np.clip((shared * part + there) / theirs, 0, 1)
    points = start + np.clip((shared * other_part - here) / own, 0, 1)[:, None] * step
    return points, np.linalg.norm(points - starts - other_part[:, None] * steps, axis=1)
