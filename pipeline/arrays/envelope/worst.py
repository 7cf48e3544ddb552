"""The scans at which a pattern product has its highest sidelobes."""

import math
from typing import NamedTuple

import numpy as np

from ....geometries.errors import InputError
from ....geometries.layout import Layout
from ....geometries.ndarrays import ComplexArray
from ..feeds.scan_range import ScanRange
from ..feeds.steering import Steering
from ..patterns.directions import Direction
from ..patterns.element import ElementPattern
from ..patterns.product import poses
from .factor import Arrays, PointFactor
from .lobes import LineLobes, PlaneLobes, Sidelobes, past_main_lobe
from .scan_envelope import ScanEnvelope

_STRAIGHT = 1e-6  # of the array's length
_MOST_POINTS = 400


class WorstScans(NamedTuple):
    """With `complete`, no scan in the range is worse than the worst of `scans`. Otherwise they are only leads."""

    scans: tuple[Direction, ...]
    complete: bool


def worst_scans(
    element: ElementPattern,
    layout: Layout,
    weights: ComplexArray,
    scans: ScanRange,
    steering: Steering,
    frequency: float,
) -> WorstScans:
    """Return one or two scans, for `weights` that are those before steering, and zero where an element is not driven.

    They are complete where the pattern is one element's times one array factor, whose lobes move with the beam
    unchanged: a flat array of elements that all stand alike, with weights in phase and no rounding of phases.
    """
    driven = weights != 0
    amplitudes, positions = np.abs(weights[driven]) / np.abs(weights).sum(), layout.positions[driven]
    places = (positions[:, :2] - amplitudes @ positions[:, :2]) @ np.array([1, 1j])
    if np.ptp(positions[:, 2]) > 0 or not np.ptp(places.real) + np.ptp(places.imag) > 0:
        return WorstScans((), False)
    axis = float(np.angle(amplitudes @ places**2)) / 2
    line = bool(np.ptp((places * np.exp(-1j * axis)).imag) <= _STRAIGHT * np.abs(places).max())
    axis *= line
    standing = [pose for pose, _ in poses(element, layout, driven)]
    alike = len({(pose.rotation, pose.mirrored) for pose in standing} if element.round else standing) == 1
    envelope = ScanEnvelope(
        element.at_scale(standing[0].scale) if alike else element,
        ScanRange(scans.theta, (scans.phi[0] - axis, scans.phi[1] - axis)),
        steering.phase_frequency,
        line,
        standing[0].rotation - axis if alike else None,
        standing[0].mirrored,
    )
    places = places * np.exp(-1j * axis)
    spread = math.sqrt(amplitudes @ np.abs(places) ** 2 / (1 if line else 2))
    try:
        weighting = envelope.weighting(frequency, frequency, spread)
    except InputError:  # At some scan no beam forms.
        return WorstScans((), False)
    arrays, size = Arrays(places[None], amplitudes[None]), max(np.ptp(places.real), np.ptp(places.imag))
    found = []
    for strict in (False, True):
        finder = LineLobes(weighting, size, strict=strict) if line else PlaneLobes(weighting, (size, size), 20, strict)
        lobes = finder.highest(arrays)
        found.append(_worst(envelope, lobes, frequency, spread))
        # A shoulder may or may not become a sidelobe on the slope of the element's pattern, so the next is tried too.
        way = lobes.factor.t[:, lobes.levels.argmax(), None] * np.linspace(0, 1, 200)
        if past_main_lobe(PointFactor(arrays, way).power, 0)[0, -2]:
            break
    in_phase = abs(weights.sum()) > (1 - 1e-9) * np.abs(weights).sum()
    # Scanned out of its own plane, a line is judged in a cut that depends on where its element radiates most.
    in_plane = not line or element.round or (np.ptp(scans.phi) == 0 and abs(math.sin(scans.phi[0] - axis)) < 1e-9)
    return WorstScans(
        tuple(dict.fromkeys(scans.nearest(Direction(theta, round(phi + axis, 12))) for theta, phi in found)),
        bool(alike and in_phase and in_plane and steering.bits is None),
    )


def _worst(envelope: ScanEnvelope, lobes: Sidelobes, frequency: float, spread: float) -> Direction:
    """Try the highest lobes, and their mirror images in the beam, against every scan."""
    best = np.argsort(-lobes.levels[0], kind="stable")[:_MOST_POINTS]
    best = best[lobes.levels[0, best] > 0.9 * lobes.levels[0, best[0]]]
    if not best.size:
        return Direction(max(envelope.scans.theta, key=abs), envelope.scans.phi[0])
    t = np.outer([1, -1], lobes.factor.t[0, best])
    # Only a round element needs scans of each lobe's own. Any other is tried in all planes.
    theta, phi = envelope.scans_for(t if envelope.round else t[:, :1], 31)
    levels = lobes.factor.power[0, best, None] * envelope.lift(t, (theta, phi), frequency, spread)[0]
    worst = np.unravel_index(levels.argmax(), levels.shape)
    return Direction(*(float(np.broadcast_to(angles, levels.shape)[worst]) for angles in (theta, phi)))
