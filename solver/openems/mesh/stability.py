"""The longest stable time step, from the highest frequency that the grid and its sub-cell materials can hold."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.constants import c as LIGHT_SPEED
from scipy.linalg import eigvalsh_tridiagonal

from ....geometries.ndarrays import FloatArray, IntArray
from ....geometries.scene import Dielectric
from .model import Grid, Scaling, dual_cells

_SAFETY = 0.98
_LANCZOS_STEPS = 50
_MARGIN = 3

Field = NDArray[np.float32]


def time_step(
    grid: Grid, metal: IntArray, permittivity: Scaling, permeability: Scaling, boards: Sequence[Dielectric] = ()
) -> float:
    """Return just under 2 / ω_max. openEMS's own bound is cell by cell, and far shorter where ε or μ is below 1.

    Corrections that count on the `boards` round them to slow the wave must name them.
    """
    highest = vacuum_limit(grid)
    faster = np.concatenate([scaling.places[scaling.factors < 1, 1:] for scaling in (permittivity, permeability)])
    if len(faster):
        low = np.maximum(faster.min(axis=0) - _MARGIN, 0)
        high = np.minimum(faster.max(axis=0) + _MARGIN + 2, grid.shape)
        highest = max(highest, _local_limit(grid, low, high, metal, permittivity, permeability, boards))
    return float(f"{_SAFETY * 2 / (LIGHT_SPEED * math.sqrt(highest)):.3e}")


def vacuum_limit(grid: Grid) -> float:
    """Return the largest k² of the empty grid: the sum of each axis's largest eigenvalue."""
    total = 0.0
    for lines in grid.lines:
        cells, duals = np.diff(lines), dual_cells(lines)
        diagonal = (np.append(1 / cells, 0) + np.append(0, 1 / cells)) / duals
        total += _largest(diagonal, 1 / (cells * np.sqrt(duals[1:] * duals[:-1])))
    return total


def _local_limit(
    grid: Grid,
    low: IntArray,
    high: IntArray,
    metal: IntArray,
    permittivity: Scaling,
    permeability: Scaling,
    boards: Sequence[Dielectric],
) -> float:
    """Return the largest k² of curl-curl in the block of nodes from `low` up to `high`, by Lanczos's method."""
    shape = tuple(high - low)
    lines = [axis_lines[first:last] for axis_lines, first, last in zip(grid.lines, low, high, strict=True)]
    unit = min(float(np.diff(axis_lines).min()) for axis_lines in lines)
    cells = np.ix_(*(np.append(np.diff(axis_lines), unit) / unit for axis_lines in lines))
    duals = np.ix_(*(dual_cells(axis_lines) / unit for axis_lines in lines))
    elastance, reluctance = np.zeros((2, 3, *shape), dtype=np.float32)
    filling = grid.permittivities(boards, np.ix_(*map(np.arange, low, high)))
    for axis in range(3):
        a, b = (axis + 1) % 3, (axis + 2) % 3
        area = filling * cells[a] * cells[b]
        for across in (a, b):
            area = (area + np.roll(area, 1, across)) / 2
        inside = tuple(slice(0 if other == axis else 1, -1) for other in range(3))
        elastance[axis][inside] = (cells[axis] / area)[inside]
        reluctance[axis] = duals[axis] / (cells[a] * cells[b])
    for field, places, factors in (
        (elastance, metal, np.full(len(metal), np.inf)),
        (elastance, permittivity.places, permittivity.factors),
        (reluctance, permeability.places, permeability.factors),
    ):
        within = ((places[:, 1:] >= low) & (places[:, 1:] < high)).all(axis=1)
        field[tuple((places[within] - np.append(0, low)).T)] /= factors[within]

    root = np.sqrt(elastance)
    vector = np.random.default_rng(0).standard_normal(root.shape, dtype=np.float32) * (root > 0)
    vector /= np.linalg.norm(vector)
    previous = np.zeros_like(vector)
    diagonal, beside = [], [0.0]
    for _ in range(_LANCZOS_STEPS):
        image = root * _curl(reluctance * _curl(root * vector, 1), -1)
        diagonal.append(float(np.vdot(vector, image)))
        image -= np.float32(diagonal[-1]) * vector + np.float32(beside[-1]) * previous
        beside.append(float(np.linalg.norm(image)))
        previous, vector = vector, image / np.float32(beside[-1])
    return _largest(np.array(diagonal), np.array(beside[1:-1])) / unit**2


def _curl(field: Field, direction: int) -> Field:
    """Return the curl by forward (+1) or backward (-1) differences. The block's outer edges hold no field."""
    result = np.zeros_like(field)
    for axis in range(3):
        for sign, along, component in ((1, (axis + 1) % 3, (axis + 2) % 3), (-1, (axis + 2) % 3, (axis + 1) % 3)):
            kept = tuple(
                (slice(-1) if direction > 0 else slice(1, None)) if other == along else slice(None)
                for other in range(3)
            )
            change = np.diff(field[component], axis=along)
            (np.add if sign > 0 else np.subtract)(result[axis][kept], change, out=result[axis][kept])
    return result


def _largest(diagonal: FloatArray, beside: FloatArray) -> float:
    last = len(diagonal) - 1
    return float(eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=(last, last))[0])
