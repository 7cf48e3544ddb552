"""Embedded patterns: the far field of the whole array while one port is driven and the others are matched."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import c as LIGHT_SPEED
from scipy.special import roots_legendre

from arraysmith.geometries.ndarrays import BoolArray, ComplexArray, FloatArray
from arraysmith.pipeline.patterns.field import FarField
from arraysmith.solver.farfield import FREE_SPACE_IMPEDANCE

_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class TurnedField:
    """`source`, turned anticlockwise about the z axis."""

    source: FarField
    angle: float

    @property
    def frequencies(self) -> FloatArray:
        return self.source.frequencies

    def field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        return self.source.field(theta, np.asarray(phi) - self.angle)


@dataclass(frozen=True, eq=False)
class Superposition:
    """A weighted sum of far fields, with `weights` shaped (frequency, source)."""

    sources: tuple[FarField, ...]
    weights: ComplexArray

    @property
    def frequencies(self) -> FloatArray:
        return self.sources[0].frequencies

    def field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        total = np.zeros((len(self.frequencies), 2, *np.broadcast(theta, phi).shape), dtype=np.complex128)
        for source, weights in zip(self.sources, self.weights.T, strict=True):
            if weights.any():
                total += np.einsum("f,f...->f...", weights, source.field(theta, phi))
        return total


@dataclass(frozen=True, eq=False)
class EmbeddedPatterns:
    """Port p radiates Σ_s `sources[s]` · `mixing[frequency, s, p]` for a unit incident wave; NaN if that is not known.

    `size` bounds the distance between any two currents, images included.
    """

    sources: tuple[FarField, ...]
    mixing: ComplexArray
    size: float
    infinite_ground: bool

    @property
    def frequencies(self) -> FloatArray:
        return self.sources[0].frequencies

    @property
    def known(self) -> BoolArray:
        return np.asarray(np.isfinite(self.mixing).all(axis=(0, 1)))

    def of_port(self, port: int) -> FarField:
        return Superposition(self.sources, self.mixing[:, :, port])

    def superposed(self, waves: ComplexArray) -> FarField:
        """Return the array's far field for incident waves shaped (frequency, port)."""
        driven = waves.any(axis=0)
        return Superposition(self.sources, np.einsum("fsp,fp->fs", self.mixing[:, :, driven], waves[:, driven]))

    def fields(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        """Return every port's pattern, shaped (frequency, port, 2, *directions)."""
        sampled = np.stack([source.field(theta, phi) for source in self.sources], axis=1)
        mixed = self.mixing.transpose(0, 2, 1) @ sampled.reshape(*sampled.shape[:2], -1)
        return np.asarray(mixed.reshape(*mixed.shape[:2], *sampled.shape[2:]))

    def radiated_power(self, waves: ComplexArray) -> FloatArray:
        """Return aᴴ·Q·a in watts for waves shaped (..., frequency, port)."""
        driven = np.ix_(*[waves.reshape(-1, waves.shape[-1]).any(axis=0)] * 2)
        used = waves[..., driven[1][0]]
        return np.asarray(np.einsum("...fp,fpq,...fq->...f", used.conj(), self.overlap[:, *driven], used).real)

    @cached_property
    def overlap(self) -> ComplexArray:
        """Q_pq = ∮ E_p*·E_q / 2η dΩ, shaped (frequency, port, port). A lossless array has 2Q = 1 - SᴴS."""
        order = math.ceil(0.55 * self.size * 2 * math.pi * self.frequencies.max() / LIGHT_SPEED) + 8
        cosines, weights = roots_legendre(2 * math.ceil(order / 2))
        rings = np.flatnonzero(cosines > (0 if self.infinite_ground else -1))
        phi = np.arange(2 * order) * math.pi / order
        frequencies, _, ports = self.mixing.shape
        total = np.zeros((frequencies, ports, ports), dtype=np.complex128)
        for block in np.array_split(rings, min(len(rings), 1 + 2 * frequencies * ports * order**2 // _VALUES_AT_ONCE)):
            fields = self.fields(np.arccos(cosines[block])[:, None], phi) * np.sqrt(weights[block])[:, None]
            flat = fields.reshape(frequencies, ports, -1)
            total += flat.conj() @ flat.transpose(0, 2, 1)
        return total * (math.pi / order) / (2 * FREE_SPACE_IMPEDANCE)
