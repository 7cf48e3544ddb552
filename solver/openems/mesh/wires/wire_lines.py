"""The mesh lines that put each conductor where it is."""

import math
from collections.abc import Sequence

import numpy as np

from .....geometries.ndarrays import FloatArray
from ....wire_paths import Conductor
from ..lines import Run, clusters
from ..resolution import LEAST_CELL_IN_WIRE_RADII

# A thinner cell, over the ground or between two wires' lines, would shorten the time step too much.
_THINNEST_IN_CELLS = 0.35
_SHORTEST_STRAIGHT_IN_CELLS = 2.0
_FEWEST_CELLS_TO_FIT = 4
# With its outermost line this many cells inside a curve, a staircase encloses the same area as the curve.
_INSET_OF_A_CURVE = 0.16


def wire_lines(
    conductors: Sequence[Conductor], axis: int, cells: FloatArray, planes: Sequence[float]
) -> tuple[list[Run], list[Run]]:
    """Return the even cells over the wires, and the single lines on which parts of them lie. `planes` have lines."""
    runs, feet, straights = [], [], []
    for conductor, cell in zip(conductors, map(float, cells), strict=True):
        feeds = [height for wire in conductor.branches for height in map(wire.feed_height, (0, -1)) if height]
        floor = -math.inf
        if axis == 2 and conductor.grounded:
            floor = max(min(feeds), _THINNEST_IN_CELLS * cell) if feeds else 0.0
            feet.append(Run(floor, cell, 0))
        run = _run_over(conductor, axis, cell, floor)
        if run.count:
            runs.append(run)
            straights += [Run(level, run.cell, 0, padded=True) for level in _levels(conductor, axis, cell)]
        else:
            straights.append(run)
    taken = np.array([*planes, *(foot.start for foot in feet)])
    shared = [line for group in clusters(straights, _THINNEST_IN_CELLS) for line in _shared(group)]
    return runs, feet + [line for line in shared if not _beside(line, taken)]


def _run_over(conductor: Conductor, axis: int, cell: float, floor: float) -> Run:
    """Return even cells over the conductor above `floor`, with lines at its extremes, or a little inside them."""
    along = np.maximum(conductor.points[:, axis], floor)
    low, high = float(along.min()), float(along.max())
    below, above = (0.0 if extreme == floor else _inset(conductor, axis, extreme, cell) for extreme in (low, high))
    count = round((high - low) / cell + 0.25 - below - above + 1e-6)
    tips = (below > _INSET_OF_A_CURVE) + (above > _INSET_OF_A_CURVE)
    if tips:
        # A node in the middle lets a centre feed have an edge on either side.
        count += count % 2 if tips == 2 and count > _FEWEST_CELLS_TO_FIT else 0
        least = 0.85 * LEAST_CELL_IN_WIRE_RADII * conductor.radii.max()
        count = min(count, math.floor((high - low) / least - below - above))
    if count < (1 if tips else _FEWEST_CELLS_TO_FIT):
        return Run.centred(low, high, cell, max(count, 0))
    cell = (high - low) / (count + below + above)
    return Run(low + below * cell, cell, count, padded=True)


def _inset(conductor: Conductor, axis: int, extreme: float, cell: float) -> float:
    """Return how many cells inside the conductor's `extreme` its outermost line belongs.

    A straight stretch or a corner lies on the line. The last node holds the charge of the wire round it, and belongs
    in the middle of that: half an edge from a tip. A slanting staircase has more edges than the wire has cells.
    """
    if np.isclose(extreme, _levels(conductor, axis, cell), 0, 1e-6 * cell).any():
        return 0.0
    insets = []
    for wire in conductor.branches:
        points = wire.path.points
        there = np.abs(points[:, axis] - extreme) < 1e-9 * wire.path.length
        headings = [np.abs(points[1 + 3 * side] - points[side]) for side in wire.sides("tip") if there[side]]
        if len(headings) < there.sum():
            return _INSET_OF_A_CURVE * math.isfinite(conductor.bend_radius)
        insets += [max(float(heading[axis] / heading.sum()), 0.5) / 2 for heading in headings]
    return max(insets)


def _levels(conductor: Conductor, axis: int, cell: float) -> list[float]:
    """Return the coordinates of the junctions, and those at which the wires run across the axis.

    Where the wires curve, a short stretch or a foot has no line, which would disturb the even cells of the curve.
    """
    curved, levels = math.isfinite(conductor.bend_radius), []
    for wire in conductor.branches:
        along = wire.path.points[:, axis]
        level = np.abs(np.diff(along)) < 1e-9 * wire.path.length
        stretches = np.cumsum(~level)
        lengths = np.bincount(stretches, np.diff(wire.path.arcs) * level)
        levels += list(along[1:][level & (lengths[stretches] > curved * _SHORTEST_STRAIGHT_IN_CELLS * cell)])
        if not (len(conductor.branches) == 1 and wire.sides("junction")):  # a plain loop's ends meet anywhere
            levels += list(along[wire.sides("junction") + wire.sides("foot") * (not curved)])
    return sorted(set(map(float, levels)))


def _shared(wanted: Sequence[Run]) -> list[Run]:
    """Return the lines that stand for several which are too close to have one each."""
    low, high, cell = wanted[0].start, wanted[-1].start, min(line.cell for line in wanted)
    count = math.floor((high - low) / (_THINNEST_IN_CELLS * cell))
    places = np.linspace(low, high, count + 1) if count else [(low + high) / 2]
    return [Run(float(place), cell, 0, padded=True) for place in places]


def _beside(line: Run, taken: FloatArray) -> bool:
    """Whether the line would cut a sliver off one that is there already."""
    distances = np.abs(taken - line.start) / line.cell
    return bool(np.any((distances > 1e-6) & (distances < _THINNEST_IN_CELLS / 3)))
