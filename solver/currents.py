"""The currents on a lone element, at places that depend on its scene alone, so that solvers can be compared."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.constants import c as LIGHT_SPEED
from scipy.spatial import KDTree

from ..geometries.ndarrays import ComplexArray, FloatArray, IntArray
from ..geometries.scene import Scene
from .job import Setup
from .polyline import Polyline

_PIECES_PER_WAVELENGTH = 40
_FEWEST_PIECES, _MOST_PIECES = 30, 400
_SQUARES_IN_A_PLANE, _MOST_SQUARES_ACROSS = 2500, 120
_ALONG = 0.55  # One of three axes always has a cosine of 0.577 or more with a wire.


@dataclass(frozen=True, eq=False)
class Currents:
    """Peak currents at the pattern frequencies.

    `on_wires` (frequency, piece) is in amperes, from the start of each of `pieces` (piece, 2, 3) to its end; `wires`
    says whose piece it is. `on_sheets` (frequency, square, 2) is x and y in A/m, of both faces together, in squares
    with these `centres` and `sides`.
    """

    pieces: FloatArray
    wires: IntArray
    on_wires: ComplexArray
    centres: FloatArray
    sides: FloatArray
    on_sheets: ComplexArray

    @classmethod
    def blank(cls, setup: Setup) -> "Currents":
        """Return the places, with no current yet."""
        scene, count = setup.scene, len(setup.pattern_frequencies)
        lines = list(_pieces(scene, LIGHT_SPEED / setup.frequencies[-1]))
        pieces = np.concatenate([np.zeros((0, 2, 3)), *lines])
        wires = np.repeat(np.arange(len(lines)), [len(line) for line in lines]).astype(np.int64)
        squares = np.concatenate([np.zeros((0, 4)), *(_squares(metal, z) for z, metal in planes(scene).items())])
        on_wires, on_sheets = (
            np.zeros(shape, dtype=np.complex128) for shape in ((count, len(pieces)), (count, len(squares), 2))
        )
        return cls(pieces, wires, on_wires, squares[:, :3], squares[:, 3], on_sheets)

    @property
    def middles(self) -> FloatArray:
        return np.asarray(self.pieces.mean(axis=1))

    @property
    def lengths(self) -> FloatArray:
        return np.asarray(np.linalg.norm(self.pieces[:, 1] - self.pieces[:, 0], axis=1))

    @property
    def tangents(self) -> FloatArray:
        return np.asarray((self.pieces[:, 1] - self.pieces[:, 0]) / self.lengths[:, None])

    def on_metal(self, z: float, metal: shapely.Geometry) -> tuple[IntArray, FloatArray]:
        """Return the squares at height `z`, and the (x, y) of `metal` that is nearest to the centre of each."""
        chosen = np.flatnonzero(self.centres[:, 2] == z)
        places = self.centres[chosen, :2]
        outside = ~shapely.intersects_xy(metal, *places.T)
        places[outside] = shapely.get_coordinates(shapely.shortest_line(metal, shapely.points(places[outside])))[::2]
        return chosen, places

    def nearest_along(self, ends: FloatArray) -> IntArray:
        """Return for each piece the nearest of a solver's segments (segment, 2, 3) that runs along it, or else -1."""
        steps = ends[:, 1] - ends[:, 0]
        lengths = np.linalg.norm(steps, axis=1)
        found = KDTree(ends.mean(axis=1)).query(self.middles, k=list(range(1, min(len(ends), 12) + 1)))
        distances, near = np.asarray(found[0]), np.asarray(found[1])
        fits = np.abs(np.einsum("pnk,pk->pn", steps[near], self.tangents)) > _ALONG * lengths[near]
        fits &= distances < 3 * np.maximum(lengths[near], self.lengths[:, None])
        return np.where(fits.any(axis=1), near[np.arange(len(near)), fits.argmax(axis=1)], -1)

    def with_wires(self, served: IntArray, ends: FloatArray, amperes: ComplexArray) -> "Currents":
        """Interpolate along each wire between segments, one for each of the pieces `served`. The rest is NaN."""
        arcs, tangents = np.cumsum(self.lengths) - self.lengths / 2, self.tangents[served]
        signed = amperes * np.sign(np.vecdot(ends[:, 1] - ends[:, 0], tangents))
        known = arcs[served] + np.vecdot(ends.mean(axis=1) - self.middles[served], tangents)
        on_wires = np.full(self.on_wires.shape, np.nan, dtype=np.complex128)
        for wire in np.unique(self.wires[served]):
            own, pieces = np.flatnonzero(self.wires[served] == wire), self.wires == wire
            own = own[np.argsort(known[own])]
            on_wires[:, pieces] = [np.interp(arcs[pieces], known[own], row[own]) for row in signed]
        return replace(self, on_wires=on_wires)

    def moved(self, angle: float, mirrored: bool) -> "Currents":
        """Return the currents with y reversed if `mirrored`, and then rotated, by a symmetry of the scene."""
        cos, sin, way = math.cos(angle), math.sin(angle), -1 if mirrored else 1
        matrix = np.array([[cos, -sin * way, 0], [sin, cos * way, 0], [0, 0, 1]])
        pieces, squares = (_nearest(places, places @ matrix) for places in (self.middles, self.centres))
        senses = np.sign(np.vecdot(self.tangents[pieces] @ matrix.T, self.tangents))
        on_sheets = self.on_sheets[:, squares] @ matrix[:2, :2].T
        return replace(self, on_wires=self.on_wires[:, pieces] * senses, on_sheets=on_sheets)


def records_currents(setup: Setup) -> bool:
    """Only a lone element does: an array's would slow its solve, and be too much to draw."""
    alone = not any(port.element for port in setup.scene.ports) and setup.periodic is None
    return alone and bool(setup.pattern_frequencies)


def summed(factors: Sequence[complex] | ComplexArray, parts: Sequence[Currents | None]) -> Currents | None:
    known = [part for part in parts if part is not None]
    if len(known) < len(parts):
        return None
    on_wires, on_sheets = (
        np.tensordot(factors, [getattr(part, name) for part in known], 1) for name in ("on_wires", "on_sheets")
    )
    return replace(known[0], on_wires=on_wires, on_sheets=on_sheets)


def planes(scene: Scene) -> dict[float, shapely.Geometry]:
    """Return the flat metal at each height. What lies on an infinite ground is a part of that."""
    heights = sorted({sheet.z for sheet in scene.sheets} - ({0.0} if scene.infinite_ground else set()))
    return {z: shapely.union_all([shapely.make_valid(s.polygon) for s in scene.sheets if s.z == z]) for z in heights}


def _pieces(scene: Scene, wavelength: float) -> Iterator[FloatArray]:
    paths = [Polyline(wire.points) for wire in scene.wires]
    total = sum(path.length for path in paths)
    step = max(min(wavelength / _PIECES_PER_WAVELENGTH, total / _FEWEST_PIECES), total / _MOST_PIECES)
    for path in paths:
        points = path.at(np.linspace(0, path.length, max(math.ceil(path.length / step - 1e-6), 1) + 1))
        if np.array_equal(points[0], points[1]):  # a small closed loop
            points = path.at(np.linspace(0, path.length, 5))
        yield np.stack([points[:-1], points[1:]], axis=1)


def _squares(metal: shapely.Geometry, z: float) -> FloatArray:
    """Return rows of x, y, z and side. The lattice is centred on the origin, so it has any symmetry that a mesh has."""
    bounds = np.reshape(shapely.bounds(metal), (2, 2))
    side = max(
        math.sqrt(shapely.area(metal) / _SQUARES_IN_A_PLANE), np.ptp(bounds, axis=0).max() / _MOST_SQUARES_ACROSS
    )
    columns, rows = (np.arange(math.floor(low), math.ceil(high)) + 0.5 for low, high in bounds.T / side)
    x, y = (side * part.ravel() for part in np.meshgrid(columns, rows))
    # A track narrower than a square could pass between the centres.
    wide = shapely.buffer(shapely.buffer(metal, -side / 2, join_style="mitre"), 0.51 * side, join_style="mitre")
    shown = shapely.union(metal, shapely.buffer(shapely.difference(metal, wide), side / 2, quad_segs=2))
    return np.column_stack([x, y, 0 * x + z, 0 * x + side])[shapely.intersects_xy(shown, x, y)]


def _nearest(places: FloatArray, wanted: FloatArray) -> IntArray:
    return np.asarray(KDTree(places).query(wanted)[1], dtype=np.int64)
