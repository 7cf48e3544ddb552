"""The two potentials of the mixed-potential equation, each split into a singular and a smooth part.

The split is Ewald's. The singular part, erfc(E·R) / 4πR for the source and its static images, is the same at every
frequency and reaches a short way. The rest is smooth enough to be taken at the triangles' centroids.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.constants import c as LIGHT_SPEED
from scipy.constants import mu_0
from scipy.interpolate import CubicSpline
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.special import erf, erfc, erfcx, j0, jv, roots_legendre

from ...geometries.ndarrays import ComplexArray, FloatArray
from ..layers import Layers
from .integrals import Triangles, mean_inverse_distance

_REACH = 2.7  # in units of 1 / E; erfc has fallen to 1e-4
_GAUSS_POINTS = 8

# Dense or sparse. SciPy's stubs cannot follow products of the two kinds.
Matrix = Any


def wavenumber_at(frequency: float) -> float:
    return 2 * math.pi * float(frequency) / LIGHT_SPEED


def potential_weights(wavenumber: float) -> tuple[complex, complex]:
    """Return jωμ and 1 / jωε, which turn the vector and the scalar potential's integrals into ohms."""
    impedance = mu_0 * LIGHT_SPEED
    return 1j * impedance * wavenumber, -1j * impedance / wavenumber


def times(matrix: Matrix, values: Matrix) -> Matrix:
    """Return `matrix @ values` without first making a real matrix complex, which would double the work."""
    if np.iscomplexobj(values) and matrix.dtype == np.float64:
        return np.asarray(matrix @ np.ascontiguousarray(values, dtype=np.complex128).view(np.float64)).view(
            np.complex128
        )
    return np.asarray(matrix @ values)


def galerkin(tests: Sequence[Matrix], potentials: Sequence[Matrix], sources: Sequence[Matrix]) -> list[Matrix]:
    """Return the integrals between functions, from the `potentials` between their triangles: vector, then scalar.

    `tests` and `sources` are each a mesh's `sources` followed by its `slopes`.
    """
    x, y, slopes = (tests[part].T @ (potentials[0] @ sources[part]) for part in (0, 1, 3))
    return [x + y + slopes, *(tests[2].T @ (scalar @ sources[2]) for scalar in potentials[1:])]


@dataclass(frozen=True)
class Split:
    """The potentials over `layers`, split at Ewald's parameter `rate`, in 1/m."""

    layers: Layers
    rate: float

    @cached_property
    def images(self) -> tuple[FloatArray, ComplexArray]:
        """The depths of the source and its static images, and their strengths, shaped (potential, image)."""
        board, ground = self.layers.thickness, self.layers.ground_depth
        if not board:
            count = 1 if ground is None else 2
            return np.array([0, 2 * (ground or 0.0)][:count]), np.array([[1, -1][:count]] * 2, dtype=np.complex128)
        # A board has endless images. A ladder of a few is fitted to them, and what it misses stays in the smooth part.
        rungs = max(3, math.ceil(math.log(3 * _REACH / (self.rate * board), 1.7)))
        ladder = 2 * board * np.unique(np.round(1.7 ** np.arange(rungs)))
        depths = np.unique(np.concatenate([ladder, [] if ground is None else [2 * ground]]))
        radial = np.geomspace(min(self.rate, 1 / board) / 2, 10 / board, 200)
        first = np.array([[1], [2 / (1 + self.layers.complex_permittivity)]])
        static = 2 * radial * self.layers.potentials(1e-6 * radial[0], radial) - first
        strengths = np.linalg.lstsq(np.exp(-np.outer(radial, depths)), static.T, rcond=1e-5)[0].T
        near = depths < _REACH / self.rate
        return np.concatenate([[0], depths[near]]), np.hstack([first, strengths[:, near]])

    def reach(self, *triangles: Triangles) -> float:
        return max(_REACH / self.rate, *(4 * float(some.radii.max()) for some in triangles))

    def singular(self, test: Triangles, source: Triangles) -> list[csr_array]:
        """Return what the smooth part at the centroids lacks of each mean potential, as real (test, source) matrices.

        They are the vector potential, the scalar one and, on a lossy board, the latter's imaginary part.
        """
        reach = self.reach(test, source)
        near = KDTree(test.centroids).sparse_distance_matrix(KDTree(source.centroids), reach, output_type="ndarray")
        i, j = np.ascontiguousarray(near["i"]), np.ascontiguousarray(near["j"])
        depths, strengths = self.images
        values = np.zeros((len(self.weights(1.0)), len(i)))
        for depth, image in zip(depths[depths < reach], strengths.T, strict=False):
            distances = np.hypot(near["v"], depth) + 1e-30
            term = mean_inverse_distance(test, source, i, j, depth) - erf(self.rate * distances) / distances
            values += np.outer([*image.real, image[1].imag][: len(values)], term / (4 * math.pi))
        return [csr_array((row, (i, j)), shape=(len(test.radii), len(source.radii))) for row in values]

    def weights(self, wavenumber: float) -> ComplexArray:
        """Return what turns each of the singular parts' integrals into ohms."""
        vector, scalar = potential_weights(wavenumber)
        return np.array([vector, scalar, 1j * scalar][: 3 if self.layers.loss_tangent else 2])

    def singular_spectrum(self, radial: FloatArray | ComplexArray) -> ComplexArray:
        """Return the two-dimensional Fourier transform of the singular parts, shaped (potential, radial)."""
        depths, strengths = self.images
        radial = np.where(np.abs(radial) < 1e-6 * self.rate, 1e-6 * self.rate, radial)
        x, z = radial / (2 * self.rate), self.rate * depths[:, None]
        terms = np.exp(-2 * x * z) * erfc(z - x) - np.exp(-(x**2) - z**2) * erfcx(z + x)
        return np.asarray(strengths @ terms / (4 * radial))

    def smooth_spectrum(self, wavenumber: float, radial: FloatArray) -> ComplexArray:
        return np.asarray(self.layers.potentials(wavenumber, radial) - self.singular_spectrum(radial))


class SmoothTables:
    """Tabulates the smooth parts out to the distance `reach`, for wavenumbers up to `highest`."""

    def __init__(self, split: Split, highest: float, reach: float) -> None:
        self._split = split
        self.step = float(1 / (24 * max(split.rate, highest * split.layers.effective_index)))
        self._distances = self.step * np.arange(math.ceil(reach / self.step) + 3)
        if split.layers.thickness:
            self._prepare_sommerfeld(highest)

    def at(self, wavenumber: float) -> ComplexArray:
        """Return a table of values at each `step`, with one row if the two potentials are the same."""
        if self._split.layers.thickness:
            spectrum = self._split.layers.potentials(wavenumber, self._path) - self._singular
            return np.asarray(CubicSpline(self._knots, spectrum @ self._transform, axis=1)(self._distances))
        depths, strengths = self._split.images
        distances = np.hypot(self._distances, depths[:, None]) + 1e-30
        waves = np.expm1(-1j * wavenumber * distances) + erf(self._split.rate * distances)
        return np.asarray(strengths[:1] @ (waves / (4 * math.pi * distances)))

    def look_up(self, table: Matrix, distances: Matrix) -> tuple[Matrix, Matrix]:
        """Return the vector and the scalar potential."""
        values = self.rows_at(table, distances)
        return values[0], values[-1]

    def rows_at(self, table: Matrix, distances: Matrix) -> list[Matrix]:
        steps = distances / self.step
        index = steps.astype(np.intp)
        steps -= np.floor(steps)
        return [row.take(index) + np.diff(row).take(index) * steps for row in table]

    def _prepare_sommerfeld(self, highest: float) -> None:
        """Lay one path for every frequency, which arches over the branch point and the surface waves' poles."""
        layers, reach = self._split.layers, float(self._distances[-1])
        height = min(2 / (reach + 2 * (layers.ground_depth or 0.0)), highest / 8)
        clear = 1.1 * highest * math.sqrt(layers.permittivity) + 2 * height
        last = max(9 * self._split.rate, 24 * highest * layers.effective_index, 3 * clear)
        rise = (1 + 1j) * height * np.concatenate([[0], np.geomspace(1 / 64, 1, 7)])
        arch = np.linspace(height, clear - height, math.ceil(clear / (2 * height)))[1:] + 1j * height
        tail = np.linspace(clear, last, math.ceil(last / (3 * height)))
        corners, (nodes, weights) = np.concatenate([rise, arch, tail]), roots_legendre(_GAUSS_POINTS)
        halves = np.diff(corners)[:, None] / 2
        self._path = (corners[:-1, None] + halves * (1 + nodes)).ravel()
        # What is left of the spectrum falls as the cube of the wavenumber. A sharp end would ring at every distance.
        taper = np.cos(math.pi * np.clip(self._path.real / last - 0.5, 0, 0.5)) ** 2
        close = np.arange(0, min(60 / last, reach), 0.5 / last)
        self._knots = np.concatenate([close, np.arange(close[-1] + 1 / last, reach + 8 * self.step, 4 * self.step)])
        lifted = self._path.imag > 0
        bessel = np.vstack([jv(0, np.outer(self._path[lifted], self._knots)),
                            j0(np.outer(self._path[~lifted].real, self._knots))])  # fmt: skip
        self._transform = bessel * ((halves * weights).ravel() * taper * self._path / (2 * math.pi))[:, None]
        self._singular = self._split.singular_spectrum(self._path)
