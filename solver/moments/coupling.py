"""The impedances between the blocks of a finite array. Each distinct pair of blocks is worked out once.

The singular part couples neighbours only, and is sparse. The smooth part acts between Chebyshev grids that cover the
blocks: a fine one for blocks that are close, and a coarse one for the rest.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.spatial.distance import cdist

from ...geometries.ndarrays import ComplexArray, FloatArray
from .blocks import Copy
from .chebyshev import chebyshev_points, gridded
from .integrals import Triangles
from .kernels import Matrix, SmoothTables, Split, galerkin, potential_weights, times
from .mesh import Mesh
from .plane import Pose

_FINE, _COARSE = 0, 1


@dataclass(frozen=True)
class _Link:
    """Copies `first` and `second`. `near` names their singular part, and `offset` their smooth one."""

    first: int
    second: int
    near: Hashable | None
    offset: tuple[int, Hashable]


@dataclass(frozen=True, eq=False)
class Coupling:
    """`near` holds two blocks' numbers and their vector and scalar integrals. A variant is a block in one rotation;
    `grids` holds its number and its sources on each grid. `shifts` leads from a link's first copy to its second.
    """

    links: tuple[_Link, ...]
    near: dict[Hashable, tuple[int, int, Matrix, Matrix]]
    variants: tuple[int, ...]
    grids: tuple[tuple[int, tuple[Matrix, ...]], ...]
    axes: tuple[tuple[FloatArray, ...], ...]
    shifts: dict[tuple[int, Hashable], FloatArray]

    @classmethod
    def of(cls, meshes: Sequence[Mesh], copies: Sequence[Copy], split: Split, highest: float) -> "Coupling":
        tolerance = meshes[0].tolerance
        keys = [(copy.block, Pose(rotation=copy.pose.rotation).key(tolerance)) for copy in copies]
        distinct = dict(zip(keys, copies, strict=True))
        places = [meshes[copy.block].centroids @ copy.pose.matrix.T for copy in distinct.values()]
        low, high = np.vstack(places).min(axis=0), np.vstack(places).max(axis=0)
        sizes, wave = high - low, highest * split.layers.effective_index
        coarse = np.ceil(0.55 * wave * sizes + 3 + 3 * (sizes / sizes.max()) ** 0.3)
        fine = np.maximum(coarse, np.ceil(1.7 * split.rate * sizes) + 4) if len(copies) > 1 else coarse
        axes = tuple(
            tuple(chebyshev_points(a, b, int(n)) for a, b, n in zip(low, high, counts, strict=True))
            for counts in (fine, coarse)
        )
        grids = tuple(
            (copy.block, tuple(gridded(grid, at, _rotated(meshes[copy.block], copy.pose)) for grid in axes))
            for copy, at in zip(distinct.values(), places, strict=True)
        )
        triangles = [Triangles(mesh.corners) for mesh in meshes]
        reach = split.reach(*triangles)
        links = []
        near: dict[Hashable, tuple[int, int, Matrix, Matrix]] = {}
        shifts: dict[tuple[int, Hashable], FloatArray] = {}
        for (i, first), (j, second) in combinations(enumerate(copies), 2):
            shift = Pose(second.pose.x - first.pose.x, second.pose.y - first.pose.y)
            apart = np.linalg.norm(np.maximum(np.abs([shift.x, shift.y]) - sizes, 0))
            offset = (_FINE if apart < max(0.7 * sizes.max(), reach) else _COARSE, shift.key(tolerance))
            shifts[offset] = np.array([shift.x, shift.y])
            key: Hashable | None = None
            if apart < reach:
                pose = second.pose.seen_from(first.pose)
                key = (first.block, second.block, pose.key(tolerance))
                if key not in near:
                    integrals = _singular(
                        meshes[first.block], triangles[first.block], meshes[second.block], pose, split
                    )
                    near[key] = (first.block, second.block, *integrals)
            links.append(_Link(i, j, key, offset))
        variants = tuple(list(distinct).index(key) for key in keys)
        return cls(tuple(links), near, variants, grids, axes, shifts)

    def projected(self, bases: Sequence[FloatArray] | Sequence[ComplexArray]) -> "Coupling":
        """Return the coupling between the currents in each block's basis."""
        near: dict[Hashable, tuple[int, int, Matrix, Matrix]] = {
            key: (i, j, bases[i].T @ times(vector, bases[j]), bases[i].T @ times(scalar, bases[j]))
            for key, (i, j, vector, scalar) in self.near.items()
        }
        grids = tuple((block, tuple(times(grid, bases[block]) for grid in both)) for block, both in self.grids)
        return replace(self, near=near, grids=grids)

    def points(self, grid: int = _COARSE) -> FloatArray:
        return np.stack(np.meshgrid(*self.axes[grid], indexing="ij"), axis=-1).reshape(-1, 2)

    def moments(self, copy: int, currents: ComplexArray) -> ComplexArray:
        """Return a copy's current moments along x and y at `points()`, shaped (2, point, column)."""
        return np.asarray(times(self.grids[self.variants[copy]][1][_COARSE][:2], currents))

    def kernels(self, tables: SmoothTables, table: ComplexArray) -> dict[Hashable, tuple[ComplexArray, ComplexArray]]:
        """Return the smooth potentials between the grids, for each offset. Single precision is ample for them."""
        points = [self.points(grid) for grid in (_FINE, _COARSE)]
        single = table.astype(np.complex64)
        return {
            offset: tables.look_up(single, cdist(points[offset[0]], points[offset[0]] + shift).astype(np.float32))
            for offset, shift in self.shifts.items()
        }

    def fill(
        self,
        matrix: ComplexArray,
        spans: Sequence[slice],
        wavenumber: float,
        kernels: dict[Hashable, tuple[ComplexArray, ComplexArray]],
    ) -> None:
        """Write the mutual impedances into `matrix`, in which each copy has its span of rows and columns."""
        vector, scalar = potential_weights(wavenumber)
        fields: dict[Hashable, ComplexArray] = {}
        blocks: dict[Hashable, ComplexArray] = {}
        grids = [[grid.astype(np.complex64) for grid in both] for _, both in self.grids]
        for link in self.links:
            test, source, grid = self.variants[link.first], self.variants[link.second], link.offset[0]
            if (source, link.offset) not in fields:
                fields[source, link.offset] = _fields(kernels[link.offset], grids[source][grid], wavenumber)
            if (test, source, link.offset) not in blocks:
                tested, field = grids[test][grid], fields[source, link.offset]
                block = _flat(tested).T @ _flat(field)
                if link.near is not None:
                    block = block + vector * self.near[link.near][2] + scalar * self.near[link.near][3]
                blocks[test, source, link.offset] = block
            matrix[spans[link.first], spans[link.second]] = blocks[test, source, link.offset]
            matrix[spans[link.second], spans[link.first]] = blocks[test, source, link.offset].T

    def voltages(
        self,
        bases: Sequence[ComplexArray],
        weights: Sequence[ComplexArray],
        wavenumber: float,
        kernels: dict[Hashable, tuple[ComplexArray, ComplexArray]],
    ) -> list[ComplexArray]:
        """Return Σ Z_ij·I_j over the other copies j, for each copy i. I_j is its block's basis times its `weights`."""
        vector, scalar = potential_weights(wavenumber)
        on_grids = [[times(grid, bases[block]) for grid in both] for block, both in self.grids]
        sources = [
            [(grid @ own).astype(np.complex64) for grid in on_grids[variant]]
            for variant, own in zip(self.variants, weights, strict=True)
        ]
        fields = [[np.zeros_like(on_grid) for on_grid in both] for both in sources]
        for link in self.links:
            i, j, grid, (vectors, scalars) = link.first, link.second, link.offset[0], kernels[link.offset]
            fields[i][grid] += _fields((vectors, scalars), sources[j][grid], wavenumber)
            fields[j][grid] += _fields((vectors.T, scalars.T), sources[i][grid], wavenumber)
        found: dict[int, ComplexArray] = {}
        for variant, (_, both) in enumerate(self.grids):
            copies = [copy for copy, own in enumerate(self.variants) if own == variant]
            stacked = [np.concatenate([fields[copy][grid] for copy in copies], axis=2) for grid in (_FINE, _COARSE)]
            fine, coarse = (times(_flat(grid).T, _flat(field)) for grid, field in zip(both, stacked, strict=True))
            found.update(zip(copies, np.hsplit(fine + coarse, len(copies)), strict=True))
        for key, (first, second, *integrals) in self.near.items():
            pairs = [(link.first, link.second) for link in self.links if link.near == key]
            for block, (one, other), way in ((second, integrals, 1), (first, [part.T for part in integrals], -1)):
                tests, drivers = zip(*(pair[::way] for pair in pairs), strict=True)
                mixed = np.hstack([weights[copy] for copy in drivers])
                few = mixed.shape[1] < len(mixed)
                currents = bases[block] @ mixed if few else bases[block]
                impressed = vector * times(one, currents) + scalar * times(other, currents)
                for copy, own in zip(
                    tests, np.hsplit(impressed if few else impressed @ mixed, len(tests)), strict=True
                ):
                    found[copy] += own
        return [found[copy] for copy in range(len(weights))]


def splitting_rate(meshes: Sequence[Mesh], wavenumber: float) -> float:
    """Return the Ewald parameter at which the singular part reaches under half a block."""
    return max(5 / max(float(np.ptp(mesh.centroids, axis=0).max()) for mesh in meshes), wavenumber / math.sqrt(2))


def _flat(on_grid: Matrix) -> Matrix:
    return on_grid.reshape(-1, on_grid.shape[-1])


def _fields(kernels: tuple[ComplexArray, ComplexArray], sources: Matrix, wavenumber: float) -> ComplexArray:
    weights = potential_weights(wavenumber)
    return np.array([weights[part // 2] * (kernels[part // 2] @ sources[part]) for part in range(3)])


def _rotated(mesh: Mesh, pose: Pose) -> list[Matrix]:
    x, y, out = mesh.sources
    return [*(row[0] * x + row[1] * y for row in pose.matrix), out]


def _singular(test: Mesh, triangles: Triangles, source: Mesh, pose: Pose, split: Split) -> tuple[Matrix, Matrix]:
    potentials = split.singular(triangles, Triangles(pose.points(source.corners)))
    vector, scalar, *lossy = galerkin(
        (*test.sources, test.slopes), potentials, (*_rotated(source, pose), source.slopes)
    )
    return vector, scalar + 1j * lossy[0] if lossy else scalar
