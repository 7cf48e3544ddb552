"""Mesh lines along one axis: even where there is metal, graded between."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ....geometries.ndarrays import FloatArray

GROWTH = 1.3
# Lines nearer than this, in cells, would shorten the time step.
_CROWDED = 0.7


@dataclass(frozen=True)
class Run:
    """`count` even cells from `start`. With no cells it is one line, beside which cells of `cell` are wanted.

    A `padded` run has one more such cell on either side, where there is room for it.
    """

    start: float
    cell: float
    count: int
    padded: bool = False

    @classmethod
    def centred(cls, low: float, high: float, cell: float, count: int, padded: bool = True) -> "Run":
        return cls((low + high - count * cell) / 2, cell, count, padded)

    @classmethod
    def over(cls, low: float, high: float, cell: float, anchor: float = 0.0) -> "Run":
        """Return the cells that cover `low` to `high` on the lattice with a line at `anchor`."""
        first, last = math.floor((low - anchor) / cell + 1e-6), math.ceil((high - anchor) / cell - 1e-6)
        return cls(anchor + first * cell, cell, last - first)

    @property
    def stop(self) -> float:
        return self.start + self.count * self.cell

    def lines(self) -> FloatArray:
        return self.start + self.cell * np.arange(self.count + 1, dtype=np.float64)


def inner_lines(runs: Sequence[Run], fixed: Sequence[Run], largest: float, growth: float = GROWTH) -> FloatArray:
    """Return lines that hold every run and every `fixed` line. Runs that overlap share one lattice.

    No step depends on the order along the axis, so mirrored runs give mirrored lines.
    """
    pinned = np.array([line.start for line in fixed])
    wanted = list(fixed)
    for run in _merged(runs):
        crowded = (np.abs(run.lines()[:, None] - pinned) < _CROWDED * run.cell).any(axis=1)
        wanted += [replace(run, start=float(line), count=0) for line in run.lines()[~crowded]]
    marks = [
        Run(group[0].start, min(mark.cell for mark in group), 0, any(mark.padded for mark in group))
        for group in clusters(wanted, 1e-6)
    ]
    first, last = marks[0], marks[-1]
    lines = [first.start - first.cell] * first.padded + [first.start]
    for low, high in pairwise(marks):
        below, above = low.cell * low.padded, high.cell * high.padded
        if high.start - low.start < below + above + _CROWDED * max(below, above):
            below = above = 0.0
        start, stop = low.start + below, high.start - above
        between = start + _graded(stop - start, low.cell, high.cell, largest, growth)
        lines += [start] * bool(below) + [*between, stop] + [high.start] * bool(above)
    return np.array(lines + [last.start + last.cell] * last.padded)


def clusters(runs: Sequence[Run], reach: float) -> list[list[Run]]:
    """Return the runs in groups, in order. Two that are less than `reach` of the finer one's cells apart are in one."""
    groups: list[list[Run]] = []
    for run in sorted(runs, key=lambda run: run.start):
        if groups and any(run.start - other.stop < reach * min(run.cell, other.cell) for other in groups[-1][::-1]):
            groups[-1].append(run)
        else:
            groups.append([run])
    return groups


def outward_cells(first: float, largest: float, clearance: float, least: int, growth: float = GROWTH) -> FloatArray:
    """Return at least `least` cells that grow from `first` towards `largest` until they span `clearance`."""
    cells = [min(first * growth, max(first, largest))]
    while len(cells) < least or sum(cells) + cells[-1] / 2 < clearance:
        cells.append(min(cells[-1] * growth, max(first, largest)))
    return np.array(cells)


def _merged(runs: Sequence[Run]) -> Sequence[Run]:
    groups = clusters(runs, 1.01 * _CROWDED)
    return runs if len(groups) == len(runs) else _merged([_covering(group) for group in groups])


def _covering(runs: Sequence[Run]) -> Run:
    low, high, cell = runs[0].start, max(run.stop for run in runs), min(run.cell for run in runs)
    return Run.centred(low, high, cell, math.ceil((high - low) / cell - 1e-6), any(run.padded for run in runs))


def _graded(span: float, low_cell: float, high_cell: float, largest: float, growth: float) -> FloatArray:
    """Return the offsets of the lines inside a gap, whose cells grow from both ends."""
    where = np.linspace(0, span, 257)
    slope = math.log(growth)
    wanted = np.minimum(np.minimum(low_cell + slope * where, high_cell + slope * (span - where)), largest)
    density = 1 / wanted
    cells_so_far = np.append(0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(where)))
    # No cell may be much smaller than those beside the gap, as it would shorten the time step.
    most = math.floor(span / (0.8 * min(low_cell, high_cell, largest)))
    count = max(1, min(math.ceil(cells_so_far[-1] - 0.05), most))
    return np.asarray(np.interp(np.arange(1, count) * cells_so_far[-1] / count, cells_so_far, where))
