"""A wire scene cut into NEC-2's straight segments."""

import functools
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ...geometries.errors import InputError
from ...geometries.ndarrays import FloatArray
from ...geometries.scene import Scene, Wire
from ..job import Setup
from ..polyline import Polyline

_SEGMENTS_PER_TURN = {"draft": 20, "standard": 24, "fine": 36}
_SEGMENTS_PER_WAVELENGTH = {"straight": 42, "curved": 16}
_MOST_UNEVENNESS = 1.1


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
    scene = setup.scene
    require_wires(scene)
    wavelength = LIGHT_SPEED / setup.frequencies[-1]
    terminals = [(port.start, port.stop) for port in scene.ports] + [(load.start, load.stop) for load in scene.loads]
    ends: list[FloatArray] = []
    wires: list[Wire] = []
    found: dict[int, tuple[int, float]] = {}
    for wire in scene.wires:
        path = Polyline(wire.points)
        gaps = path.spans(terminals)
        turn = 2 * math.pi * path.bend_radius()
        longest = wavelength / _SEGMENTS_PER_WAVELENGTH["straight" if math.isinf(turn) else "curved"]
        longest = min(longest, turn / _SEGMENTS_PER_TURN[setup.accuracy], path.length / 10)
        if gaps and math.isinf(turn):
            longest = _like_the_gap(longest, min(abs(stop - start) for start, stop in gaps.values()), wavelength)
        breaks = sorted({0.0, path.length, *path.corners(), *(arc for span in gaps.values() for arc in span)})
        for low, high in pairwise(breaks):
            count = max(1, round((high - low) / longest))
            for index, (start, stop) in gaps.items():
                if (low, high) == (min(start, stop), max(start, stop)):
                    count, found[index] = 1, (len(ends), math.copysign(1, stop - start))
            points = path.at(np.linspace(low, high, count + 1))
            ends += list(np.stack([points[:-1], points[1:]], axis=1))
            wires += [wire] * count
    if len(found) < len(terminals):
        raise InputError("NEC-2 needs every port and load to span one segment of a wire.")
    order = [found[index] for index in range(len(terminals))]
    radii, metals = np.array([wire.radius for wire in wires]), tuple(wire.conductivity for wire in wires)
    return Segments(np.array(ends), radii, [gap for gap, _ in order], np.array([sign for _, sign in order]), metals)


def _like_the_gap(length: float, gap: float, wavelength: float) -> float:
    """Return `length` brought near the gap's. A source between segments of half its length is 8% off in resistance."""
    longest = wavelength / _SEGMENTS_PER_WAVELENGTH["curved"]
    near = np.clip(length, gap / _MOST_UNEVENNESS, gap * _MOST_UNEVENNESS)
    return float(np.clip(near, length / 3, longest))
