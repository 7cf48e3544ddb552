"""Regular grids of elements."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from arraysmith.geometries.layout import Layout

Lattice = Literal["square", "triangular"]


def grid(
    columns: int,
    rows: int,
    spacing: float,
    lattice: Lattice = "square",
    *,
    row_spacing: float | None = None,
    passive_border: int = 0,
    connected: bool = False,
) -> Layout:
    """Return rows along x, from the lowest y up, centred on the origin. The outer `passive_border` layers are not fed.

    A triangular lattice shifts every other row by half a spacing, and leaves the middle row unshifted.
    """
    row, column = np.divmod(np.arange(rows * columns), columns)
    x = (column - (columns - 1) / 2) * spacing
    if lattice == "triangular":
        x = x + (row - rows // 2) % 2 * spacing / 2
    between_rows = row_spacing or spacing * (math.sqrt(3) / 2 if lattice == "triangular" else 1)
    depth = np.minimum.reduce([row, column, rows - 1 - row, columns - 1 - column])
    return replace(
        Layout.at(np.column_stack([x, (row - (rows - 1) / 2) * between_rows])),
        groups=tuple("passive" if layer < passive_border else "main" for layer in depth),
        connected=connected,
    )
