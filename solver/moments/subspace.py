"""Solves a mesh's equations at many frequencies and scans, without factorising its matrix at each.

The matrix is a weighted sum of fixed real terms, plus a part of low rank. It is solved by Galerkin's method on a real
basis, which grows by the preconditioned residual until that is small (E. R. Davidson, J. Comput. Phys. 17, 1975,
doi 10.1016/0021-9991(75)90065-0). The basis is kept, so later points take few steps or none.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, lu_factor, lu_solve, qr, svd

from ...geometries.ndarrays import ComplexArray, FloatArray
from .kernels import Matrix, potential_weights, times

_SMALL_MESH = 200  # unknowns, for which the basis is complete from the start
_MOST_TRIALS = 12  # mixtures of the sources whose residual is examined
_WEAKEST_RESPONSE = 1e-3


def extended(basis: Matrix, vectors: Matrix, least: float) -> Matrix:
    """Return the orthonormal `basis` with as few more columns as leave out under `least` of the `vectors`' norm."""
    return np.hstack([basis, fresh_columns(basis, vectors, least)])


def fresh_columns(basis: Matrix, vectors: Matrix, least: float) -> Matrix:
    rest = outside(basis, vectors)
    if not np.linalg.norm(rest) > least:
        return rest[:, :0]
    wide = rest.shape[1] > rest.shape[0]
    squares, directions = eigh(rest @ rest.conj().T if wide else rest.conj().T @ rest, check_finite=False)
    kept = directions[:, np.cumsum(squares) > max(least**2, 1e-13 * squares[-1])]
    return qr(outside(basis, kept if wide else rest @ kept), mode="economic", check_finite=False)[0]


def outside(basis: Matrix, vectors: Matrix) -> Matrix:
    return np.asarray(vectors - times(basis, times(basis.conj().T, vectors)))


def real_parts(vectors: ComplexArray) -> FloatArray:
    return np.hstack([vectors.real, vectors.imag])


def closed(impedances: ComplexArray, joints: Matrix) -> ComplexArray:
    """Return the matrix bordered so that no current is lost at `joints`, whose potentials are the further unknowns."""
    count, size = len(impedances), len(impedances) + joints.shape[1]
    matrix = np.zeros((size, size), dtype=np.complex128, order="F")
    matrix[:count, :count], matrix[:count, count:], matrix[count:, :count] = impedances, joints.conj(), joints.T
    return matrix


def padded(voltages: Matrix, size: int) -> ComplexArray:
    return np.vstack([voltages, np.zeros((size - len(voltages), voltages.shape[1]), dtype=np.complex128)])


class Projection:
    """Real `terms`, each of which multiplies currents with `@`, on an orthonormal real basis that can grow."""

    def __init__(self, terms: Sequence[Matrix], basis: FloatArray) -> None:
        self._terms, self.basis = terms, basis[:, :0]
        self._images = np.zeros((len(terms), 0, len(basis)))
        self._reduced = np.zeros((len(terms), 0, 0))
        self.add(basis)

    @property
    def size(self) -> int:
        return int(self.basis.shape[1])

    def add(self, columns: FloatArray) -> None:
        old, size, count = self.size, self.size + columns.shape[1], len(self._terms)
        if size > self._images.shape[1]:
            known, self._images = self._images, np.empty((count, min(2 * size + 64, len(columns)), len(columns)))
            self._images[:, :old] = known[:, :old]
        self.basis = np.hstack([self.basis, columns])
        reduced = np.empty((count, size, size))
        reduced[:, :old, :old] = self._reduced
        for term, images, matrix in zip(self._terms, self._images, reduced, strict=True):
            images[old:size] = (term @ columns).T
            matrix[:, old:] = (images[old:size] @ self.basis).T
            matrix[old:, :old] = (images[:old] @ columns).T
        self._reduced = reduced

    def impedances(self, weights: ComplexArray) -> ComplexArray:
        """Return the terms' weighted sum between the basis's functions."""
        return _weighted(self._reduced, weights)

    def voltages(self, weights: ComplexArray, first: int) -> ComplexArray:
        """Return the weighted sum times each function from number `first` on, shaped (function, unknown)."""
        return _weighted(self._images[:, first : self.size], weights)


def _weighted(terms: FloatArray, weights: ComplexArray) -> ComplexArray:
    real, imaginary = np.array([weights.real, weights.imag]) @ terms.reshape(len(terms), math.prod(terms.shape[1:]))
    total = np.empty(terms.shape[1:], dtype=np.complex128)
    total.real, total.imag = real.reshape(total.shape), imaginary.reshape(total.shape)
    return total


class Subspace(Projection):
    """A projection that can correct its own currents. The first two terms are the static vector and scalar integrals.

    `seeds` are currents that the basis must hold, and `size` is that of the metal, in metres.
    """

    def __init__(self, terms: Sequence[Matrix], seeds: FloatArray, size: float) -> None:
        self._vector, self._shift = terms[0], (0.3 / size) ** 2
        self.is_complete = len(seeds) <= _SMALL_MESH
        if self.is_complete:
            super().__init__(terms, np.eye(len(seeds)))
        else:
            self._factors = lu_factor(terms[1] + self._shift * terms[0], overwrite_a=True, check_finite=False)
            super().__init__(terms, np.asarray(qr(seeds, mode="economic")[0]))

    def corrections(self, voltages: ComplexArray, wavenumber: float) -> ComplexArray:
        """Return about the currents that `voltages` drive, on scales that are small against the wavelength.

        There the matrix is (P - k²L) / jωε. Currents that carry charge see P alone, and loops see -k²L alone. One
        factorisation of P + κ²L, with κ below the first resonance, gives both inverses at every frequency.
        """
        both = lu_solve(self._factors, real_parts(voltages), check_finite=False)
        loops = self._shift * lu_solve(self._factors, self._vector @ both, check_finite=False)
        real, imaginary = np.hsplit(both - (1 + self._shift / wavenumber**2) * loops, 2)
        return np.asarray((real + 1j * imaginary) / potential_weights(wavenumber)[1])


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The matrix at one point: the terms with these `weights`, plus Uᴴ·diag(`mode_impedances`)·U.

    U is `modes`, shaped (mode, unknown). `joints`, shaped (unknown, joint), gives currents that must vanish.
    """

    wavenumber: float
    weights: ComplexArray
    modes: Matrix
    mode_impedances: ComplexArray
    joints: Matrix


class MeshEquations:
    """A mesh's equations at one point."""

    def __init__(self, subspace: Subspace, coefficients: Coefficients) -> None:
        self._subspace, self._at = subspace, coefficients
        self._modes = np.zeros((len(coefficients.modes), 0), dtype=np.complex128)
        self._voltages = np.zeros((0, len(subspace.basis)), dtype=np.complex128)
        self._project()

    def solve(self, voltages: Matrix, tolerance: float, *, relative: bool = True) -> ComplexArray:
        """Return the currents. `tolerance` is a fraction of those of any mixture of the columns, or else in amperes."""
        subspace, rng = self._subspace, np.random.default_rng(self._subspace.size)
        while True:
            basis = subspace.basis
            found = lu_solve(self._factors, padded(times(basis.T, voltages), len(self._matrix)), check_finite=False)
            if subspace.is_complete:
                return np.asarray(found[: subspace.size])
            mixtures = _equalising(found[: subspace.size]) if relative else np.eye(voltages.shape[1])
            if len(mixtures.T) > _MOST_TRIALS:
                phases = np.exp(2j * math.pi * rng.random((len(mixtures.T), _MOST_TRIALS)))
                mixtures = mixtures @ phases / math.sqrt(_MOST_TRIALS)
            residuals = voltages @ mixtures - self._applied(found @ mixtures)
            corrections = real_parts(subspace.corrections(residuals, self._at.wavenumber))
            missed = outside(basis, corrections)
            if not np.linalg.norm(missed) > tolerance or subspace.size == len(basis):
                return np.asarray(times(basis, found[: subspace.size]))
            subspace.add(fresh_columns(basis, missed, max(tolerance / 2, 0.01 * float(np.linalg.norm(missed)))))
            self._project()

    def between(self, currents: ComplexArray) -> ComplexArray:
        """Return the impedances between `currents` that are mixtures of those which `solve` has returned."""
        weights, size = times(self._subspace.basis.T, currents), self._subspace.size
        return np.asarray(weights.T @ (self._matrix[:size, :size] @ weights))

    def _project(self) -> None:
        subspace, known = self._subspace, self._modes.shape[1]
        if subspace.is_complete:
            self._modes = self._at.modes
        else:
            self._modes = np.hstack([self._modes, times(subspace.basis[:, known:].T, self._at.modes.T).T])
            self._voltages = np.vstack([self._voltages, subspace.voltages(self._at.weights, known)])
        impedances = (
            subspace.impedances(self._at.weights) + (self._modes.conj().T * self._at.mode_impedances) @ self._modes
        )
        self._matrix = closed(impedances, times(subspace.basis.T, self._at.joints))
        self._factors = lu_factor(self._matrix, check_finite=False)

    def _applied(self, found: ComplexArray) -> ComplexArray:
        """Return the voltages on the whole mesh of currents on the basis, and of the joints' potentials."""
        currents, potentials = np.vsplit(found, [self._subspace.size])
        fields = self._at.mode_impedances[:, None] * (self._modes @ currents)
        rest = (fields.conj().T @ self._at.modes).conj().T
        return np.asarray(self._voltages.T @ currents + rest + self._at.joints.conj() @ potentials)


def _equalising(currents: ComplexArray) -> ComplexArray:
    """Return the mixtures of the columns that are orthonormal, so that no strong response hides a weak one's error."""
    _, strengths, directions = svd(currents, full_matrices=False, check_finite=False)
    return np.asarray(directions.conj().T / np.maximum(strengths, _WEAKEST_RESPONSE * strengths[0]))
