"""The meshed scene: exactly what openEMS is given, so that what is checked is what is solved.

An edge is a row (axis, i, j, k): it runs along `axis` from node (i, j, k) to the next node. A face is the same row
read differently: it is normal to `axis`, and node (i, j, k) is its lowest corner.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.constants import epsilon_0

from ....geometries.ndarrays import BoolArray, ComplexArray, FloatArray, IntArray
from ....geometries.scene import Dielectric
from ...trust import Check
from .circuits import Circuit

Boundary = Literal["absorbing", "electric", "magnetic"]

BOX_INSET = 1
"""Cells between the absorbing layers and the box on which fields are kept for the far field."""


@dataclass(frozen=True, eq=False)
class Grid:
    """`lines` holds the x, y and z coordinates. `boundaries` runs -x, +x, -y, +y, -z, +z."""

    lines: tuple[FloatArray, FloatArray, FloatArray]
    boundaries: tuple[Boundary, ...]
    absorbing_layers: int = 3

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

    def middles(self, edges: IntArray) -> FloatArray:
        ends = edges[:, 1:] + np.eye(3, dtype=np.int64)[edges[:, 0]]
        return (self.coordinates(edges[:, 1:]) + self.coordinates(ends)) / 2

    def lengths(self, edges: IntArray) -> FloatArray:
        return np.choose(edges[:, 0], [np.diff(lines)[edges[:, 1 + axis]] for axis, lines in enumerate(self.lines)])

    def dual_lengths(self, faces: IntArray) -> FloatArray:
        """Return the length of the line of H through each face."""
        return np.choose(faces[:, 0], [dual_cells(lines)[faces[:, 1 + axis]] for axis, lines in enumerate(self.lines)])

    def vacuum_capacitances(self, edges: IntArray) -> FloatArray:
        """Return ε₀ times each edge's dual face over its length."""
        duals = [dual_cells(lines)[edges[:, 1 + axis]] for axis, lines in enumerate(self.lines)]
        return np.asarray(epsilon_0 * np.prod(duals, axis=0) / (self.dual_lengths(edges) * self.lengths(edges)))

    def permittivities(self, dielectrics: Sequence[Dielectric], cells: Sequence[IntArray]) -> FloatArray:
        """Return εr in the cells with these lowest corners, whose indices along x, y and z broadcast together."""
        middles = [
            (lines[index] + np.take(lines, index + 1, mode="clip")) / 2
            for lines, index in zip(self.lines, cells, strict=True)
        ]
        values = np.ones(np.broadcast_shapes(*(index.shape for index in cells)))
        for box in dielectrics:
            x, y, z = ((at > low) & (at < high) for at, low, high in zip(middles, box.low, box.high, strict=True))
            values += (box.permittivity - 1) * (x & y & z)
        return values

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
class Resistances:
    """Conductor loss: the `ohms` that the current along each edge in `places` meets, or ∫H·dl through each face."""

    places: IntArray = field(default_factory=lambda: np.zeros((0, 4), dtype=np.int64))
    ohms: FloatArray = field(default_factory=lambda: np.zeros(0))

    def where(self, chosen: BoolArray) -> "Resistances":
        return Resistances(self.places[chosen], self.ohms[chosen])


@dataclass(frozen=True, eq=False)
class Gap:
    """A resistance shared by `edges` in series. A sign is +1 where the edge points from the negative terminal on.

    The edges share it in proportion to `weights`, or else equally. Where there is more on them than that, `circuits`
    holds the whole of it for each edge. A wide gap is several like `columns` of edges side by side.
    `surplus_capacitance` is what the mesh has across the gap beyond the true one's, which a circuit can make up for.
    """

    edges: IntArray
    signs: IntArray
    resistance: float
    weights: FloatArray | None = None
    circuits: tuple[Circuit, ...] = ()
    columns: int = 1
    surplus_capacitance: float = 0.0

    @property
    def shares(self) -> FloatArray:
        """The impedance on each edge, over that of the gap."""
        weights = np.ones(len(self.edges)) if self.weights is None else self.weights
        return np.asarray(self.columns**2 * weights / weights.sum())

    @property
    def edge_circuits(self) -> tuple[Circuit, ...]:
        return self.circuits or tuple(Circuit(1 / (share * self.resistance)) for share in self.shares.tolist())

    def impedances(self, frequencies: FloatArray, time_step: float) -> ComplexArray:
        """Return what stands on each edge, shaped (frequency, edge)."""
        return np.column_stack([circuit.impedance(frequencies, time_step) for circuit in self.edge_circuits])


@dataclass(frozen=True, eq=False)
class MeshedScene:
    """`metal` lists the edges of conductors, which are perfect unless they are among `edge_resistances`.

    Every port is a `Gap`, in the scene's order. So are the loads, less the edges that a port or an earlier load has.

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
    edge_resistances: Resistances = field(default_factory=Resistances)
    face_resistances: Resistances = field(default_factory=Resistances)
    axis_shift: int = 0
    """The scene's axis a is this mesh's axis (a + `axis_shift`) % 3."""

    @property
    def has_wires(self) -> bool:
        """Vias do not count."""
        return self.length_tolerance > 0


def dual_cells(lines: FloatArray) -> FloatArray:
    """Return the width that belongs to each line: half of the cell on either side."""
    cells = np.diff(lines)
    return np.asarray((np.append(cells, 0) + np.append(0, cells)) / 2)
