"""A perfectly matched layer of few cells. A cell of openEMS's PML costs six plain ones, and its grading is fixed.

Each cell of a PML is a complex step, Δ·(1 + σ/jωε), and a few well-chosen steps reflect as little as many even ones
(Asvadurov et al., SIAM J. Numer. Anal. 41(1), 2003). openEMS takes σ from a cell's depth, so the lines as drawn set
each step's phase. An anisotropic material then stretches the coordinate, which sets the step's size.

`scripts/design_absorber.py` finds the steps. They are fitted to the field that comes back to a point source and its
neighbours, evanescent and grazing waves included, and to no antenna.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...geometries.ndarrays import FloatArray
from .mesh.model import Grid

# By the number of layers, from the inside out, in units of the last cell of air: each cell's width as drawn, and the
# widths that tangential E and tangential H find there.
LAYERS = {
    3: ((16.744, 12.965, 1.214), (1.316, 3.577, 3.538), (1.701, 2.845, 7.871)),
    5: ((6.107, 2.391, 2.640, 1.842, 4.797), (1.145, 3.162, 3.268, 4.664, 7.285), (1.453, 2.804, 3.540, 4.901, 6.225)),
}


@dataclass(frozen=True, eq=False)
class Stretch:
    """A box from `low` to `high`, with the diagonals of its relative permittivity and permeability.

    It `ends_z` if it lies in the layers of a side that is normal to z.
    """

    low: FloatArray
    high: FloatArray
    permittivity: FloatArray
    permeability: FloatArray
    ends_z: bool


def drawn_lines(grid: Grid, axis: int) -> FloatArray:
    """Return the lines that openEMS is given: the grid's own, but for those of the absorbing layers."""
    count, lines = grid.absorbing_layers, grid.lines[axis].copy()
    depths = np.cumsum(LAYERS[count][0])
    if grid.boundaries[2 * axis] == "absorbing":
        lines[:count] = lines[count] - (lines[count + 1] - lines[count]) * depths[::-1]
    if grid.boundaries[2 * axis + 1] == "absorbing":
        lines[-count:] = lines[-count - 1] + (lines[-count - 1] - lines[-count - 2]) * depths
    return lines


def stretches(grid: Grid) -> Iterator[Stretch]:
    """Yield the boxes that fill the layers. Where layers of several sides cross, their stretches multiply."""
    for slabs in product(*(_slabs(grid, axis) for axis in range(3))):
        low, high, electric, magnetic = np.transpose(slabs)
        if (electric != 1).any():
            along = electric * magnetic
            yield Stretch(low, high, electric.prod() / along, magnetic.prod() / along, bool(electric[2] != 1))


def _slabs(grid: Grid, axis: int) -> list[tuple[float, float, float, float]]:
    """Return the inside and each layer along an axis: its two ends, and its stretch for E and for H."""
    count, lines = grid.absorbing_layers, drawn_lines(grid, axis)
    drawn, electric, magnetic = np.array(LAYERS[count])
    below, above = (count * (boundary == "absorbing") for boundary in grid.boundaries[2 * axis : 2 * axis + 2])
    slabs = [(lines[below], lines[-1 - above], 1.0, 1.0)]
    for layer, stretch in enumerate(zip(electric / drawn, magnetic / drawn, strict=True)):
        if below:
            slabs.append((lines[count - layer - 1], lines[count - layer], *stretch))
        if above:
            slabs.append((lines[layer - count - 1], lines[layer - count], *stretch))
    return slabs
