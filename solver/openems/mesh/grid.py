"""The graded grid round a scene, with room for the far-field box and the absorbing layers."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ....geometries.ndarrays import FloatArray
from ....geometries.posts import without_vias
from ....geometries.scene import Scene
from ...job import Setup
from ...wire_paths import Conductor, conductors_of
from .lines import GROWTH, Run, inner_lines, outward_cells
from .model import BOX_INSET, Boundary, Grid
from .printed.sizes import Printed, printed_metal
from .resolution import LEAST_MARGIN_CELLS, RESOLUTIONS
from .sheets.edges import GROWTH_FROM_SHEETS, cell_on_feeds, has_only_plates, sheet_cell_size
from .stability import vacuum_limit
from .wires.cells import limited, own_cells, refined
from .wires.meshing import fit_wires
from .wires.surroundings import Surroundings
from .wires.wire_lines import wire_lines

# In a wide band, the clearance is measured against a fraction of the longest wavelength instead. A short wire needs
# more, since the absorber's effect on its near field shows in so small a resistance.
_FRACTION_OF_LONGEST_WAVELENGTH, _FRACTION_FOR_WIRES = 0.4, 2 / 3
_MOST_REFINEMENTS = 9
_MOST_EXTRA_WORK = 20.0


@functools.lru_cache(maxsize=8)
def build_grid(setup: Setup) -> Grid:
    """Return the grid. Each wire gets lines of its own where it stands, so that no element moves to suit the mesh.

    Where the wires still lie off their places, or crowd each other, the axes at fault are refined. If that cannot mend
    them at a bearable cost, the first grid that holds them is returned, and its checks fail.
    """
    printed = printed_metal(setup)
    if printed:
        setup = replace(setup, scene=without_vias(setup.scene, printed.posts))
    wires, wavelength = conductors_of(setup.scene), LIGHT_SPEED / setup.frequencies[-1]
    if setup.cell_size or not wires:
        return _grid(setup, printed, wires, np.full((len(wires), 3), setup.cell_size or 0.0), 0.0)
    resolution = RESOLUTIONS[setup.accuracy]
    surroundings = Surroundings(setup.scene, wires, wavelength)
    own = own_cells(wires, wavelength, resolution)[:, None]

    def grid_of(cells: FloatArray) -> Grid:
        # The field in a narrow gap is strong, so the clearance counts from where the cells have grown back.
        return _grid(setup, printed, wires, cells, float((own - cells).max()) / (GROWTH - 1))

    cells = limited(wires, own, surroundings.gaps_by_axis() / resolution.cells_per_gap)
    grid = first = grid_of(cells)
    holding: list[tuple[bool, Grid]] = []
    for _ in range(_MOST_REFINEMENTS):
        fit = fit_wires(wires, grid, surroundings)
        if fit and not fit.coarse_axes.any():
            return grid
        holding += [(all(check.passed for check in fit.checks), grid)] if fit else []
        cells = refined(wires, cells, fit.coarse_axes if fit else np.ones(3, dtype=np.bool_))
        grid = grid_of(cells)
        if _work(grid) > _MOST_EXTRA_WORK * _work(first):
            break
    return max(holding, key=lambda tried: tried[0], default=(False, first))[1]


def _work(grid: Grid) -> float:
    """Return a measure of the cells times the time steps."""
    return math.prod(grid.shape) * math.sqrt(vacuum_limit(grid))


def _grid(
    setup: Setup, printed: Printed | None, wires: Sequence[Conductor], cells: FloatArray, more_clearance: float
) -> Grid:
    """Return the grid on which the wires have `cells`, shaped (wire, axis)."""
    scene, resolution = setup.scene, RESOLUTIONS[setup.accuracy]
    wavelength = LIGHT_SPEED / setup.frequencies[-1]
    air_cell = wavelength / max(resolution.air_cells, LEAST_MARGIN_CELLS)
    inner_cell = (
        wavelength / resolution.air_cells / math.sqrt(max((box.permittivity for box in scene.dielectrics), default=1.0))
    )
    sheet_cell = sheet_cell_size(scene, setup.accuracy) if (scene.sheets or scene.walls) and not printed else math.inf
    inner_cell = printed.largest if printed else inner_cell
    if math.isfinite(sheet_cell):
        sheet_cell = setup.cell_size or cell_on_feeds(scene, min(sheet_cell, inner_cell))
    fraction = _FRACTION_FOR_WIRES if wires else _FRACTION_OF_LONGEST_WAVELENGTH
    clearance = more_clearance + resolution.clearance_in_wavelengths * max(
        wavelength, fraction * LIGHT_SPEED / setup.frequencies[0]
    )

    lines = []
    for axis in range(3):
        finest = min(sheet_cell, inner_cell, *cells[:, axis])
        planes = _planes(replace(scene, sheets=()) if printed else scene, axis)
        runs, on_wires = wire_lines(wires, axis, cells[:, axis], planes)
        if axis < 2 and math.isfinite(sheet_cell):
            low, high = replace(scene, dielectrics=()).bounds()[:, axis] + [-sheet_cell, sheet_cell]
            runs, on_wires = [Run.over(low, high, sheet_cell)], []
            # A board's edge gets a line only where that leaves the sheets' lattice alone.
            edges = (corner[axis] for box in scene.dielectrics for corner in (box.low, box.high))
            planes = [edge for edge in edges if not low - 2 * sheet_cell < edge < high + 2 * sheet_cell]
        own, fixed = (
            printed.lines(axis, planes) if printed else ([], [Run(at, finest, 0) for at in sorted(set(planes))])
        )
        growth = GROWTH_FROM_SHEETS[setup.accuracy] if axis == 2 and math.isfinite(sheet_cell) else GROWTH
        inner = inner_lines([*runs, *own], fixed + on_wires, inner_cell, growth)
        grounded = axis == 2 and scene.infinite_ground
        if grounded:
            inner = inner[inner >= 0]
        ends = np.diff(inner)[[0, -1]] if len(inner) > 1 else np.full(2, finest / growth)
        below, above = (
            _margin(max(float(end), finest / growth), air_cell, clearance, resolution.absorbing_layers, growth)
            for end in ends
        )
        lines.append(np.concatenate([[] if grounded else inner[0] - below[::-1], inner, inner[-1] + above]))

    boundaries: list[Boundary] = ["absorbing"] * 6
    if scene.infinite_ground:
        boundaries[4] = "electric"
    return Grid((lines[0], lines[1], lines[2]), tuple(boundaries), resolution.absorbing_layers)


def _planes(scene: Scene, axis: int) -> list[float]:
    """Return the coordinates that need a line of their own."""
    planes = [corner[axis] for box in scene.dielectrics for corner in (box.low, box.high)]
    if axis == 2:
        planes += [0.0] * scene.infinite_ground + [sheet.z for sheet in scene.sheets]
        return planes + [z for wall in scene.walls for z in (wall.bottom, wall.top)]
    outlines = [sheet.outline for sheet in scene.sheets] + [wall.path for wall in scene.walls]
    if has_only_plates(scene):  # lines for every rim of an uneven array would leave slivers between them
        outlines = [tuple(point for outline in outlines for point in outline)]
    return planes + [extreme(point[axis] for point in outline) for outline in outlines for extreme in (min, max)]


def _margin(last_cell: float, air_cell: float, clearance: float, layers: int, growth: float) -> FloatArray:
    """Return the distances from the last inner line to those outside it, the absorbing layers included."""
    cells = outward_cells(last_cell, air_cell, clearance, BOX_INSET + 3, growth)
    return np.cumsum(np.append(cells, np.full(layers, cells[-1])))
