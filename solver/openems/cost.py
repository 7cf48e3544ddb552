"""What a solve will cost, from its grid alone."""

import functools
import math

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ..backend import Cost
from ..job import Setup, SolveJob
from .axes import axis_shift, shifted_grid
from .csx import dump_spacing
from .dumps import box_faces
from .losses import dumped_nodes
from .mesh.grid import build_grid
from .mesh.model import Grid
from .mesh.stability import vacuum_limit
from .mirror import is_own_mirror_image, upper_grid
from .timing import stop_count, stops

# Measured with openEMS 0.0.35 on one core of an AMD EPYC.
_BASE_BYTES = 85e6
_BYTES_PER_CELL = 70
_BYTES_PER_ABSORBING_CELL = 80
_START_SECONDS = 1.0
_SET_UP_SECONDS_PER_CELL = 15e-6  # with reading the fields back
_SET_UP_SECONDS_PER_CELL_AND_SOURCE = 1e-7
_SECONDS_PER_CELL_STEP = 6e-9
_SECONDS_PER_ABSORBING_CELL_STEP = 17e-9
_SUB_CELL_SLOWING = 1.25
# With fewer cells each, threads spend their time waiting for one another at every step.
_CELLS_PER_THREAD = 150_000
_USUAL_STOP = 1
# Waves that are trapped among spirals leak away slowly.
_USUAL_STOP_OF_SHEET_ARRAYS = 5

_WINDOW_BUDGET_BYTES = 250e6
# A solve that outlasts its windows starts again.
_LEAST_WINDOWS, _MOST_WINDOWS = 7, 14


def estimate(job: SolveJob) -> Cost:
    grid, time_step = _grid_and_time_step(job.setup)
    cells = math.prod(grid.shape)
    layers = np.reshape([boundary == "absorbing" for boundary in grid.boundaries], (3, 2)).sum(axis=1)
    absorbing = cells - int(np.prod(grid.shape - layers * (grid.absorbing_layers + 1)))
    steps = stops(job, time_step, _usual_stop(job.setup), 1)[0].step
    sources = int(np.count_nonzero(job.drive.amplitudes)) * (2 if any(job.drive.delays) else 1)
    set_up = cells * (_SET_UP_SECONDS_PER_CELL + sources * _SET_UP_SECONDS_PER_CELL_AND_SOURCE)
    stepping = steps * (cells * _SECONDS_PER_CELL_STEP + absorbing * _SECONDS_PER_ABSORBING_CELL_STEP)
    memory = _BASE_BYTES + cells * _BYTES_PER_CELL + absorbing * _BYTES_PER_ABSORBING_CELL
    memory += window_count(job.setup, grid) * _window_bytes(job.setup, grid)
    return Cost(cells, steps, round(memory), _START_SECONDS + set_up + stepping, max(1, cells // _CELLS_PER_THREAD))


def window_count(setup: Setup, grid: Grid) -> int:
    """Return how many stops one run of the worker offers. Each needs its own copy of the field dumps."""
    affordable, least = _WINDOW_BUDGET_BYTES // max(_window_bytes(setup, grid), 1), _usual_stop(setup) + 3
    return min(int(np.clip(affordable, max(least, _LEAST_WINDOWS), _MOST_WINDOWS)), stop_count(setup))


def _usual_stop(setup: Setup) -> int:
    sheet_array = not setup.scene.wires and any(port.element for port in setup.scene.ports)
    return min(_USUAL_STOP_OF_SHEET_ARRAYS if sheet_array else _USUAL_STOP, stop_count(setup) - 1)


@functools.lru_cache(maxsize=8)
def _grid_and_time_step(setup: Setup) -> tuple[Grid, float]:
    whole = build_grid(setup)
    grid = upper_grid(whole) if is_own_mirror_image(setup.scene) else whole
    time_step = 2 / (LIGHT_SPEED * math.sqrt(vacuum_limit(whole))) / _SUB_CELL_SLOWING
    return shifted_grid(grid, axis_shift(grid)), time_step


def _window_bytes(setup: Setup, grid: Grid) -> float:
    if not setup.pattern_frequencies:
        return 0.0
    spacing = dump_spacing(setup.pattern_frequencies[-1])
    # Where there is loss, the field is kept on every edge, as complex floats.
    total = 24.0 * dumped_nodes(setup.scene, build_grid(setup))
    for face in box_faces(grid):
        spans = [np.diff(lines[low : high + 1]) for lines, low, high in zip(grid.lines, *face.corners, strict=True)]
        x, y, z = (1 + float(np.sum(1 / np.maximum(spacing // cells, 1))) for cells in spans)
        # openEMS allocates each row along z by itself: six components of complex float.
        total += 6 * x * y * (8 + max(32, 8 * z + 16))
    return total * len(setup.pattern_frequencies)
