"""The gap from each wire to other metal, and how truly a mesh keeps it.

A wire beside the ground or another wire radiates as the square of the gap, so a shift matters in proportion to the gap.
Both are averaged along the wire over about half a wavelength, as the radiation is.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from .....geometries.ndarrays import BoolArray, FloatArray
from .....geometries.scene import Scene
from ....trust import Check
from ....wire_paths import Conductor
from ..model import Grid, dual_cells
from ..resolution import LEAST_CELLS_BETWEEN_WIRES
from .graph import WireGraph
from .neighbours import Neighbour, Samples, surfaces_near, wires_near
from .staircase import Staircase

# In wavelengths at the top of the band. Beyond this gap, a shift matters as a phase error instead.
_WIDEST_GAP = 1 / 5
# As fractions of the gap: the resistance of a wire over the ground is out by twice as much.
_MOST_SHIFT = 0.05
_WANTED_SHIFT = 0.03
# A gap that narrows to a point, as between two tips, counts as no more than this many times its narrowest.
_WIDEST_OVER_NARROWEST = 4


@dataclass(frozen=True, eq=False)
class Fit:
    """`coarse_axes` marks the axes along which finer cells would put the wires nearer to their places."""

    checks: list[Check]
    coarse_axes: BoolArray


class Surroundings:
    """The metal near each of a scene's wires: the ground, sheets, walls and other wires."""

    def __init__(self, scene: Scene, conductors: Sequence[Conductor], wavelength: float) -> None:
        self._widest = _WIDEST_GAP * wavelength
        self._samples = [
            Samples.of(number, wire, wavelength) for number, one in enumerate(conductors) for wire in one.branches
        ]
        self._neighbours = [
            *surfaces_near(scene, self._samples, self._widest),
            *wires_near(conductors, self._samples, self._widest),
        ]

    def gaps_by_axis(self) -> FloatArray:
        """Return, shaped (conductor, axis), the length along each axis that spans the narrowest gap across a wire."""
        gaps = np.full((self._samples[-1].conductor + 1, 3), np.inf)
        for neighbour in self._neighbours:
            own = gaps[self._samples[neighbour.wire].conductor]
            own[:] = np.minimum(own, self._spans(neighbour).min(axis=0))
        return gaps

    def fit(self, grid: Grid, graphs: Sequence[WireGraph]) -> Fit:
        staircases = [stairs for graph in graphs for stairs in graph.staircases]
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

    def close_pairs(self) -> Iterator[tuple[Samples, Samples, float, FloatArray]]:
        """Yield each two branches that are near each other, their least averaged gap, and where they come closest."""
        for neighbour in self._neighbours:
            if neighbour.other is not None and neighbour.wire <= neighbour.other:
                ours, theirs = self._samples[neighbour.wire], self._samples[neighbour.other]
                gap = float(neighbour.gaps(ours).min())
                yield ours, theirs, gap, ours.points[neighbour.distances.argmin()]

    def _worst_shift(self, grid: Grid, staircases: Sequence[Staircase]) -> tuple[float, float, BoolArray]:
        """Return the shift that is the largest fraction of its gap, that gap, and the axes of all that are large."""
        shifts = [samples.shifts(grid, stairs) for samples, stairs in zip(self._samples, staircases, strict=True)]
        owners, lengths = np.transpose([(own.conductor, own.wire.path.length) for own in self._samples])
        weights = (np.unique(owners)[:, None] == owners) * lengths
        in_layout = weights @ [own.mean(axis=0) for own in shifts] / weights.sum(axis=1, keepdims=True)
        in_layout -= in_layout.mean(axis=0)
        sizes, gaps, parts = [np.linalg.norm(in_layout, axis=1)], [np.full(len(weights), self._widest)], [in_layout]
        for neighbour in self._neighbours:
            relative = shifts[neighbour.wire]
            if neighbour.other is not None:
                relative = relative - shifts[neighbour.other][neighbour.nearest]
            if neighbour.facing is not None:
                relative = relative * neighbour.facing[:, None]
            samples = self._samples[neighbour.wire]
            parts.append(samples.averaged(relative * neighbour.offsets / neighbour.distances[:, None]))
            sizes.append(np.abs(parts[-1].sum(axis=1)))
            gaps.append(neighbour.gaps(samples))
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
            if neighbour.other is not None and neighbour.facing is None:
                # Where they come closest, two conductors' corrections must not share an edge or a face.
                apart = nodes_apart(staircases[neighbour.wire], staircases[neighbour.other])
                offset = np.abs(neighbour.offsets[neighbour.distances.argmin()])
                crowded |= (offset > offset.max() / 2) & (apart < LEAST_CELLS_BETWEEN_WIRES)
                fewest = min(fewest, apart)
            fewest = min(fewest, float(counts.min()))
        return fewest, crowded

    def _spans(self, neighbour: Neighbour) -> FloatArray:
        """Return `gaps_by_axis` at each sample."""
        samples = self._samples[neighbour.wire]
        across = np.sqrt(np.maximum(samples.averaged(1 - samples.tangents**2), 1e-12))
        gaps = neighbour.gaps(samples)[:, None]
        if neighbour.other is None:
            return np.asarray(2 * gaps / across)  # to the wire's image
        if neighbour.facing is not None:
            return np.asarray(gaps / across)  # one conductor is matched as a whole, however near its parts come
        # Where a bent wire points at another, the cells across its tip matter, whichever way the rest of it runs.
        at_narrowest = np.sqrt(np.maximum(1 - samples.tangents[neighbour.distances.argmin()] ** 2, across**2))
        return np.asarray(np.minimum(gaps / across, _WIDEST_OVER_NARROWEST * neighbour.distances.min() / at_narrowest))


def nodes_apart(first: Staircase | WireGraph, second: Staircase | WireGraph) -> float:
    """Return the fewest cells that part two staircases along any one axis."""
    return float(np.min(KDTree(first.nodes).query(second.nodes, p=np.inf)[0]))
