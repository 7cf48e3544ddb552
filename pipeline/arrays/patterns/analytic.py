"""Element patterns in closed form: isotropic, and cos^q."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ....geometries.ndarrays import ComplexArray, FloatArray
from ....solver.farfield import FREE_SPACE_IMPEDANCE
from .element import ElementPattern
from .polarisation import azimuth_of, co_polar

_ISOTROPIC_FIELD = math.sqrt(FREE_SPACE_IMPEDANCE / (4 * math.pi))  # r·E that radiates 0.5 W


@dataclass(frozen=True, eq=False)
class IsotropicField:
    """The same strength in every direction, carried by E_θ."""

    frequencies: FloatArray

    def field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        field = np.zeros((len(self.frequencies), 2, *np.broadcast(theta, phi).shape), dtype=np.complex128)
        field[:, 0] = _ISOTROPIC_FIELD
        return field


@dataclass(frozen=True, eq=False)
class CosQField:
    """A field of cos^q θ above the horizon, with directivity 2(2q + 1). `q` is per frequency.

    With a `hand` of 0 it is linear at `azimuth` with no cross-polar part, or without that, E_θ.
    """

    frequencies: FloatArray
    q: FloatArray
    hand: int = 1
    azimuth: float | None = None

    def field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        thetas, phis = np.broadcast_arrays(np.asarray(theta, dtype=np.float64), np.asarray(phi, dtype=np.float64))
        q, cosine = self.q.reshape(-1, *(1,) * thetas.ndim), np.cos(thetas)
        strength = _ISOTROPIC_FIELD * np.sqrt(2 * q + 1) * np.maximum(cosine, 0) ** q * (cosine > -1e-12)
        if self.azimuth is not None:
            return np.asarray(math.sqrt(2) * strength[:, None] * co_polar(self.azimuth, phis))
        along_theta = strength * np.exp(-1j * self.hand * phis) * (1 if self.hand else math.sqrt(2))
        return np.stack([along_theta, -1j * self.hand * along_theta], axis=1)


def isotropic_element(frequencies: FloatArray) -> ElementPattern:
    ones = np.ones(len(frequencies))
    return ElementPattern(IsotropicField(frequencies), ones, ones, radius=0.0, polarised=False, round=True)


def cosq_element(frequencies: FloatArray, q: ArrayLike, hand: int = 1, azimuth: float | None = None) -> ElementPattern:
    """Return a matched, lossless cos^q element. With a `hand` of 0 it is linear at `azimuth`, or else not polarised."""
    ones = np.ones(len(frequencies))
    exponents = ones * np.asarray(q, dtype=np.float64)
    field = CosQField(frequencies, exponents, hand, azimuth)
    radius, polarised = 1 + math.sqrt(exponents.max()) / 2, hand != 0 or azimuth is not None
    return ElementPattern(
        field, ones, ones, radius, hand, half_space=True, polarised=polarised, round=True, stated_polarisation=azimuth
    )


def cosq_like(element: ElementPattern, q: ArrayLike) -> ElementPattern:
    """Return a cos^q element of this one's hand or linear polarisation."""
    fitted = cosq_element(element.frequencies, q, element.hand, azimuth_of(element.own_polarisation))
    return replace(fitted, stated_polarisation=element.polarisation)
