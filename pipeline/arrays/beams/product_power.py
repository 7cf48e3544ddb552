"""A pattern product's power above the horizon at one frequency, quick enough to be searched for lobes."""

import math
from functools import lru_cache, partial

import numpy as np
from scipy.interpolate import CubicSpline

from ....geometries.ndarrays import ComplexArray, FloatArray, IntArray
from ..patterns.directions import unit_vectors
from ..patterns.element import ElementPattern, knows_upper_half
from ..patterns.harmonic import harmonic_order
from ..patterns.product import ProductField, array_factor, poses
from .half_space import Power

_MOST_PLAIN_POSES = 2
_WEAKEST_HARMONIC = 3e-5
_DIRECTIONS_AT_ONCE = 8192


def product_power(field: ProductField, index: int) -> Power:
    """Return |r·E|² at frequency number `index`, as a function of theta and phi of one shape."""
    element, layout, waves = field.element, field.layout, field.waves[index]
    frequency, standing = element.frequencies[index : index + 1], list(poses(element, layout, waves != 0))

    def factors(members: IntArray, weights: ComplexArray, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        return array_factor(layout.positions[members], weights[:, None], frequency, unit_vectors(theta, phi))[:, 0]

    if element.round and len({(pose.rotation, pose.mirrored) for pose, _ in standing}) == 1:
        driven = np.flatnonzero(waves)
        rotated = (waves * np.exp(1j * layout.senses(element.hand) * layout.rotations))[None, driven]
        return lambda theta, phi: np.asarray(
            (np.abs(element.far_field.field(theta, 0.0)[index]) ** 2).sum(axis=0)
            * np.abs(factors(driven, rotated, theta, phi)[0]) ** 2
        )
    if element.rotates_by_phase or len(standing) <= _MOST_PLAIN_POSES or not knows_upper_half(element):
        return partial(field.power, index)

    # An element rotated by α radiates Σ c_m(θ) e^{jm(φ - α)}, so all take one array factor for each m.
    families = []
    for mirrored, scale in dict.fromkeys((pose.mirrored, pose.scale) for pose, _ in standing):
        alike = [(pose, members) for pose, members in standing if (pose.mirrored, pose.scale) == (mirrored, scale)]
        members = np.concatenate([members for _, members in alike])
        rotations = np.concatenate([np.full(len(members), pose.rotation) for pose, members in alike])
        orders, harmonics = _harmonics(element.at_scale(scale), index)
        sign = -1 if mirrored else 1
        families.append(
            (members, waves[members] * np.exp(-1j * sign * np.outer(orders, rotations)), sign, orders, harmonics)
        )

    def block_power(theta: FloatArray, phi: FloatArray) -> FloatArray:
        total = np.zeros((2, len(theta)), dtype=np.complex128)
        for members, weights, sign, orders, harmonics in families:
            terms = factors(members, weights, theta, phi).T * np.exp(1j * sign * np.outer(phi, orders))
            total += (harmonics(theta) @ terms[..., None])[..., 0].T * np.array([[1], [sign]])
        return np.asarray((np.abs(total) ** 2).sum(axis=0))

    def power(theta: FloatArray, phi: FloatArray) -> FloatArray:
        blocks = math.ceil(theta.size / _DIRECTIONS_AT_ONCE) or 1
        parts = map(block_power, np.array_split(theta.ravel(), blocks), np.array_split(phi.ravel(), blocks))
        return np.concatenate(list(parts)).reshape(theta.shape)

    return power


@lru_cache(maxsize=16)
def _harmonics(element: ElementPattern, index: int) -> tuple[FloatArray, "CubicSpline[np.complex128]"]:
    """Return each m that matters, and c_m as a function of theta, shaped (theta, 2, m)."""
    order = harmonic_order(element.radius)
    theta, count = np.linspace(0, math.pi / 2, max(91, 4 * order)), 2 * order + 1
    field = element.far_field.field(theta[:, None], 2 * math.pi * np.arange(count) / count)[index]
    harmonics = np.fft.fft(field).swapaxes(0, 1) / count
    strengths = np.abs(harmonics).max(axis=(0, 1))
    strong = strengths >= _WEAKEST_HARMONIC * strengths.max()
    return np.fft.fftfreq(count, 1 / count)[strong].astype(np.float64), CubicSpline(theta, harmonics[..., strong])
