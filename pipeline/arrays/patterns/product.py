"""The pattern product: each element radiates as it does alone, rotated, mirrored and scaled as it stands."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import c as LIGHT_SPEED

from ....geometries.layout import Layout
from ....geometries.ndarrays import BoolArray, ComplexArray, FloatArray, IntArray
from .directions import unit_vectors
from .element import ElementPattern
from .flat_factor import table_pays, tabulated_factor
from .harmonic import HarmonicField, Harmonics

_PHASES_AT_ONCE = 2**16
_FEW_POSES = 3
_EVERY = slice(None)


class _Pose(NamedTuple):
    rotation: float
    mirrored: bool
    scale: float


@dataclass(frozen=True, eq=False)
class ProductField:
    """The far field of an array whose elements receive `waves`, shaped (frequency, element)."""

    element: ElementPattern
    layout: Layout
    waves: ComplexArray

    @property
    def frequencies(self) -> FloatArray:
        return self.element.frequencies

    def field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        return np.asarray(product_fields(self.element, self.layout, self.waves[None], theta, phi)[0])

    def power(self, index: int, theta: FloatArray, phi: FloatArray) -> FloatArray:
        """Return |r·E|² at frequency number `index` alone."""
        fields = product_fields(self.element, self.layout, self.waves[None], theta, phi, slice(index, index + 1))
        return np.asarray((np.abs(fields[0, 0]) ** 2).sum(axis=0))

    def covers(self, theta: ArrayLike, phi: ArrayLike) -> BoolArray:
        """Return the directions in which the pattern of every driven element is known."""
        standing = poses(self.element, self.layout, np.asarray(self.waves.any(axis=0)))
        return np.asarray(np.all([self.element.covers(theta, _seen_from(pose, phi)) for pose, _ in standing], axis=0))


def product_fields(
    element: ElementPattern,
    layout: Layout,
    waves: ComplexArray,
    theta: ArrayLike,
    phi: ArrayLike,
    chosen: slice = _EVERY,
) -> ComplexArray:
    """Return Σ a_n E_n(θ, φ) e^{jk·r_n} for waves (beam, frequency, element), as (beam, frequency, 2, *directions)."""
    directions, waves, frequencies = unit_vectors(theta, phi), waves[:, chosen], element.frequencies[chosen]
    if element.rotates_by_phase:
        waves = waves * np.exp(1j * layout.senses(element.hand) * layout.rotations)
    standing = list(poses(element, layout, np.asarray(waves.any(axis=(0, 1)))))
    fields = {pose.scale: element.at_scale(pose.scale).far_field for pose, _ in standing}
    series = {
        scale: HarmonicField(frequencies, field.coefficients[chosen], field.infinite_ground)
        for scale, field in fields.items()
        if isinstance(field, HarmonicField)
    }
    if len(standing) > _FEW_POSES and len(series) == len(fields):
        return rotated_sum(series, standing, layout, waves, theta, phi)
    total = np.zeros((*waves.shape[:2], 2, *directions.shape[1:]), dtype=np.complex128)
    for pose, members in standing:
        seen = _seen_from(pose, phi)
        own = (
            series[pose.scale].field(theta, seen)
            if pose.scale in series
            else fields[pose.scale].field(theta, seen)[chosen]
        )
        if pose.mirrored:
            own = np.stack([own[:, 0], -own[:, 1]], axis=1)
        factor = array_factor(layout.positions[members], waves[..., members], frequencies, directions)
        total += factor[:, :, None] * own
    return total


def element_fields(
    element: ElementPattern, layout: Layout, chosen: BoolArray, theta: FloatArray, phi: FloatArray
) -> ComplexArray:
    """Return the field of each `chosen` element, as (frequency, element, 2, direction). It is zero where not known."""
    fields = np.zeros((len(element.frequencies), chosen.sum(), 2, len(theta)), dtype=np.complex128)
    for pose, members in poses(element, layout, chosen):
        seen, own = _seen_from(pose, phi), np.zeros(fields[:, 0].shape, dtype=np.complex128)
        known = element.covers(theta, seen)
        own[..., known] = element.at_scale(pose.scale).far_field.field(theta[known], seen[known])
        fields[:, np.cumsum(chosen)[members] - 1] = (own * [[1], [-1 if pose.mirrored else 1]])[:, None]
    paths = layout.positions[chosen] @ unit_vectors(theta, phi) * (2 * math.pi / LIGHT_SPEED)
    advances = (layout.senses(element.hand) * layout.rotations)[chosen, None] * element.round
    return np.asarray(fields * np.exp(1j * (np.multiply.outer(element.frequencies, paths) + advances))[:, :, None])


def rotated_sum(
    series: Mapping[float, Harmonics],
    standing: Sequence[tuple[_Pose, IntArray]],
    layout: Layout,
    waves: ComplexArray,
    theta: ArrayLike,
    phi: ArrayLike,
) -> ComplexArray:
    """Return the field of many poses as (beam, frequency, 2, *directions), given the element's series at each scale.

    An element rotated by α radiates Σ c_m(θ) e^{jm(φ - α)}, so all rotations take one array factor for each m.
    """
    thetas, phis = (np.ravel(angles) for angles in np.broadcast_arrays(theta, phi))
    total = np.zeros((*waves.shape[:2], 2, len(thetas)), dtype=np.complex128)
    for scale, mirrored in dict.fromkeys((pose.scale, pose.mirrored) for pose, _ in standing):
        alike = [(pose, indices) for pose, indices in standing if (pose.scale, pose.mirrored) == (scale, mirrored)]
        members = np.concatenate([indices for _, indices in alike])
        rotations = np.concatenate([np.full(len(indices), pose.rotation) for pose, indices in alike])
        own, sign = series[scale], -1 if mirrored else 1
        phases = np.exp(-1j * sign * np.outer(own.orders, rotations))
        weights = (waves[:, None, :, members] * phases[:, None]).reshape(-1, waves.shape[1], len(members))
        step = max(1, _PHASES_AT_ONCE // (len(weights) * waves.shape[1]))
        for block in (slice(start, start + step) for start in range(0, len(thetas), step)):
            directions = unit_vectors(thetas[block], phis[block])
            factors = array_factor(layout.positions[members], weights, own.frequencies, directions)
            factors = factors.reshape(len(waves), len(phases), *factors.shape[1:])
            terms = own.harmonics(thetas[block], sign * phis[block])
            total[..., block] += np.einsum("bmfd,fcmd->bfcd", factors, terms) * [[1], [sign]]
    return total.reshape(*total.shape[:3], *np.broadcast_shapes(np.shape(theta), np.shape(phi)))


def array_factor(
    positions: FloatArray, waves: ComplexArray, frequencies: FloatArray, directions: FloatArray
) -> ComplexArray:
    """Return Σ a_n e^{jk·r_n} for unit vectors shaped (3, *directions), as (beam, frequency, *directions).

    Whole cycles are removed in double precision. The rest is single, which is ten times faster and good to -120 dB.
    """
    flat, sized = directions.reshape(3, -1), positions * frequencies[:, None, None] / LIGHT_SPEED
    if len(waves) == 1 and table_pays(sized[-1], flat.shape[1]):
        tabulated = [tabulated_factor(places, own, flat) for places, own in zip(sized, waves[0], strict=True)]
        return np.reshape(tabulated, (*waves.shape[:2], *directions.shape[1:]))
    factor = np.empty((*waves.shape[:2], flat.shape[1]), dtype=np.complex128)
    weights, step = waves.astype(np.complex64), max(1, _PHASES_AT_ONCE // len(positions))
    for start in range(0, flat.shape[1], step):
        paths = positions @ flat[:, start : start + step]
        phasors = np.empty(paths.shape, dtype=np.complex64)
        for index, frequency in enumerate(frequencies):
            cycles = paths * (frequency / LIGHT_SPEED)
            cycles -= np.rint(cycles)
            phase = cycles.astype(np.float32) * np.float32(2 * math.pi)
            phasors.real, phasors.imag = np.cos(phase), np.sin(phase)
            factor[:, index, start : start + step] = weights[:, index] @ phasors
    return factor.reshape(*waves.shape[:2], *directions.shape[1:])


def poses(element: ElementPattern, layout: Layout, driven: BoolArray) -> Iterator[tuple[_Pose, IntArray]]:
    """Yield each way in which driven elements stand, with those elements."""
    mirrored = layout.hands * element.hand < 0
    # A mirror image reverses the rotation that the pattern already holds, which the built element keeps.
    rotations = layout.rotations + 2 * element.rotation * mirrored
    if element.rotates_by_phase:
        rotations = np.zeros(len(layout))
    members: dict[tuple[float, bool, float], list[int]] = {}
    for index, pose in enumerate(zip(rotations.tolist(), mirrored.tolist(), layout.scales.tolist(), strict=True)):
        if driven[index]:
            members.setdefault(pose, []).append(index)
    for pose, indices in members.items():
        yield _Pose(*pose), np.array(indices, dtype=np.int64)


def _seen_from(pose: _Pose, phi: ArrayLike) -> FloatArray:
    """Return the azimuth in the element's own frame."""
    return np.asarray((np.asarray(phi, dtype=np.float64) - pose.rotation) * (-1 if pose.mirrored else 1))
