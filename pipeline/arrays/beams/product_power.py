"""A pattern product's power above the horizon at one frequency, quick enough to be searched for lobes."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ....geometries.ndarrays import ComplexArray, FloatArray, IntArray
from ..patterns.directions import unit_vectors
from ..patterns.element import ElementPattern, knows_upper_half
from ..patterns.harmonic import harmonic_order
from ..patterns.product import ProductField, array_factor, poses, rotated_sum
from .half_space import Power

_MOST_PLAIN_POSES = 2
_WEAKEST_HARMONIC = 3e-5


def product_power(field: ProductField, index: int) -> Power:
    """Return |r·E|² at frequency number `index`, as a function of theta and phi of one shape."""
    element, layout, waves = field.element, field.layout, field.waves[None, index : index + 1]
    driven = np.asarray(waves[0, 0] != 0)
    frequency, standing = element.frequencies[index : index + 1], list(poses(element, layout, driven))
    if element.round and len({(pose.rotation, pose.mirrored) for pose, _ in standing}) == 1:
        rotated = (waves * np.exp(1j * layout.senses(element.hand) * layout.rotations))[..., driven]
        return lambda theta, phi: np.asarray(
            (np.abs(element.far_field.field(theta, 0.0)[index]) ** 2).sum(axis=0)
            * np.abs(array_factor(layout.positions[driven], rotated, frequency, unit_vectors(theta, phi))[0, 0]) ** 2
        )
    if element.rotates_by_phase or len(standing) <= _MOST_PLAIN_POSES or not knows_upper_half(element):
        return partial(field.power, index)
    series = {pose.scale: _strong_harmonics(element.at_scale(pose.scale), index) for pose, _ in standing}
    return lambda theta, phi: np.asarray(
        (np.abs(rotated_sum(series, standing, layout, waves, theta, phi)[0, 0]) ** 2).sum(axis=0)
    )


class _UpperHarmonics(NamedTuple):
    """`Harmonics` above the horizon at one frequency. `coefficients` gives c_m of theta, shaped (2, m, theta)."""

    frequencies: FloatArray
    orders: IntArray
    coefficients: "CubicSpline[np.complex128]"

    def harmonics(self, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        return np.asarray(self.coefficients(theta) * np.exp(1j * np.outer(self.orders, phi)))[None]


@lru_cache(maxsize=16)
def _strong_harmonics(element: ElementPattern, index: int) -> _UpperHarmonics:
    order = harmonic_order(element.radius)
    theta, count = np.linspace(0, math.pi / 2, max(91, 4 * order)), 2 * order + 1
    field = element.far_field.field(theta, 2 * math.pi * np.arange(count)[:, None] / count)[index]
    harmonics = np.fft.fftshift(np.fft.fft(field, axis=1), axes=1) / count
    strengths = np.abs(harmonics).max(axis=(0, 2))
    strong = np.flatnonzero(strengths >= _WEAKEST_HARMONIC * strengths.max())
    spline = CubicSpline(theta, harmonics[:, strong], axis=2)
    return _UpperHarmonics(element.frequencies[index : index + 1], strong - order, spline)
