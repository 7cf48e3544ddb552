"""Meshes a scene, and checks the mesh before anything is solved."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ....geometries.errors import InputError
from ....geometries.ndarrays import IntArray
from ....geometries.posts import without_vias
from ....geometries.scene import Dielectric, Point
from ...job import Setup
from ...trust import Check
from .grid import build_grid
from .loading import with_circuits
from .metal_loss import damping_capacitances, metal_resistances, via_pieces
from .model import Gap, Grid, MeshedScene, Resistances, Scaling
from .printed.meshing import mesh_printed
from .printed.sizes import printed_metal
from .sheets.edges import mesh_sheets
from .stability import time_step
from .wires.meshing import MeshedWire, mesh_wires
from .wires.staircase import Staircase

_LEAST_CELLS_PER_WAVELENGTH = 10.0
_STIFF = 50  # times its own capacitance, with which an edge moves the stable time step by less than 1%


@functools.lru_cache(maxsize=8)
def mesh(setup: Setup) -> MeshedScene:
    """Return the meshed scene, or raise InputError if the mesh would break or short a conductor."""
    printed, grid = printed_metal(setup), build_grid(setup)
    scene = without_vias(setup.scene, printed.posts) if printed else setup.scene
    wavelength = LIGHT_SPEED / setup.frequencies[-1]
    wires, wire_checks = mesh_wires(replace(setup, scene=scene), grid)
    conductors = [wire.graph.edges for wire in wires]
    permittivities = [wire.correction.permittivity for wire in wires]
    permeabilities = [wire.correction.permeability for wire in wires]
    checks = [_wavelength_check(setup, grid, wavelength), *wire_checks]
    sheet_ports: Mapping[int, Gap] = {}
    sheet_loads: Mapping[int, Gap] = {}
    if scene.sheets or scene.walls:
        sheets = mesh_printed(printed, scene, grid) if printed else mesh_sheets(scene, grid, wavelength)
        conductors.append(sheets.metal)
        permittivities.append(sheets.permittivity)
        permeabilities.append(sheets.permeability)
        checks += sheets.checks
        sheet_ports, sheet_loads = sheets.ports, sheets.loads

    ports = tuple(
        sheet_ports.get(index) or _gap(index, port.start, port.stop, port.impedance, wires, grid)
        for index, port in enumerate(scene.ports)
    )
    loads = tuple(
        sheet_loads.get(index) or _gap(len(ports) + index, load.start, load.stop, load.resistance, wires, grid)
        for index, load in enumerate(scene.loads)
    )
    gaps = grid.numbers(np.concatenate([gap.edges for gap in ports + loads]))
    metal = grid.places(np.setdiff1d(grid.numbers(np.concatenate(conductors)), gaps))
    permittivity, permeability = _combined(permittivities, grid), _combined(permeabilities, grid)
    pieces = [piece for wire in wires for piece in wire.pieces()]
    sheet_edges = np.concatenate([metal[:0], *conductors[len(wires) :]])
    pieces += via_pieces(printed.posts if printed else (), grid, sheet_edges)
    on_edges, on_faces = metal_resistances(scene, grid, pieces, sheet_edges, setup.mid_band)
    in_gaps = np.isin(grid.numbers(on_edges.places), gaps)
    meshed = MeshedScene(
        grid=grid,
        metal=metal,
        permittivity=permittivity,
        permeability=permeability,
        dielectrics=scene.dielectrics,
        ports=ports,
        loads=loads,
        time_step=_time_step(grid, metal, on_edges, permittivity, permeability, scene.dielectrics if printed else ()),
        checks=tuple(checks),
        length_tolerance=max((wire.length_tolerance for wire in wires), default=0.0),
        edge_resistances=on_edges.where(~in_gaps),
        face_resistances=on_faces,
    )
    return with_circuits(meshed, setup, on_edges.where(in_gaps))


def _time_step(
    grid: Grid,
    metal: IntArray,
    lossy: Resistances,
    permittivity: Scaling,
    permeability: Scaling,
    boards: Sequence[Dielectric],
) -> float:
    """A conductance does nothing to the fastest mode, so an edge of poor metal is as free as one in the air."""
    step = time_step(grid, metal, permittivity, permeability, boards)
    free = lossy.places[damping_capacitances(lossy, step) < _STIFF * grid.vacuum_capacitances(lossy.places)]
    if not len(free):
        return step
    return time_step(grid, metal[~np.isin(grid.numbers(metal), grid.numbers(free))], permittivity, permeability, boards)


def _gap(index: int, start: Point, stop: Point, resistance: float, wires: Sequence[MeshedWire], grid: Grid) -> Gap:
    """Return the port or load that is number `index` of them all."""
    for meshed in wires:
        if index in meshed.gaps:
            return meshed.gap(index, resistance)
    ends = grid.coordinates(grid.nearest_nodes(np.array([start, stop])))
    if np.array_equal(ends[0], ends[1]):
        raise InputError(f"solver: a port or load {math.dist(start, stop) * 1e3:.3g} mm long is less than a cell.")
    stairs = Staircase.between(ends, grid)
    return Gap(stairs.edges, stairs.signs, resistance)


def _combined(scalings: Sequence[Scaling], grid: Grid) -> Scaling:
    """Return one factor for each place. Corrections that meet multiply. Rounding keeps cache keys stable."""
    numbers, owner = np.unique(grid.numbers(np.concatenate([part.places for part in scalings])), return_inverse=True)
    logarithms = np.bincount(owner, np.log(np.concatenate([part.factors for part in scalings])), len(numbers))
    return Scaling(grid.places(numbers), np.exp(np.round(logarithms, 3)))


def _wavelength_check(setup: Setup, grid: Grid, wavelength: float) -> Check:
    cells = wavelength / max(float(np.diff(lines).max()) for lines in grid.lines)
    for box in setup.scene.dielectrics:
        for lines, low, high in zip(grid.lines, box.low, box.high, strict=True):
            inside = np.diff(lines)[(lines[1:] > low + 1e-9) & (lines[:-1] < high - 1e-9)]
            cells = min(cells, wavelength / math.sqrt(box.permittivity) / float(inside.max()))
    return Check.at_least(
        "cells_per_wavelength",
        cells,
        _LEAST_CELLS_PER_WAVELENGTH,
        "cells",
        "Cells in the shortest wavelength, where the mesh is coarsest.",
        "Use a finer mesh or lower the top of the band.",
    )
