"""Finds the metal near each wire: the ground, sheets, walls, other wires, and parts of its own conductor."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .....geometries.ndarrays import BoolArray, FloatArray, IntArray
from .....geometries.scene import Scene
from ....wire_paths import Conductor, WirePath
from ..model import Grid
from .staircase import Staircase

# In wavelengths at the top of the band.
_SAMPLE_SPACING = 1 / 200
_AVERAGING = 1 / 4
_LEAST_SAMPLES = 64
# Two parts of a conductor run side by side, and are not just a corner, if the way along the metal is this many times
# their distance. The sides of a V do so below 47°.
_DETOUR = 2.5
_ROWS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Samples:
    """Evenly spaced points of a branch of conductor number `conductor`, less any gap that stands on the ground."""

    conductor: int
    wire: WirePath
    arcs: FloatArray
    points: FloatArray
    tangents: FloatArray
    window: float

    @classmethod
    def of(cls, conductor: int, wire: WirePath, wavelength: float) -> "Samples":
        path = wire.path
        start, short = (min(wire.feed_height(side), path.length / (1 + len(wire.sides("foot")))) for side in (0, -1))
        count = max(math.ceil((path.length - start - short) / (_SAMPLE_SPACING * wavelength)), _LEAST_SAMPLES)
        borders, spacing = np.linspace(start, path.length - short, count + 1, retstep=True)
        arcs, chords = (borders[1:] + borders[:-1]) / 2, np.diff(path.at(borders), axis=0)
        window = min(_AVERAGING * wavelength / float(spacing), count)
        return cls(conductor, wire, arcs, path.at(arcs), chords / np.linalg.norm(chords, axis=1, keepdims=True), window)

    def averaged(self, values: FloatArray) -> FloatArray:
        return np.asarray(gaussian_filter1d(values, self.window, axis=0, mode="reflect"))

    def shifts(self, grid: Grid, stairs: Staircase) -> FloatArray:
        """Return how far the staircase lies to the side of each point."""
        on_mesh = np.column_stack([np.interp(self.arcs, stairs.arcs, row) for row in grid.coordinates(stairs.nodes).T])
        shifts = on_mesh - self.points
        return np.asarray(shifts - self.tangents * np.sum(shifts * self.tangents, axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Neighbour:
    """`offsets` lead to each sample of `wire` from the sample `nearest` of the wire `other`, or else from a surface.

    Within one conductor, only the samples marked in `facing` have a neighbour.
    """

    wire: int
    offsets: FloatArray
    other: int | None = None
    nearest: IntArray | None = None
    facing: BoolArray | None = None

    @property
    def distances(self) -> FloatArray:
        return np.asarray(np.maximum(np.linalg.norm(self.offsets, axis=1), 1e-12))

    def gaps(self, samples: Samples) -> FloatArray:
        """Return the distance at each of the wire's `samples`, averaged over those that have a neighbour."""
        if self.facing is None:
            return samples.averaged(self.distances)
        weights = samples.averaged(self.facing.astype(np.float64))
        return np.divide(samples.averaged(self.distances * self.facing), weights, out=self.distances, where=self.facing)


def surfaces_near(scene: Scene, wires: Sequence[Samples], reach: float) -> Iterator[Neighbour]:
    surfaces: list[tuple[shapely.Geometry, float, float]] = [
        *((sheet.polygon, sheet.z, sheet.z) for sheet in scene.sheets),
        *((shapely.LineString(wall.path), wall.bottom, wall.top) for wall in scene.walls),
    ]
    tree = shapely.STRtree([outline for outline, _, _ in surfaces])
    for wire, samples in enumerate(wires):
        if samples.wire.sides("foot") and not np.ptp(samples.wire.path.points[:, :2], axis=0).any():
            continue  # an upright wire is in line with its image, and not beside it
        found, spots = [samples.points * [0, 0, 1]] * scene.infinite_ground, shapely.points(samples.points[:, :2])
        for outline, bottom, top in (surfaces[near] for near in np.unique(tree.query(spots, "dwithin", reach)[1])):
            ends = shapely.get_coordinates(shapely.shortest_line(spots, outline))
            found.append(samples.points - np.column_stack([ends[1::2], np.clip(samples.points[:, 2], bottom, top)]))
        neighbours = (Neighbour(wire, offsets) for offsets in found)
        yield from (neighbour for neighbour in neighbours if neighbour.distances.min() < reach)


def wires_near(conductors: Sequence[Conductor], wires: Sequence[Samples], reach: float) -> Iterator[Neighbour]:
    lows, highs = (np.array([extreme(own.points, axis=0) for own in wires]) for extreme in (np.min, np.max))
    routes = [_Routes(conductor) for conductor in conductors]
    for other, theirs in enumerate(wires):
        apart = np.linalg.norm(np.maximum(np.maximum(lows - highs[other], lows[other] - highs), 0), axis=1)
        tree = KDTree(theirs.points)
        for wire in map(int, np.flatnonzero(apart < reach)):
            ours = wires[wire]
            if ours.conductor != theirs.conductor:
                nearest = np.asarray(tree.query(ours.points)[1], dtype=np.int64)
                yield Neighbour(wire, ours.points - theirs.points[nearest], other, nearest)
            elif wire != other or math.isinf(ours.wire.path.bend_radius()):  # a coil's own cell parts its turns
                nearest, facing = routes[ours.conductor].side_by_side(ours, theirs, reach)
                if facing.any():
                    offsets = np.where(facing[:, None], ours.points - theirs.points[nearest], [0, 0, reach])
                    yield Neighbour(wire, offsets, other, nearest, facing)


class _Routes:
    """The shortest ways along a conductor's metal."""

    def __init__(self, conductor: Conductor) -> None:
        ends = sorted({end for wire in conductor.branches for end in wire.ends})
        self._numbers = {end: number for number, end in enumerate(ends)}
        lengths = np.full((len(ends), len(ends)), np.inf)
        for wire in conductor.branches:
            first, last = (self._numbers[end] for end in wire.ends)
            lengths[first, last] = min(lengths[first, last], wire.path.length)
        self._between = shortest_path(lengths, directed=False)

    def side_by_side(self, ours: Samples, theirs: Samples, reach: float) -> tuple[IntArray, BoolArray]:
        """Return the nearest of their samples that lies beside each of ours, and whether any does within `reach`."""
        ends = ([self._numbers[end] for end in samples.wire.ends] for samples in (ours, theirs))
        between = self._between[np.ix_(*ends)]
        to_ours, to_theirs = (np.array([one.arcs, one.wire.path.length - one.arcs]) for one in (ours, theirs))
        onward = (between[:, :, None] + to_theirs).min(axis=1)
        nearest, facing = [], []
        for first in range(0, len(ours.arcs), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            along = (to_ours[:, rows, None] + onward[:, None]).min(axis=0)
            if ours is theirs:
                along = np.minimum(along, np.abs(ours.arcs[rows, None] - theirs.arcs))
            across = cdist(ours.points[rows], theirs.points)
            across[along <= _DETOUR * across] = np.inf
            nearest.append(across.argmin(axis=1))
            facing.append(across.min(axis=1) < reach)
        return np.concatenate(nearest), np.concatenate(facing)
