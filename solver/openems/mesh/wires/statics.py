"""Screened static fields on a small graded grid inside conducting walls, with ε₀ = μ₀ = 1.

These are the grid's own Maxwell equations at the imaginary frequency ω = jκc, in the Lorenz gauge. Screening keeps the
fields close to their sources. In vacuum each potential separates by axis, and is solved in that axis's eigenvectors.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, gmres

from .....geometries.ndarrays import FloatArray, IntArray
from ..lines import outward_cells
from ..model import Grid, dual_cells

Response = Callable[[FloatArray], FloatArray]


class ScreenedGrid:
    """A block of `lines`, in graded space. Sources and answers are flat arrays over the block's nodes."""

    def __init__(self, lines: Sequence[FloatArray], screening: float, ground: bool) -> None:
        """With `ground`, the block's lowest plane is a wall."""
        self.shape = tuple(map(len, lines))
        self.grid = Grid((lines[0], lines[1], lines[2]), ("absorbing",) * 6)
        self._cells, self._duals = [], []
        self._screening = screening
        self._on_nodes, self._on_cells = [], []
        for axis, block in enumerate(lines):
            below, above = (
                np.cumsum(np.append([end] * 2, outward_cells(float(end), np.inf, 4 / screening, 1)))
                for end in np.diff(block)[[0, -1]]
            )
            below = below[:0] if ground and axis == 2 else below
            axis_lines = np.concatenate([block[0] - below[::-1], block, block[-1] + above])
            first, count = len(below), len(block)
            self._cells.append(np.diff(axis_lines)[first:])
            self._duals.append(dual_cells(axis_lines)[first:])
            cells, duals = np.diff(axis_lines), dual_cells(axis_lines)[1:-1]
            difference = np.diff(np.eye(len(axis_lines)), axis=0)[:, 1:-1]
            gradient = difference / cells[:, None]
            values, vectors = eigh(difference.T @ gradient, np.diag(duals))
            self._on_nodes.append((values, np.pad(vectors, ((1, 1), (0, 0)))[first : first + count]))
            values, vectors = eigh((gradient / duals) @ gradient.T, np.diag(1 / cells))
            self._on_cells.append((values, vectors[first : first + count]))

    def capacitances(self, edges: IntArray) -> FloatArray:
        return _area_over_length(edges, self._duals, self._cells)

    def inductances(self, faces: IntArray) -> FloatArray:
        return _area_over_length(faces, self._cells, self._duals)

    def sides(self, places: IntArray) -> FloatArray:
        """Return the three sides of the cell that starts at each edge or face."""
        return np.column_stack([cells[places[:, 1 + axis]] for axis, cells in enumerate(self._cells)])

    def potential(self, charges: FloatArray) -> FloatArray:
        """Return the potential at each node."""
        return self._solve(charges, self._on_nodes)

    def linkage(self, currents: FloatArray) -> FloatArray:
        """Return the vector potential's integral along each edge, for currents on the x, then y, then z edges."""
        parts = [
            self._solve(part, [(self._on_cells if other == axis else self._on_nodes)[other] for other in range(3)])
            for axis, part in enumerate(currents.reshape(3, -1))
        ]
        return np.concatenate(parts)

    def _solve(self, sources: FloatArray, bases: Sequence[tuple[FloatArray, FloatArray]]) -> FloatArray:
        (x_values, x), (y_values, y), (z_values, z) = bases
        modes = (x.T @ (y.T @ (sources.reshape(self.shape) @ z)).reshape(len(x), -1)).reshape(
            len(x_values), len(y_values), len(z_values)
        )
        modes /= x_values[:, None, None] + (y_values[:, None] + z_values + self._screening**2)
        return np.ravel(y @ (x @ modes.reshape(len(x_values), -1)).reshape(len(x), len(y_values), -1) @ z.T)


def _area_over_length(places: IntArray, across: Sequence[FloatArray], along: Sequence[FloatArray]) -> FloatArray:
    ratio = np.ones(len(places))
    for axis in range(3):
        index = places[:, 1 + axis]
        ratio *= np.where(places[:, 0] == axis, 1 / along[axis][index], across[axis][index])
    return ratio


def perturbed(vacuum: Response, bare: FloatArray, links: sparse.csr_array, extra: FloatArray) -> FloatArray:
    """Return what links · answer becomes, from `bare`, once linksᵀ · diag(extra) · links joins `vacuum`'s operator."""

    def apply(across: FloatArray) -> FloatArray:
        return np.asarray(across + links @ vacuum(links.T @ (extra * across)))

    system = LinearOperator((len(extra), len(extra)), matvec=apply, dtype=np.float64)
    across, _ = gmres(system, bare, rtol=1e-4, restart=40, maxiter=3)
    return np.asarray(across, dtype=np.float64)


def held_charges(
    vacuum: Response, nodes: IntArray, potentials: FloatArray, links: sparse.csr_array, extra: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the charges that hold `nodes` at `potentials`, and the rise along each link. See `perturbed`."""
    count = len(nodes)

    def apply(unknowns: FloatArray) -> FloatArray:
        charges, across = unknowns[:count], unknowns[count:]
        answer = vacuum(np.bincount(nodes, charges, links.shape[1]) - links.T @ (extra * across))
        return np.concatenate([answer[nodes], across - links @ answer])

    size = count + len(extra)
    system = LinearOperator((size, size), matvec=apply, dtype=np.float64)
    unknowns, _ = gmres(system, np.append(potentials, np.zeros(len(extra))), rtol=1e-4, restart=80, maxiter=2)
    return np.asarray(unknowns[:count], dtype=np.float64), np.asarray(unknowns[count:], dtype=np.float64)


def incidence(terms: list[tuple[IntArray, int]], shape: tuple[int, ...]) -> sparse.csr_array:
    """Return the matrix whose row r adds up sign · value[indices[r]] over the terms."""
    count = len(terms[0][0])
    columns = np.concatenate([np.ravel_multi_index(tuple(indices.T), shape) for indices, _ in terms])
    signs = np.repeat([float(sign) for _, sign in terms], count)
    return sparse.csr_array((signs, (np.tile(np.arange(count), len(terms)), columns)), (count, int(np.prod(shape))))
