"""A cell's equations on a small basis, at any frequency and scan."""

import math

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu

from ...geometries.ndarrays import ComplexArray, FloatArray
from ..scan_response import ScanResponse
from .chebyshev import chebyshev_points, grid_weights
from .kernels import Matrix, times
from .periodic import Cell, Steering
from .subspace import Projection, closed, fresh_columns, padded, real_parts

_BASIS_TOLERANCE = 1e-4


class ReducedCell:
    """A cell's equations on a real basis. The Floquet modes see its currents on a grid along the lattice's steps."""

    def __init__(self, cell: Cell) -> None:
        self._cell, self._projection = cell, Projection(cell.terms, cell.mesh.joint_currents[:, :0])
        fractions = cell.mesh.centroids @ cell.reciprocal.T / (2 * math.pi)
        self._highest = np.abs(cell.orders).max(axis=0)
        self._axes = [
            chebyshev_points(along.min(), along.max(), math.ceil(math.pi * (order + 1) * np.ptp(along)) + 7)
            for along, order in zip(fractions.T, self._highest, strict=True)
        ]
        self._onto_grid = grid_weights(self._axes, fractions)
        # Single precision is ample for the smooth part.
        self._grid = np.zeros((3, len(self._onto_grid), 0), dtype=np.float32)
        charges = cell.mesh.sources[2]
        self._laplacian = splu(csc_array(charges @ charges.T + 1e-12 * eye_array(charges.shape[0])))
        self._is_loop = np.zeros(0, dtype=np.bool_)
        self._add(cell.mesh.joint_currents)

    @property
    def basis(self) -> FloatArray:
        return self._projection.basis

    @property
    def size(self) -> int:
        return self._projection.size

    def extend(self, currents: ComplexArray) -> None:
        self._add(real_parts(currents) / np.linalg.norm(currents))

    def _add(self, currents: FloatArray) -> None:
        """Add the loops, which carry no charge, apart from the rest. A loop with a trace of charge would resonate."""
        mesh = self._cell.mesh
        stars = mesh.sources[2].T @ self._laplacian.solve(mesh.sources[2] @ currents)
        loops = fresh_columns(self.basis[:, self._is_loop], currents - stars, _BASIS_TOLERANCE)
        columns = np.hstack([loops, fresh_columns(self.basis[:, ~self._is_loop], stars, _BASIS_TOLERANCE)])
        self._is_loop = np.append(self._is_loop, np.arange(columns.shape[1]) < loops.shape[1])
        self._projection.add(columns)
        fresh = np.array([self._onto_grid @ (part @ columns) for part in mesh.sources], dtype=np.float32)
        self._grid = np.concatenate([self._grid, fresh], axis=2)
        self._gaps, self._lumped = self.basis.T @ mesh.gaps, self.basis.T @ mesh.lumped
        self._joints = self.basis[mesh.joints].T

    def solve(self, steering: Steering) -> tuple[ScanResponse, complex, ComplexArray]:
        """Return the response, the logarithm of the matrix's determinant, and the currents on the basis."""
        cell = self._cell
        spectra = cell.spectra(steering)
        first, second = (
            np.exp(1j * np.outer(2 * math.pi * np.arange(-order, order + 1) + step @ steering.wavevector, axis)).astype(
                np.complex64
            )
            for order, step, axis in zip(self._highest, cell.meshed.steps, self._axes, strict=True)
        )
        halves = np.vstack([first.real, first.imag]) @ self._grid.reshape(3, len(self._axes[0]), -1)
        partial = np.empty((3, len(first), len(self._axes[1]), self.size), dtype=np.complex64)
        partial.real, partial.imag = np.moveaxis(halves.reshape(3, 2, *partial.shape[1:]), 1, 0)
        rows, columns = (cell.orders + self._highest).T
        modes = (second @ partial)[:, rows, columns]
        # The modes near the light line can be huge and cancel, so they are summed in double precision.
        low = cell.blends(steering) > 0
        exact = modes[:, low].astype(np.complex128)
        exact[2] = cell.outflows(steering, exact, low)
        impedances = _weighted_products(exact, spectra[:, low])
        impedances += _weighted_products(modes[:, ~low], spectra[:, ~low].astype(np.complex64))
        impedances += self._projection.impedances(cell.weights(steering))
        impedances += times(self._lumped, cell.mesh.lumped_impedances(steering.frequency)[:, None] * self._lumped.T)
        matrix = closed(impedances, cell.net_currents(self._joints, steering))
        factors, pivots = lu_factor(matrix, overwrite_a=True, check_finite=False)
        voltages = padded(cell.sources(self._gaps), len(matrix))
        currents = lu_solve((factors, pivots), voltages, check_finite=False)[: self.size]
        swaps = np.count_nonzero(pivots != np.arange(len(pivots)))
        logarithm = complex(np.log(factors.diagonal()).sum() + 1j * math.pi * swaps)
        loss = cell.mesh.loss
        in_metal = loss.resistances(times(self.basis, currents), steering.frequency) if loss else None
        return cell.response(steering, self._gaps.T @ currents, modes[:2] @ currents, in_metal), logarithm, currents


def _weighted_products(modes: Matrix, spectra: Matrix) -> ComplexArray:
    flat = modes.reshape(-1, modes.shape[-1])
    return np.asarray(flat.conj().T @ (spectra[[0, 0, 1]].reshape(-1, 1) * flat))
