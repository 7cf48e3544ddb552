"""A lone element's current density, in the squares that every solver reports."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ...geometries.ndarrays import ComplexArray, FloatArray
from ..currents import Currents
from . import macro_basis
from .finite import MeshedArray
from .kernels import times

_SAMPLES_IN_A_SQUARE = 150


def densities(
    places: Currents, drawn: shapely.Geometry, meshed: MeshedArray, solved: Sequence[macro_basis.Currents]
) -> ComplexArray:
    """Return the A/m with which each square carries the current nearest to it, as (frequency, square, 2, port).

    The squares leave out slivers along the edges, where the current crowds, so each takes in its share of those.
    """
    squares = KDTree(places.centres[:, :2])
    moments = np.zeros((len(solved), squares.n, 2, len(meshed.metal.ports)), dtype=np.complex128)
    for number, copy in enumerate(meshed.copies):
        mesh = meshed.meshes[copy.block]
        corners = copy.pose.points(mesh.corners)
        kept = np.flatnonzero(shapely.intersects_xy(drawn, *corners.mean(axis=1).T))  # The rest bridge the gaps.
        spread = _spread(math.ceil(math.sqrt(_SAMPLES_IN_A_SQUARE * squares.n / len(corners))))
        nearest = np.ravel(squares.query(spread @ corners[kept])[1])
        shares = csr_array(
            (np.full(len(nearest), 1 / len(spread)), (nearest, kept.repeat(len(spread)))), (squares.n, len(corners))
        )
        axes = copy.pose.points(np.eye(2)) - copy.pose.points(np.zeros((1, 2)))
        for total, currents in zip(moments, solved, strict=True):
            functions = currents.bases[copy.block] @ currents.weights[number]
            total += np.einsum("ab,asp->sbp", axes, [shares @ times(part, functions) for part in mesh.sources[:2]])
    return np.asarray(moments / places.sides[:, None, None] ** 2)


def _spread(cuts: int) -> FloatArray:
    """Return the barycentric centres of the equal parts of a triangle whose sides are each cut in so many."""
    steps = np.mgrid[:cuts, :cuts].reshape(2, -1).T
    places = np.vstack([steps + 1 / 3, steps + 2 / 3]) / cuts
    places = places[places.sum(axis=1) < 1]
    return np.column_stack([places, 1 - places.sum(axis=1)])
