"""A small antenna's far field as a double Fourier series, which is exact and far quicker than its currents."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ....geometries.ndarrays import ComplexArray, FloatArray, IntArray
from .field import FarField

_DIRECTIONS_AT_ONCE = 2048


def harmonic_order(radius: float) -> int:
    """Return the highest harmonic that sources within `radius` wavelengths of the origin radiate, to about 1e-6."""
    size = 2 * math.pi * radius
    return math.ceil(size + 5 * math.cbrt(size)) + 3


class Harmonics(Protocol):
    """A field as Σ c_m(θ) e^{jmφ}, over the m of `orders`."""

    @property
    def frequencies(self) -> FloatArray: ...

    @property
    def orders(self) -> IntArray: ...

    def harmonics(self, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        """Return the terms of the sum, shaped (frequency, 2, m, direction)."""


@dataclass(frozen=True, eq=False)
class HarmonicField:
    """E = Σ c[m, n] e^{jmφ} e^{jnθ} over signed θ, with `coefficients` shaped (frequency, 2, m, n)."""

    frequencies: FloatArray
    coefficients: ComplexArray
    infinite_ground: bool

    @classmethod
    def of(cls, source: FarField, radius: float, infinite_ground: bool) -> "HarmonicField":
        """Return the series of a field whose sources lie within `radius` wavelengths of the origin."""
        count = 2 * harmonic_order(radius) + 1
        angles = 2 * math.pi * np.arange(count) / count
        # Over a ground the field continues below the horizon as its own image, which keeps it smooth.
        imaged = (np.cos(angles) < 0) & infinite_ground
        samples = source.field(np.where(imaged, math.pi - angles, angles), angles[:, None])
        samples[:, 1, :, imaged] *= -1
        coefficients = np.fft.fftshift(np.fft.fft2(samples), axes=(2, 3)) / count**2
        return cls(source.frequencies, np.asarray(coefficients, dtype=np.complex128), infinite_ground)

    def field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        thetas, phis = np.broadcast_arrays(np.asarray(theta, dtype=np.float64), np.asarray(phi, dtype=np.float64))
        flat_theta, flat_phi = thetas.ravel(), phis.ravel()
        field = np.empty((len(self.frequencies), 2, thetas.size), dtype=np.complex128)
        for start in range(0, thetas.size, _DIRECTIONS_AT_ONCE):
            block = slice(start, start + _DIRECTIONS_AT_ONCE)
            field[..., block] = self._summed(flat_theta[block], flat_phi[block])
        if self.infinite_ground:
            field[..., np.cos(flat_theta) < -1e-12] = 0
        return field.reshape(len(self.frequencies), 2, *thetas.shape)

    @property
    def orders(self) -> IntArray:
        count: int = self.coefficients.shape[2]
        return np.arange(count) - count // 2

    def harmonics(self, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        visible = (np.cos(theta) >= -1e-12) | (not self.infinite_ground)
        return np.asarray(self.coefficients @ self._powers(theta) * (self._powers(phi) * visible))

    def _summed(self, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        if np.ptp(phi) == 0:
            return np.asarray(self._powers(phi[:1])[:, 0] @ self.coefficients @ self._powers(theta))
        return np.asarray(np.einsum("fcmd,md->fcd", self.coefficients @ self._powers(theta), self._powers(phi)))

    def _powers(self, angles: FloatArray) -> ComplexArray:
        """Return e^{jn·angle} for every harmonic n, shaped (harmonic, angle)."""
        order = self.coefficients.shape[-1] // 2
        powers = np.empty((2 * order + 1, len(angles)), dtype=np.complex128)
        rising, known = powers[order + 1 :], 1
        powers[order], rising[0] = 1, np.exp(1j * angles)
        while more := min(known, order - known):
            np.multiply(rising[:more], rising[known - 1], out=rising[known : known + more])
            known += more
        np.conjugate(rising[::-1], out=powers[:order])
        return powers
