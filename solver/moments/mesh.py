"""Rao-Wilton-Glisson functions on a block's triangles.

S. M. Rao, D. R. Wilton and A. W. Glisson, "Electromagnetic scattering by surfaces of arbitrary shape", IEEE Trans.
Antennas Propag. 30 (1982), doi 10.1109/TAP.1982.1142818. Each function carries 1 A across one edge. Along a cut it has
one triangle only; the solvers make what leaves a block there enter its neighbour.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import csr_array, diags_array

from ...geometries.errors import InputError, RunError
from ...geometries.ndarrays import ComplexArray, FloatArray, IntArray
from ...geometries.scene import Load, Port
from .blocks import Block
from .gaps import Gap
from .kernels import Matrix, times
from .metal import FlatMetal
from .metal_loss import MetalLoss
from .outline import Density
from .plane import cross, first_of_each_cluster, lines
from .triangulation import triangulate

_MOST_TRIANGLES = 12_000  # whose matrix takes some 20 GB to fill and factorise
_OPEN_CIRCUIT = 1e6  # ohms


@dataclass(frozen=True, eq=False)
class Mesh:
    """`corners` is shaped (triangle, 3, 2), anticlockwise.

    `sources` turns the functions' currents into each triangle's current moment along x and along y (A·m), and the
    current that it gives out (A). `gaps` (function, gap) turns them into the current through each of `parts`.
    `joints` are the functions along cuts, with their edges' middles at `joint_places`.
    """

    corners: FloatArray
    sources: tuple[Matrix, Matrix, Matrix]
    parts: tuple[Port | Load, ...]
    gaps: FloatArray
    joints: IntArray
    joint_places: FloatArray
    tolerance: float
    loss: MetalLoss | None = None

    @classmethod
    def of(cls, block: Block, density: Density) -> "Mesh":
        # An element that is small against the wavelength is cheap, and needs some nodes along each side all the same.
        longest = min(density.longest, block.metal.length / (2 * density.segments_per_turn))
        _refuse_too_many(2 * block.metal.area / longest**2 + 3 * block.metal.length / longest)
        corners = triangulate(block, replace(density, longest=longest))
        _refuse_too_many(len(corners))
        clockwise = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) < 0
        corners[clockwise] = corners[clockwise, ::-1]
        flat = corners.reshape(-1, 2)
        nodes = first_of_each_cluster(flat, block.tolerance / 100)
        # Side 3t + i lies opposite corner i of triangle t.
        ends = np.sort(nodes.reshape(-1, 3)[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2), axis=1)
        edges, first, edge, shared = np.unique(ends, axis=0, return_index=True, return_inverse=True, return_counts=True)
        middles = flat[edges].mean(axis=1)
        on_cut = (shared == 1) & shapely.dwithin(block.cuts, shapely.points(middles), block.tolerance)
        _require_conforming(flat[edges[shared == 1]], block)
        used = (shared == 2) | on_cut
        number = np.cumsum(used) - 1
        sides = np.flatnonzero(used[edge])
        signs = np.where(first[edge[sides]] == sides, 1.0, -1.0)
        arms = (corners.mean(axis=1)[sides // 3] - flat[sides]) / 2
        x, y, out = (
            csr_array((signs * values, (sides // 3, number[edge[sides]])), shape=(len(corners), used.sum()))
            for values in (arms[:, 0], arms[:, 1], 1.0)
        )
        slopes = [_potential_slopes(gap, corners, block.tolerance) for gap in block.gaps]
        gaps = np.column_stack([times(x.T, slope[:, 0]) + times(y.T, slope[:, 1]) for slope in slopes])
        parts = tuple(gap.part for gap in block.gaps)
        return cls(corners, (x, y, out), parts, gaps, number[on_cut], middles[on_cut], block.tolerance)

    def with_loss(self, metal: FlatMetal, block: Block, highest: float) -> "Mesh":
        return replace(self, loss=MetalLoss.of(metal, block, self.corners, self.sources, highest))

    @property
    def loss_terms(self) -> list[Matrix]:
        return [self.loss.term] if self.loss else []

    def loss_weights(self, frequency: float) -> list[complex]:
        return [self.loss.ohms(frequency)] if self.loss else []

    @property
    def centroids(self) -> FloatArray:
        return np.asarray(self.corners.mean(axis=1))

    @cached_property
    def slopes(self) -> Matrix:
        """What the change of the current along each triangle adds to its moments in the vector potential, in A·m.

        Mean currents alone leave out k²σ² of a wave's inductance, where σ is a triangle's standard deviation along
        the wave, and so resonate too high. The current that it gives out, times σ along its length, restores that.
        """
        arms = self.corners - self.centroids[:, None]
        return diags_array(np.linalg.norm(arms, ord=2, axis=(1, 2)) / math.sqrt(12)) @ self.sources[2]

    @property
    def unknowns(self) -> int:
        return len(self.gaps)

    @property
    def joint_currents(self) -> FloatArray:
        """The (function, joint) matrix that gives the current leaving through each edge of a cut."""
        return np.asarray(np.arange(self.unknowns)[:, None] == self.joints, dtype=np.float64)

    @property
    def terminals(self) -> FloatArray:
        """The (function, gap or joint) matrix that gives the currents through the gaps and then the joints."""
        return np.hstack([self.gaps, self.joint_currents])

    @cached_property
    def lumped(self) -> FloatArray:
        """The (function, branch) matrix that gives the current in each gap, and then that from the hub to each node.

        The ports share one hub, so a node of their own is set apart from it by a reactance that passes no current.
        """
        nodes = np.array([part.node if isinstance(part, Port) else 0 for part in self.parts])
        return np.hstack([self.gaps, self.gaps @ (nodes[:, None] == np.setdiff1d(nodes, [0]))])

    def lumped_impedances(self, frequency: float) -> ComplexArray:
        """Return the ohms in each branch of `lumped`. A port has its own impedance."""
        ohms = [part.impedance if isinstance(part, Port) else part.impedance_at(frequency) for part in self.parts]
        return np.array(ohms + [1j * _OPEN_CIRCUIT] * (self.lumped.shape[1] - len(ohms)), dtype=np.complex128)


def _refuse_too_many(triangles: float) -> None:
    if triangles > _MOST_TRIANGLES:
        raise InputError(
            f"solver: one element needs {triangles:,.0f} triangles or more, and the moment method takes "
            f"{_MOST_TRIANGLES:,}. Use a coarser accuracy or a lower band.stop, or openEMS"
        )


def _potential_slopes(gap: Gap, corners: FloatArray, tolerance: float) -> FloatArray:
    """Return the field that 1 V across the gap impresses on each triangle, shaped (triangle, 2)."""
    slopes = np.zeros((len(corners), 2))
    inside = shapely.intersects(gap.bridge.buffer(-3 * tolerance), shapely.polygons(corners))
    volts = gap.potential(corners[inside].reshape(-1, 2), 3 * tolerance).reshape(-1, 3)
    sides = corners[inside, 1:] - corners[inside, :1]
    slopes[inside] = np.linalg.solve(sides, (volts[:, 1:] - volts[:, :1])[:, :, None])[:, :, 0]
    return slopes


def _require_conforming(free_edges: FloatArray, block: Block) -> None:
    """Raise if triangles that should share an edge do not, which would be a slit in the metal."""
    rims = shapely.get_parts(shapely.polygonize(lines(free_edges)))
    expected = len(shapely.get_rings(shapely.get_parts(block.metal)))
    length = np.linalg.norm(np.diff(free_edges, axis=1), axis=2).sum()
    if len(rims) != expected or abs(length / block.metal.length - 1) > 0.02:
        raise RunError("the moment method's mesh does not follow the metal's outline. Try another accuracy")
