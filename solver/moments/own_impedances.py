"""A block's impedances with itself, as fixed terms whose weights alone change with frequency.

Across one block, the smooth part of a potential at any frequency is a mixture of a few functions of distance.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ...geometries.ndarrays import ComplexArray, FloatArray
from .chebyshev import chebyshev_points
from .integrals import Triangles
from .kernels import Matrix, SmoothTables, Split, galerkin, potential_weights, wavenumber_at
from .mesh import Mesh
from .subspace import Coefficients, MeshEquations, Subspace

_LEAST_SHAPE = 2e-6  # of a table


class OwnImpedances:
    """The equations of a block that stands alone, for wavenumbers up to `highest`."""

    def __init__(self, mesh: Mesh, split: Split, tables: SmoothTables, highest: float) -> None:
        self._mesh, self._split = mesh, split
        distances = cdist(mesh.centroids, mesh.centroids)
        size, count = float(distances.max()), int(distances.max() / tables.step) + 2
        path = math.hypot(size, 2 * (split.layers.ground_depth or 0.0)) * math.sqrt(split.layers.permittivity)
        wavenumbers = chebyshev_points(0.0, highest, math.ceil(highest * path) + 16)
        samples = np.array([tables.at(wavenumber)[:, :count] for wavenumber in wavenumbers])
        # The static part is large and nearly cancels in loops, so it alone needs double precision.
        self._static = samples[0].real
        self._shapes = _shapes((samples[1:] - self._static).reshape(-1, count))
        potentials = [part.toarray() for part in split.singular(*[Triangles(mesh.corners)] * 2)]
        for potential, smooth in zip(potentials, tables.look_up(self._static, distances), strict=False):
            potential += smooth
        smooth_parts = tables.rows_at(self._shapes.astype(np.float32), distances.astype(np.float32))
        sources = (*mesh.sources, mesh.slopes)
        self.terms = galerkin(sources, potentials, sources)
        self.terms += [
            _Term(part, sources) for part in smooth_parts for sources in (mesh.sources[:2], mesh.sources[2:])
        ]
        self.terms += mesh.loss_terms
        self._subspace = Subspace(self.terms, mesh.terminals, size)

    def coefficients(self, frequency: float, table: ComplexArray) -> Coefficients:
        """Return those at a frequency, for which the smooth potentials have this `table`."""
        wavenumber, mesh = wavenumber_at(frequency), self._mesh
        shares = (table[:, : self._shapes.shape[1]] - self._static) @ self._shapes.T
        smooth = shares[[0, -1]].T * potential_weights(wavenumber)
        weights = np.concatenate([self._split.weights(wavenumber), smooth.ravel(), mesh.loss_weights(frequency)])
        return Coefficients(wavenumber, weights, mesh.lumped.T, mesh.lumped_impedances(frequency), mesh.gaps[:, :0])

    def at(self, frequency: float, table: ComplexArray) -> MeshEquations:
        return MeshEquations(self._subspace, self.coefficients(frequency, table))


@dataclass(frozen=True, eq=False)
class _Term:
    """A `potential` between the triangles, as it acts between the functions that have these `sources`."""

    potential: Matrix
    sources: tuple[Matrix, ...]

    def __matmul__(self, currents: FloatArray) -> FloatArray:
        fields = self.potential @ np.hstack([part @ currents for part in self.sources], dtype=np.float32)
        pairs = zip(self.sources, np.hsplit(fields, len(self.sources)), strict=True)
        return np.asarray(sum(part.T @ field for part, field in pairs))


def _shapes(tables: ComplexArray) -> FloatArray:
    """Return orthonormal real rows that hold each table's real and imaginary part, however small either is."""
    parts = np.vstack([tables.real, tables.imag])
    _, strengths, shapes = np.linalg.svd(parts / np.linalg.norm(parts, axis=1)[:, None], full_matrices=False)
    return np.asarray(shapes[strengths > _LEAST_SHAPE * math.sqrt(len(parts))])
