"""A design, and the feed that steers it to a direction."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ....geometries.errors import InputError
from ....geometries.layout import Layout
from ....geometries.ndarrays import BoolArray, ComplexArray, FloatArray, IntArray
from ....geometries.quantities import Polarisation
from ....solver.job import Drive
from ..coupling.active import nearest_indices
from ..patterns.directions import Direction, unit_vectors
from ..patterns.element import ElementPattern
from ..patterns.polarisation import of_array
from .steering import TRUE_TIME_DELAY, Steering

_SAME_SCAN = 1e-6


@dataclass(frozen=True, eq=False)
class Feed:
    """What the beamformer gives each element for one beam: a weight, zero where it is not driven, and a delay.

    `port_weights` share an element's wave among its own ports. With `set_at`, there is a set of weights for each of
    those frequencies, shaped (set, element), and any other frequency takes the nearest set. A shaped or difference
    beam has `cover`: directions in its main lobes.
    """

    scan: Direction
    mode: int
    weights: ComplexArray
    delays: FloatArray
    port_weights: ComplexArray
    set_at: FloatArray | None = None
    cover: tuple[Direction, ...] = ()

    @property
    def sets(self) -> list["Feed"]:
        """Each set of weights as a feed for the whole band."""
        return [replace(self, weights=weights, set_at=None) for weights in np.atleast_2d(self.weights)]

    def set_numbers(self, frequencies: FloatArray) -> IntArray:
        """Return which of `sets` serves each frequency."""
        return nearest_indices(frequencies[:1] if self.set_at is None else self.set_at, frequencies)

    def waves(self, frequencies: FloatArray) -> ComplexArray:
        """Return a = weight · e^{-jωτ} in peak √W, shaped (frequency, element)."""
        weights = np.atleast_2d(self.weights)[self.set_numbers(frequencies)]
        return np.asarray(weights * np.exp(-2j * np.pi * frequencies[:, None] * self.delays))

    def port_waves(self, frequencies: FloatArray) -> ComplexArray:
        """Return the wave at every port of the array, passive ones too, shaped (frequency, port)."""
        return at_ports(self.waves(frequencies), self.port_weights)

    def drive(self) -> Drive:
        assert self.set_at is None, "a solve takes one of the sets"
        return Drive.of(at_ports(self.weights, self.port_weights), np.repeat(self.delays, len(self.port_weights)))


@dataclass(frozen=True, eq=False)
class Design:
    """An array: its layout, each element's complex weight before steering, and the element's pattern in each mode.

    The phase that a rotated element gains is not part of `weights`: `feed` compensates it. If there are `feeds`, the
    array has those beams and no other: each has weights of its own. `wanted` is a polarisation that is asked of it.
    """

    layout: Layout
    weights: ComplexArray
    element: Mapping[int, ElementPattern] = field(default_factory=dict)
    steering: Steering = TRUE_TIME_DELAY
    feeds: tuple[Feed, ...] = ()
    wanted: Polarisation | None = None

    @classmethod
    def of(cls, layout: Layout, weights: ArrayLike = 1.0) -> "Design":
        return cls(layout, np.zeros(len(layout), dtype=np.complex128) + np.asarray(weights, dtype=np.complex128))

    def laid_out(self, layout: Layout, weights: ArrayLike = 1.0) -> "Design":
        """Return another array of the same element, steered alike."""
        return replace(Design.of(layout, weights), element=self.element, steering=self.steering, wanted=self.wanted)

    def steered(self) -> "Design":
        """Return the array without `feeds`, so that its taper is steered to any direction."""
        return replace(self, feeds=())

    @property
    def aiming(self) -> Steering:
        """What says where a main lobe lies. A beam with weights of its own is aimed at its scan at every frequency."""
        return TRUE_TIME_DELAY if self.feeds else self.steering

    def scans(self, mode: int) -> list[Direction]:
        """Return the beams that have weights of their own."""
        return [feed.scan for feed in self.feeds if feed.mode == mode]

    @property
    def modes(self) -> tuple[int, ...]:
        """The ways to feed the array. With elements of both hands, mode 1 feeds `rh` and mode -1 feeds `lh`."""
        return (1, -1) if self.layout.has_both_hands else tuple(self.element)

    def pattern(self, mode: int | None = None) -> ElementPattern:
        """Return the element's pattern in one of the array's modes, by default the first."""
        return next(iter(self.element.values())) if mode is None or self.layout.has_both_hands else self.element[mode]

    @property
    def frequencies(self) -> FloatArray:
        """Those at which the element's pattern is known."""
        return self.pattern().frequencies

    def polarisation(self, mode: int) -> Polarisation | None:
        """Return what is co-polar in this mode: what is wanted, or else what the driven elements share."""
        if self.wanted is not None:
            return self.wanted
        element, driven = self.pattern(mode), self.driven(mode)
        if element.polarisation is None or not driven.any():
            return None
        mirrored = self.layout.hands[driven] * element.hand < 0
        return of_array(element.polarisation, self.layout.rotations[driven], mirrored)

    def driven(self, mode: int) -> BoolArray:
        layout = self.layout
        return np.asarray(layout.fed & (self.weights != 0) & ((layout.hands == mode) | (not layout.has_both_hands)))

    def feed(self, scan: Direction, mode: int | None = None) -> Feed:
        """Return the feed that points the beam at `scan`, by default in the first mode."""
        mode = self.modes[0] if mode is None else mode
        if not self.feeds:
            return Feed(scan, mode, *self._steered(unit_vectors(*scan), mode), self.pattern(mode).port_weights)
        own = [feed for feed in self.feeds if feed.mode == mode and feed.scan.angle_to(scan) < _SAME_SCAN]
        if not own:
            known = ", ".join(map(str, self.scans(mode)))
            raise InputError(f"scan: [beam] has no weights for {scan}, only for {known}; add it to beam.scan")
        return next((feed for feed in own if feed.scan == scan), replace(own[0], scan=scan))

    def waves(self, scans: ArrayLike, mode: int, frequencies: FloatArray) -> ComplexArray:
        """Return `feed(scan).waves` for (theta, phi) shaped (scan, 2), as (scan, frequency, element)."""
        if self.feeds:
            return np.array([self.feed(Direction(*scan), mode).waves(frequencies) for scan in np.asarray(scans)])
        return delayed(*self._steered(unit_vectors(*np.transpose(scans)).T, mode), frequencies)

    def rotation_phases(self, mode: int) -> FloatArray:
        """Rotating a right-handed element anticlockwise by α advances its field by α: these phases take that off."""
        advances = self.layout.senses(self.pattern(mode).hand) * self.layout.rotations
        return np.asarray(advances[self.driven(mode).argmax()] - advances)

    def _steered(self, towards: FloatArray, mode: int) -> tuple[ComplexArray, FloatArray]:
        driven = self.driven(mode)
        phases, delays = self.steering.settings(self.layout.positions, towards, self.rotation_phases(mode))
        return self.weights * driven * np.exp(1j * phases), delays * driven


def delayed(weights: ComplexArray, delays: FloatArray, frequencies: FloatArray) -> ComplexArray:
    """Return weight · e^{-jωτ} for weights and delays shaped (..., element), as (..., frequency, element)."""
    return np.asarray(weights[..., None, :] * np.exp(-2j * np.pi * frequencies[:, None] * delays[..., None, :]))


def at_ports(waves: ComplexArray, port_weights: ComplexArray) -> ComplexArray:
    """Return waves shaped (..., element) as (..., port)."""
    return np.asarray(waves[..., None] * port_weights).reshape(*waves.shape[:-1], -1)
