"""How fine the mesh is at each accuracy, and the cell that a wire needs."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...job import Accuracy
from ...polyline import Polyline


@dataclass(frozen=True)
class Resolution:
    """Cell counts are per shortest wavelength, unless named otherwise."""

    wire_cells: float
    cells_per_bend_radius: float
    cells_per_gap: float
    air_cells: float
    absorbing_layers: int
    clearance_in_wavelengths: float
    decay_db: float


RESOLUTIONS: dict[Accuracy, Resolution] = {
    "draft": Resolution(20, 3.5, 4, 15, 3, 0.2, -40.0),
    "standard": Resolution(28, 5.0, 4, 18, 3, 0.2, -50.0),
    "fine": Resolution(48, 9.0, 6, 28, 5, 0.3, -60.0),
}

# The thin-wire model needs the wire well inside its cell.
LEAST_CELL_IN_WIRE_RADII = 2.5
# Beyond this, the correction is strong enough to need more care.
THIN_WIRE_CELL_IN_RADII = 16.0
# Two staircases this many cells apart share no node, whichever way they run.
LEAST_CELLS_BETWEEN_WIRES = 2.0


def cell_ratio(accuracy: Accuracy, other: Accuracy) -> float:
    """Return how many times larger the cells are at `accuracy` than at `other`."""
    return RESOLUTIONS[other].wire_cells / RESOLUTIONS[accuracy].wire_cells


def wire_cell_size(path: Polyline, radius: float, wavelength: float, resolution: Resolution) -> float:
    """Return the cell that resolves the wavelength, the wire's length and bends, and the gap between its turns."""
    in_bends = path.bend_radius() / resolution.cells_per_bend_radius
    if THIN_WIRE_CELL_IN_RADII * radius < in_bends < wavelength:
        # A bend's error grows as the cell squared, times the correction, which goes as ln(cell / radius).
        in_bends *= math.sqrt(math.log(THIN_WIRE_CELL_IN_RADII) / math.log(in_bends / radius))
    cell = min(wavelength / resolution.wire_cells, in_bends, path.length / (2 * resolution.cells_per_bend_radius))
    cell = max(cell, LEAST_CELL_IN_WIRE_RADII * radius)
    return min(cell, _gap_to_itself(path, cell) / LEAST_CELLS_BETWEEN_WIRES)


def _gap_to_itself(path: Polyline, cell: float) -> float:
    """Return the least distance between parts of the wire that are far apart along it, if it is a few cells."""
    reach = LEAST_CELLS_BETWEEN_WIRES * cell
    arcs = np.linspace(0, path.length, math.ceil(4 * path.length / cell) + 1)
    points = path.at(arcs)
    first, second = KDTree(points).query_pairs(reach, output_type="ndarray").T
    apart = np.abs(arcs[first] - arcs[second]) > 2 * reach
    return float(np.linalg.norm(points[first[apart]] - points[second[apart]], axis=1).min(initial=math.inf))
