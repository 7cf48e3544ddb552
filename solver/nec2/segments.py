"""A wire scene cut into NEC-2's straight segments."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ...geometries.errors import InputError
from ...geometries.ndarrays import FloatArray
from ...geometries.scene import Scene, Wire
from ..job import Setup
from ..wire_paths import Conductor, WirePath, conductors_of

_SEGMENTS_PER_TURN = {"draft": 20, "standard": 24, "fine": 36}
_SEGMENTS_PER_WAVELENGTH = {"straight": 42, "curved": 16}
_MOST_UNEVENNESS = 1.1

Cutter = Callable[[Conductor, WirePath, float, float], FloatArray]
"""Returns the cuts, both ends included, in a branch between two distances along it."""


@dataclass(frozen=True, eq=False)
class Segments:
    """`ends` is shaped (segment, 2, 3). `gaps` holds each port's and then each load's segment, `signs` its sense."""

    ends: FloatArray
    radii: FloatArray
    gaps: list[int]
    signs: FloatArray
    conductivities: tuple[float | None, ...]


def require_wires(scene: Scene) -> None:
    if scene.sheets or scene.walls or scene.dielectrics or not scene.wires:
        raise InputError("NEC-2 solves wires in free space or over an infinite ground; this scene has other parts.")


@functools.lru_cache(maxsize=8)
def segmented(setup: Setup) -> Segments:
    wavelength = LIGHT_SPEED / setup.frequencies[-1]

    @functools.cache
    def longest(conductor: Conductor) -> float:
        """One length serves a whole conductor, as NEC-2 wants like segments at a junction."""
        turn = 2 * math.pi * conductor.bend_radius
        length = wavelength / _SEGMENTS_PER_WAVELENGTH["straight" if math.isinf(turn) else "curved"]
        length = min(length, turn / _SEGMENTS_PER_TURN[setup.accuracy], conductor.length / 10)
        gaps = gap_lengths(conductor)
        return _like_the_gap(length, min(gaps), wavelength) if gaps and math.isinf(turn) else length

    def cuts(conductor: Conductor, wire: WirePath, low: float, high: float) -> FloatArray:
        return np.linspace(low, high, max(1, round((high - low) / longest(conductor))) + 1, dtype=np.float64)

    return cut_up(setup.scene, cuts, 1)


def gap_lengths(conductor: Conductor) -> list[float]:
    return [abs(stop - start) for wire in conductor.branches for start, stop in wire.gaps.values()]


def cut_up(scene: Scene, cutter: Cutter, per_gap: int) -> Segments:
    """Return segments that end at every junction, corner and change of wire, with `per_gap` in each port and load."""
    require_wires(scene)
    ends: list[FloatArray] = []
    wires: list[Wire] = []
    found: dict[int, tuple[int, float]] = {}
    for conductor in conductors_of(scene):
        for wire in conductor.branches:
            path, gaps = wire.path, {(min(span), max(span)) for span in wire.gaps.values()}
            kinds = [(own.radius, own.conductivity) for own in wire.wires]
            changes = path.arcs[1:-1][[one != other for one, other in pairwise(kinds)]]
            breaks = {0.0, path.length, *path.corners(), *changes, *(arc for span in gaps for arc in span)}
            for low, high in pairwise(sorted(breaks)):
                if (low, high) in gaps:
                    cuts: FloatArray = np.linspace(low, high, per_gap + 1, dtype=np.float64)
                    senses = {(low, high): 1.0, (high, low): -1.0}
                    found |= {index: (len(ends), senses[span]) for index, span in wire.gaps.items() if span in senses}
                else:
                    cuts = cutter(conductor, wire, low, high)
                points = path.at(cuts)
                ends += list(np.stack([points[:-1], points[1:]], axis=1))
                wires += wire.wires_at((cuts[1:] + cuts[:-1]) / 2)
    if len(found) < len(scene.ports) + len(scene.loads):
        raise InputError("NEC-2 needs every port and load to span one straight piece of a wire.")
    firsts, signs = np.array([found[index] for index in range(len(found))]).T
    in_gaps = (firsts.astype(int)[:, None] + np.arange(per_gap)).ravel().tolist()
    radii, metals = np.array([wire.radius for wire in wires]), tuple(wire.conductivity for wire in wires)
    return Segments(np.array(ends), radii, in_gaps, np.repeat(signs, per_gap), metals)


def _like_the_gap(length: float, gap: float, wavelength: float) -> float:
    """Return `length` brought near the gap's. A source between segments of half its length is 8% off in resistance."""
    longest = wavelength / _SEGMENTS_PER_WAVELENGTH["curved"]
    near = np.clip(length, gap / _MOST_UNEVENNESS, gap * _MOST_UNEVENNESS)
    return float(np.clip(near, length / 3, longest))
