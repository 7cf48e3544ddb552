"""The gap from each wire to other metal, and how truly a mesh keeps it.

A wire beside the ground or another wire radiates as the square of the gap, so a shift matters in proportion to the gap.
Both are averaged along the wire over about half a wavelength, as the radiation is.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from .....geometries.ndarrays import BoolArray, FloatArray, IntArray
from .....geometries.scene import Scene
from ....trust import Check
from ..model import Grid, dual_cells
from ..resolution import LEAST_CELLS_BETWEEN_WIRES
from .path import WirePath
from .staircase import Staircase

# In wavelengths at the top of the band. Beyond the widest gap, a shift matters as a phase error instead.
_SAMPLE_SPACING = 1 / 200
_AVERAGING = 1 / 4
_WIDEST_GAP = 1 / 5
_LEAST_SAMPLES = 64
# As fractions of the gap: the resistance of a wire over the ground is out by twice as much.
_MOST_SHIFT = 0.05
_WANTED_SHIFT = 0.03
# A gap that narrows to a point, as between two tips, counts as no more than this many times its narrowest.
_WIDEST_OVER_NARROWEST = 4


@dataclass(frozen=True, eq=False)
class _Samples:
    """Evenly spaced points of a wire, less the piece that rises from the ground."""

    arcs: FloatArray
    points: FloatArray
    tangents: FloatArray
    window: float

    @classmethod
    def of(cls, wire: WirePath, wavelength: float) -> "_Samples":
        path = wire.path
        start = min(path.arcs[1], path.length / 2) if wire.grounded else 0.0
        count = max(math.ceil((path.length - start) / (_SAMPLE_SPACING * wavelength)), _LEAST_SAMPLES)
        borders, spacing = np.linspace(start, path.length, count + 1, retstep=True)
        arcs, chords = (borders[1:] + borders[:-1]) / 2, np.diff(path.at(borders), axis=0)
        window = min(_AVERAGING * wavelength / float(spacing), count)
        return cls(arcs, path.at(arcs), chords / np.linalg.norm(chords, axis=1, keepdims=True), window)

    def averaged(self, values: FloatArray) -> FloatArray:
        return np.asarray(gaussian_filter1d(values, self.window, axis=0, mode="reflect"))

    def shifts(self, grid: Grid, stairs: Staircase) -> FloatArray:
        """Return how far the staircase lies to the side of each point."""
        on_mesh = np.column_stack([np.interp(self.arcs, stairs.arcs, row) for row in grid.coordinates(stairs.nodes).T])
        shifts = on_mesh - self.points
        return np.asarray(shifts - self.tangents * np.sum(shifts * self.tangents, axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class _Neighbour:
    """`offsets` lead to each sample of `wire` from the sample `nearest` of the wire `other`, or else from a surface."""

    wire: int
    offsets: FloatArray
    other: int | None = None
    nearest: IntArray | None = None

    @property
    def distances(self) -> FloatArray:
        return np.asarray(np.maximum(np.linalg.norm(self.offsets, axis=1), 1e-12))


@dataclass(frozen=True, eq=False)
class Fit:
    """`coarse_axes` marks the axes along which finer cells would put the wires nearer to their places."""

    checks: list[Check]
    coarse_axes: BoolArray


class Surroundings:
    """The metal near each of a scene's wires: the ground, sheets, walls and other wires."""

    def __init__(self, scene: Scene, wires: Sequence[WirePath], wavelength: float) -> None:
        self._widest = _WIDEST_GAP * wavelength
        self._samples = [_Samples.of(wire, wavelength) for wire in wires]
        self._neighbours = [*self._surfaces(scene), *self._other_wires()]

    def gaps_by_axis(self) -> FloatArray:
        """Return, shaped (wire, axis), the length along each axis that spans the narrowest gap across the wire."""
        gaps = np.full((len(self._samples), 3), np.inf)
        for neighbour in self._neighbours:
            gaps[neighbour.wire] = np.minimum(gaps[neighbour.wire], self._spans(neighbour).min(axis=0))
        return gaps

    def fit(self, grid: Grid, staircases: Sequence[Staircase]) -> Fit:
        shift, gap, shifted_axes = self._worst_shift(grid, staircases)
        cells, crowded_axes = self._cells_in_gaps(grid, staircases)
        checks = [
            Check.at_most(
                "mesh_shift",
                shift,
                _MOST_SHIFT * gap,
                "m",
                "How far a meshed wire lies off its place, where that matters most against its gap to other metal.",
                "Use a finer accuracy.",
            )
        ]
        if math.isfinite(cells):
            meaning = "Cells between a wire and another, or its own image in the ground."
            remedy = "The gap is too narrow for this mesh: use a finer one, or a thinner wire."
            checks.append(Check.at_least("cells_per_gap", cells, LEAST_CELLS_BETWEEN_WIRES, "cells", meaning, remedy))
        return Fit(checks, shifted_axes | crowded_axes)

    def close_pairs(self) -> Iterator[tuple[int, int, float]]:
        """Yield the numbers of each two wires that are near each other, and their least averaged gap."""
        for neighbour in self._neighbours:
            if neighbour.other is not None and neighbour.wire < neighbour.other:
                gaps = self._samples[neighbour.wire].averaged(neighbour.distances)
                yield neighbour.wire, neighbour.other, float(gaps.min())

    def _worst_shift(self, grid: Grid, staircases: Sequence[Staircase]) -> tuple[float, float, BoolArray]:
        """Return the shift that is the largest fraction of its gap, that gap, and the axes of all that are large."""
        shifts = [samples.shifts(grid, stairs) for samples, stairs in zip(self._samples, staircases, strict=True)]
        in_layout = np.array([own.mean(axis=0) for own in shifts])
        in_layout -= in_layout.mean(axis=0)
        sizes, gaps, parts = [np.linalg.norm(in_layout, axis=1)], [np.full(len(shifts), self._widest)], [in_layout]
        for neighbour in self._neighbours:
            relative = shifts[neighbour.wire]
            if neighbour.other is not None:
                relative = relative - shifts[neighbour.other][neighbour.nearest]
            samples = self._samples[neighbour.wire]
            parts.append(samples.averaged(relative * neighbour.offsets / neighbour.distances[:, None]))
            sizes.append(np.abs(parts[-1].sum(axis=1)))
            gaps.append(samples.averaged(neighbour.distances))
        size, gap, by_axis = np.concatenate(sizes), np.concatenate(gaps), np.abs(np.concatenate(parts))
        large = by_axis[size > _WANTED_SHIFT * gap]
        worst = np.argmax(size / gap)
        return float(size[worst]), float(gap[worst]), (large > large.max(axis=1, keepdims=True) / 2).any(axis=0)

    def _cells_in_gaps(self, grid: Grid, staircases: Sequence[Staircase]) -> tuple[float, BoolArray]:
        """Return the fewest cells in any gap, and the axes along which a gap has too few."""
        fewest, crowded = math.inf, np.zeros(3, dtype=np.bool_)
        duals = [dual_cells(lines) for lines in grid.lines]
        for neighbour in self._neighbours:
            samples = self._samples[neighbour.wire]
            nodes = grid.nearest_nodes(samples.points)
            cells = samples.averaged(np.column_stack([duals[axis][nodes[:, axis]] for axis in range(3)]))
            counts = (self._spans(neighbour) / cells).min(axis=0)
            crowded |= counts < LEAST_CELLS_BETWEEN_WIRES
            if neighbour.other is not None:
                # Where they come closest, two wires' corrections must not share an edge or a face.
                apart = nodes_apart(staircases[neighbour.wire], staircases[neighbour.other])
                offset = np.abs(neighbour.offsets[neighbour.distances.argmin()])
                crowded |= (offset > offset.max() / 2) & (apart < LEAST_CELLS_BETWEEN_WIRES)
                fewest = min(fewest, apart)
            fewest = min(fewest, float(counts.min()))
        return fewest, crowded

    def _spans(self, neighbour: _Neighbour) -> FloatArray:
        """Return `gaps_by_axis` at each sample."""
        samples = self._samples[neighbour.wire]
        across = np.sqrt(np.maximum(samples.averaged(1 - samples.tangents**2), 1e-12))
        gaps = samples.averaged(neighbour.distances)[:, None]
        if neighbour.other is None:
            return np.asarray(2 * gaps / across)  # to the wire's image
        return np.asarray(np.minimum(gaps, _WIDEST_OVER_NARROWEST * neighbour.distances.min()) / across)

    def _surfaces(self, scene: Scene) -> Iterator[_Neighbour]:
        surfaces: list[tuple[shapely.Geometry, float, float]] = [
            *((sheet.polygon, sheet.z, sheet.z) for sheet in scene.sheets),
            *((shapely.LineString(wall.path), wall.bottom, wall.top) for wall in scene.walls),
        ]
        for wire, samples in enumerate(self._samples):
            found = [samples.points * [0, 0, 1]] * scene.infinite_ground
            for outline, bottom, top in surfaces:
                ends = shapely.get_coordinates(shapely.shortest_line(shapely.points(samples.points[:, :2]), outline))
                found.append(samples.points - np.column_stack([ends[1::2], np.clip(samples.points[:, 2], bottom, top)]))
            neighbours = (_Neighbour(wire, offsets) for offsets in found)
            yield from (neighbour for neighbour in neighbours if neighbour.distances.min() < self._widest)

    def _other_wires(self) -> Iterator[_Neighbour]:
        lows, highs = (np.array([extreme(own.points, axis=0) for own in self._samples]) for extreme in (np.min, np.max))
        for other, theirs in enumerate(self._samples):
            apart = np.linalg.norm(np.maximum(np.maximum(lows - highs[other], lows[other] - highs), 0), axis=1)
            tree = KDTree(theirs.points)
            for wire in map(int, np.flatnonzero(apart < self._widest)):
                if wire != other:
                    points = self._samples[wire].points
                    nearest = np.asarray(tree.query(points)[1], dtype=np.int64)
                    yield _Neighbour(wire, points - theirs.points[nearest], other, nearest)


def nodes_apart(first: Staircase, second: Staircase) -> float:
    """Return the fewest cells that part two staircases along any one axis."""
    return float(np.min(KDTree(first.nodes).query(second.nodes, p=np.inf)[0]))
