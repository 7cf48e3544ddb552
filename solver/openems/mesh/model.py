"""The meshed scene: exactly what openEMS is given, so that what is checked is what is solved.

An edge is a row (axis, i, j, k): it runs along `axis` from node (i, j, k) to the next node. A face is the same row
read differently: it is normal to `axis`, and node (i, j, k) is its lowest corner.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ....geometries.ndarrays import FloatArray, IntArray
from ....geometries.scene import Dielectric
from ...trust import Check

Boundary = Literal["absorbing", "electric", "magnetic"]

BOX_INSET = 2
"""Cells between the absorbing layers and the box on which fields are kept for the far field."""


@dataclass(frozen=True, eq=False)
class Grid:
    """`lines` holds the x, y and z coordinates. `boundaries` runs -x, +x, -y, +y, -z, +z."""

    lines: tuple[FloatArray, FloatArray, FloatArray]
    boundaries: tuple[Boundary, ...]
    absorbing_layers: int = 8

    @property
    def shape(self) -> tuple[int, int, int]:
        return (len(self.lines[0]), len(self.lines[1]), len(self.lines[2]))

    def nearest_nodes(self, points: FloatArray) -> IntArray:
        """Return the indices of the node nearest to each of `points`, both shaped (n, 3)."""
        return np.column_stack(
            [np.searchsorted((lines[1:] + lines[:-1]) / 2, points[:, axis]) for axis, lines in enumerate(self.lines)]
        )

    def coordinates(self, nodes: IntArray) -> FloatArray:
        return np.column_stack([lines[nodes[:, axis]] for axis, lines in enumerate(self.lines)])

    def numbers(self, places: IntArray) -> IntArray:
        """Return one whole number for each edge or face, for sorting and set operations."""
        return np.asarray(np.ravel_multi_index(tuple(places.T), (3, *self.shape)), dtype=np.int64)

    def places(self, numbers: IntArray) -> IntArray:
        return np.column_stack(np.unravel_index(numbers, (3, *self.shape)))


@dataclass(frozen=True, eq=False)
class Scaling:
    """A sub-cell correction: `factors` multiply ε on the edges, or μ on the faces, in `places`."""

    places: IntArray
    factors: FloatArray


@dataclass(frozen=True, eq=False)
class Gap:
    """A resistance shared by `edges` in series. A sign is +1 where the edge points from the negative terminal on.

    The edges share it in proportion to `weights`, or else equally.
    """

    edges: IntArray
    signs: IntArray
    resistance: float
    weights: FloatArray | None = None

    @property
    def shares(self) -> FloatArray:
        """The fraction of the gap's impedance, and of its source's voltage, that is on each edge."""
        weights = np.ones(len(self.edges)) if self.weights is None else self.weights
        return np.asarray(weights / weights.sum())


@dataclass(frozen=True, eq=False)
class MeshedScene:
    """`metal` lists the edges that conduct perfectly. Every port and load is a `Gap`, in the scene's order.

    `length_tolerance` is the fraction within which the wires have their true electrical length.
    """

    grid: Grid
    metal: IntArray
    permittivity: Scaling
    permeability: Scaling
    dielectrics: tuple[Dielectric, ...]
    ports: tuple[Gap, ...]
    loads: tuple[Gap, ...]
    time_step: float
    checks: tuple[Check, ...]
    length_tolerance: float = 0.0


def dual_cells(lines: FloatArray) -> FloatArray:
    """Return the width that belongs to each line: half of the cell on either side."""
    cells = np.diff(lines)
    return np.asarray((np.append(cells, 0) + np.append(0, cells)) / 2)
