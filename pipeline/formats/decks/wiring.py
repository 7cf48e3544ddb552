"""Joins a deck's segments, where their ends meet, into the wires of a scene."""

from collections.abc import Collection, Sequence
from itertools import groupby

import numpy as np

from ....geometries.junctions import Pieces, first_coincident
from ....geometries.ndarrays import BoolArray, FloatArray
from ....geometries.scene import Wire, as_point
from .structure import Structure

_JOINED = 1e-3  # of a segment's length, as in NEC-2
_STRAIGHT = 1e-9


def wires_of(
    structure: Structure, conductivities: Sequence[float | None], gaps: Collection[int], over_ground: bool
) -> tuple[tuple[Wire, ...], FloatArray]:
    """Return the wires, and the segments' ends as they lie on them. A straight run keeps only the ends of `gaps`."""
    points = structure.ends.reshape(-1, 3).copy()
    reach = _JOINED * np.linalg.norm(points[1::2] - points[::2], axis=1).repeat(2)
    feet = (np.abs(points[:, 2]) < reach) & over_ground
    points[feet, 2] = 0.0
    pieces = Pieces(points, first_coincident(points, reach).reshape(-1, 2))
    kinds, wires = list(zip(structure.radii.tolist(), conductivities, strict=True)), []
    for vertices, segments in pieces.chains(feet):
        last = 0
        for (radius, conductivity), run in groupby(kinds[segment] for segment in segments):
            first, last = last, last + len(list(run))
            is_gap = np.isin(segments[first:last], list(gaps))
            corners = _without_straight_joins(points[vertices[first : last + 1]], is_gap)
            wires.append(Wire(tuple(map(as_point, corners)), radius, conductivity))
    return tuple(wires), points[pieces.ends]


def _without_straight_joins(points: FloatArray, is_gap: BoolArray) -> FloatArray:
    steps = np.diff(points, axis=0)
    tangents = steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), np.finfo(float).tiny)
    needed = (np.linalg.norm(np.diff(tangents, axis=0), axis=1) > _STRAIGHT) | is_gap[1:] | is_gap[:-1]
    return np.compress(np.concatenate([[True], needed, [True]]), points, axis=0)
