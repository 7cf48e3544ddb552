"""The near-to-far-field transform, as separable matrix products over the faces of a box.

The radiation vectors N and L of the equivalent currents are as in Balanis, Antenna Theory, chapter 12.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import c as LIGHT_SPEED
from scipy.constants import mu_0
from scipy.interpolate import BSpline, make_interp_spline
from scipy.sparse.linalg import spsolve
from scipy.special import roots_legendre

from ..geometries.ndarrays import ComplexArray, FloatArray
from .layers import Layers

FREE_SPACE_IMPEDANCE = mu_0 * LIGHT_SPEED
_DIRECTIONS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class CurrentSheet:
    """Equivalent current moments on a plane grid normal to `axis`, at `position` along it.

    `first` and `second` are the coordinates along the next two axes, cyclically. `moments` is shaped (frequency, 4,
    first, second): J along those two axes in A·m, then M along them in V·m.
    """

    axis: int
    position: float
    first: FloatArray
    second: FloatArray
    moments: ComplexArray

    @classmethod
    def on_face(
        cls,
        axis: int,
        outward: int,
        lines: Sequence[FloatArray],
        electric: ComplexArray,
        magnetic: ComplexArray,
        degree: int = 3,
    ) -> "CurrentSheet":
        """Return J = n × H and M = E × n, from fields shaped (frequency, 3, x, y, z) on one face's `lines`.

        They are integrated as splines of `degree`. The trapezoidal rule, 1, is ten times worse on uneven lines.
        """
        a, b = (axis + 1) % 3, (axis + 2) % 3
        currents = outward * np.stack([-magnetic[:, b], magnetic[:, a], electric[:, b], -electric[:, a]], axis=1)
        flat = currents.transpose(0, 1, 2 + axis, 2 + a, 2 + b)[:, :, 0]
        areas = np.outer(_quadrature_weights(lines[a], degree), _quadrature_weights(lines[b], degree))
        return cls(axis, float(lines[axis][0]), lines[a], lines[b], flat * areas)

    def compressed(self, wavenumber: float) -> "CurrentSheet":
        """Return the fewest points that radiate the same field, to about 1e-7, up to `wavenumber`.

        A plane wave varies slowly across the sheet, so it is interpolated from Chebyshev points. The transpose of
        that interpolation moves the currents onto those points.
        """
        first, onto_first = chebyshev_basis(self.first, wavenumber)
        second, onto_second = chebyshev_basis(self.second, wavenumber)
        return CurrentSheet(self.axis, self.position, first, second, onto_first @ self.moments @ onto_second.T)

    def radiation_vectors(self, index: int, wavevectors: FloatArray, phases: "_Phases") -> ComplexArray:
        """Return Σ moment · e^{jk·r} at frequency `index` for wavevectors (3, direction), shaped (4, direction)."""
        a, b = (self.axis + 1) % 3, (self.axis + 2) % 3
        moments, outer, inner = self.moments[index], phases.along(a, self.first), phases.along(b, self.second)
        if len(self.first) > len(self.second):
            moments, outer, inner = moments.transpose(0, 2, 1), inner, outer
        partial = (moments.reshape(-1, len(inner)) @ inner).reshape(4, len(outer), -1)
        summed = np.einsum("cpd,pd->cd", partial, outer)
        return np.asarray(summed * np.exp(1j * wavevectors[self.axis] * self.position))


def _quadrature_weights(points: FloatArray, degree: int) -> FloatArray:
    """Return the weights that integrate each B-spline on these points exactly."""
    degree = min(degree, len(points) - 1)
    knots = make_interp_spline(points, points, degree).t
    areas = (knots[degree + 1 :] - knots[: -degree - 1]) / (degree + 1)
    return np.asarray(spsolve(BSpline.design_matrix(points, knots, degree).T.tocsc(), areas))


class _Phases:
    """e^{jkx} for one block of directions, shared by the faces that have the same coordinates."""

    def __init__(self, wavevectors: FloatArray) -> None:
        self._wavevectors = wavevectors
        self._known: dict[tuple[int, bytes], ComplexArray] = {}

    def along(self, axis: int, coordinates: FloatArray) -> ComplexArray:
        key = (axis, coordinates.tobytes())
        if key not in self._known:
            self._known[key] = np.exp(1j * np.outer(coordinates, self._wavevectors[axis]))
        return self._known[key]


@dataclass(frozen=True, eq=False)
class Radiator:
    """The currents on a box round the scene. With `infinite_ground`, their image in z = 0 radiates too.

    With a `board`, they are electric currents on its face, and its layers hold the ground if there is one.
    """

    frequencies: FloatArray
    sheets: tuple[CurrentSheet, ...]
    infinite_ground: bool
    board: Layers | None = None

    @classmethod
    def of_dipoles(
        cls, frequencies: FloatArray, positions: FloatArray, moments: ComplexArray, infinite_ground: bool
    ) -> "Radiator":
        """Return the radiator of current elements at `positions` (n, 3) with `moments` (frequency, n, 3) in A·m."""
        wavenumber = 2 * math.pi * frequencies.max() / LIGHT_SPEED
        points, bases = zip(*(chebyshev_basis(positions[:, axis], wavenumber) for axis in range(3)), strict=True)
        sheets = []
        for axis, components in ((2, (0, 1)), (1, (2,))):
            a, b = (axis + 1) % 3, (axis + 2) % 3
            for position, share in zip(points[axis], bases[axis], strict=True):
                currents = np.zeros((len(frequencies), 4, len(points[a]), len(points[b])), dtype=np.complex128)
                for slot, component in enumerate(components):
                    currents[:, slot] = (bases[a] * (moments[:, None, :, component] * share)) @ bases[b].T
                sheets.append(CurrentSheet(axis, float(position), points[a], points[b], currents))
        return cls(frequencies, tuple(sheets), infinite_ground)

    def field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        """Return (E_θ, E_φ) as peak r·E in volts about the origin, shaped (frequency, 2, *directions).

        `theta` may be signed and broadcasts with `phi`. Below an infinite ground the field is zero.
        """
        thetas, phis = np.broadcast_arrays(np.asarray(theta, dtype=np.float64), np.asarray(phi, dtype=np.float64))
        flat_theta, flat_phi = thetas.ravel(), phis.ravel()
        field = np.zeros((len(self.frequencies), 2, thetas.size), dtype=np.complex128)
        visible = np.flatnonzero(np.cos(flat_theta) > (-1e-12 if self.infinite_ground else -2))
        for start in range(0, len(visible), _DIRECTIONS_AT_ONCE):
            block = visible[start : start + _DIRECTIONS_AT_ONCE]
            for index in range(len(self.frequencies)):
                field[index][:, block] = self._field_at(index, flat_theta[block], flat_phi[block])
        return field.reshape(len(self.frequencies), 2, *thetas.shape)

    def radiated_power(self) -> FloatArray:
        """Return ∮ |r·E|² / 2η dΩ in watts at each frequency, by a quadrature that resolves every lobe."""
        if not self.sheets:
            return np.zeros(len(self.frequencies))
        sizes = self._sizes() * 2 * math.pi * self.frequencies.max() / LIGHT_SPEED
        if self.board is not None:
            return self._power_over_a_board(float(np.linalg.norm(sizes)))
        # With the pole along the longer horizontal side, a long array needs few points round it.
        pole = int(sizes[1] > sizes[0])
        cosines, weights = roots_legendre(math.ceil(0.55 * np.linalg.norm(sizes)) + 8)
        count = math.ceil(0.55 * math.hypot(sizes[1 - pole], sizes[2])) + 8
        around = (np.arange(count if self.infinite_ground else 2 * count) + 0.5) * math.pi / count
        sines = np.sqrt(1 - cosines**2)[:, None]
        along, across = cosines[:, None], sines * np.cos(around)
        phi = np.arctan2(along, across) if pole else np.arctan2(across, along)
        intensity = (np.abs(self.field(np.arccos(sines * np.sin(around)), phi)) ** 2).sum(axis=(1, 3))
        return np.asarray(intensity @ weights * (math.pi / count) / (2 * FREE_SPACE_IMPEDANCE))

    def _power_over_a_board(self, size: float) -> FloatArray:
        """A board's pattern falls steeply to zero at the horizon, where Gauss's points on each side crowd."""
        cosines, weights = roots_legendre(math.ceil(0.5 * size) + 24)
        cosines, count = np.concatenate([1 + cosines, -1 - cosines]) / 2, math.ceil(1.1 * size) + 16
        field = self.field(np.arccos(cosines)[:, None], np.arange(count) * 2 * math.pi / count)
        intensity = (np.abs(field) ** 2).sum(axis=(1, 3))
        return np.asarray(intensity @ np.tile(weights, 2) * (math.pi / count) / (2 * FREE_SPACE_IMPEDANCE))

    def _sizes(self) -> FloatArray:
        """Return the box's sides, with its image."""
        sizes = np.zeros(3)
        for sheet in self.sheets:
            sizes[(sheet.axis + 1) % 3] = np.ptp(sheet.first)
            sizes[(sheet.axis + 2) % 3] = np.ptp(sheet.second)
        if self.infinite_ground:
            sizes[2] = max([sizes[2], *(sheet.position for sheet in self.sheets if sheet.axis == 2)])
        return sizes * (1, 1, 2 if self.infinite_ground else 1)

    def _field_at(self, index: int, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        field = self._free_space_field(index, theta, phi)
        if self.board is not None:
            field *= self.board.far_field_factors(2 * math.pi * self.frequencies[index] / LIGHT_SPEED, np.cos(theta))
        elif self.infinite_ground:
            # The image radiates upwards what the currents radiate downwards, with the horizontal field reversed.
            field += self._free_space_field(index, math.pi - theta, phi) * np.array([[1], [-1]])
        return field

    def _free_space_field(self, index: int, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        wavenumber = 2 * math.pi * self.frequencies[index] / LIGHT_SPEED
        sin_theta, cos_theta, sin_phi, cos_phi = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
        wavevectors = wavenumber * np.array([sin_theta * cos_phi, sin_theta * sin_phi, cos_theta])
        phases = _Phases(wavevectors)
        vectors = np.zeros((2, 3, len(theta)), dtype=np.complex128)
        for sheet in self.sheets:
            tangents = [(sheet.axis + 1) % 3, (sheet.axis + 2) % 3]
            vectors[:, tangents] += sheet.radiation_vectors(index, wavevectors, phases).reshape(2, 2, -1)
        along_theta = (vectors[:, 0] * cos_phi + vectors[:, 1] * sin_phi) * cos_theta - vectors[:, 2] * sin_theta
        along_phi = vectors[:, 1] * cos_phi - vectors[:, 0] * sin_phi
        e_theta = FREE_SPACE_IMPEDANCE * along_theta[0] + along_phi[1]
        e_phi = FREE_SPACE_IMPEDANCE * along_phi[0] - along_theta[1]
        return np.asarray(-1j * wavenumber / (4 * math.pi) * np.array([e_theta, e_phi]))


def chebyshev_basis(coordinates: FloatArray, wavenumber: float) -> tuple[FloatArray, FloatArray]:
    """Return Chebyshev points over `coordinates`, and each one's Lagrange polynomial there as (point, coordinate)."""
    centre, half = (coordinates.max() + coordinates.min()) / 2, max(np.ptp(coordinates) / 2, 0.01 / wavenumber)
    count = math.ceil(wavenumber * half + 6 * (wavenumber * half) ** (1 / 3)) + 3
    if count >= len(coordinates):
        return coordinates, np.eye(len(coordinates))
    orders = np.arange(count)
    angles = math.pi * (orders + 0.5) / count
    at_coordinates = np.cos(np.outer(orders, np.arccos(np.clip((coordinates - centre) / half, -1, 1))))
    at_points = np.cos(np.outer(angles, orders)) * np.where(orders == 0, 1, 2) / count
    return centre + half * np.cos(angles), at_points @ at_coordinates
