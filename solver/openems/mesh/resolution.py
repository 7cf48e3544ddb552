"""How fine the mesh is at each accuracy."""

from dataclasses import dataclass

from ...job import Accuracy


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

# The absorber's steps are multiples of the last cell of air, and are fitted for this many cells to a wavelength. At 15
# its deepest steps are too long for a head-on wave: 5% of it comes back, and raises a dipole's resistance by 3%.
LEAST_MARGIN_CELLS = 18
# The thin-wire model needs the wire well inside its cell.
LEAST_CELL_IN_WIRE_RADII = 2.5
# Beyond this, the correction is strong enough to need more care.
THIN_WIRE_CELL_IN_RADII = 16.0
# Two staircases this many cells apart share no node, whichever way they run.
LEAST_CELLS_BETWEEN_WIRES = 2.0


def cell_ratio(accuracy: Accuracy, other: Accuracy) -> float:
    """Return how many times larger the cells are at `accuracy` than at `other`."""
    return RESOLUTIONS[other].wire_cells / RESOLUTIONS[accuracy].wire_cells
