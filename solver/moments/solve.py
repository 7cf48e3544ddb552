"""Turns a setup and its drives into solutions, with their checks."""

import functools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import psutil
import shapely

from ...geometries.ndarrays import ComplexArray, FloatArray
from ..conductors import load_resistances
from ..currents import Currents, planes, records_currents
from ..farfield import CurrentSheet, Radiator, chebyshev_basis
from ..job import Drive, Periodic, Setup
from ..scan_response import ScanResponse
from ..solution import Solution
from ..trust import Check, power_balance
from .checks import macro_basis, mesh_change, reciprocity, reduced_sweep
from .finite import FiniteArray, MeshedArray
from .infinite import InfiniteArray, first_samples, steerings
from .kernels import wavenumber_at
from .periodic import MeshedCell
from .surface_currents import densities

VERSION = "moment method 1"
MESH_CHECKS = 5  # frequencies at most
_BOARD_NOTE = " The endless board's share (loss and surface waves) is taken as the remainder, so only an excess shows."


@functools.lru_cache(maxsize=4)
def meshed(setup: Setup, coarser: bool = False) -> MeshedArray | MeshedCell:
    """Return the setup's mesh, or raise `InputError` for what the method cannot model."""
    options = setup.frequencies[-1], setup.accuracy, setup.cell_size
    if setup.periodic is None:
        return MeshedArray.of(setup.scene, *options, coarser=coarser)
    return MeshedCell.of(setup.scene, setup.periodic.steps, *options, coarser=coarser)


def solve_drives(setup: Setup, drives: Sequence[Drive], tick: Callable[[], None] = lambda: None) -> list[Solution]:
    """Solve every port once, and superpose each drive. `tick` is called now and then."""
    began, fine, coarse = time.perf_counter(), meshed(setup), meshed(setup, True)
    if isinstance(fine, MeshedCell) and isinstance(coarse, MeshedCell) and setup.periodic:
        solutions = _solve_cell(setup, setup.periodic, drives, InfiniteArray(fine, tick), InfiniteArray(coarse, tick))
    else:
        assert isinstance(fine, MeshedArray)
        assert isinstance(coarse, MeshedArray)
        solutions = _solve_array(setup, drives, fine, coarse, tick)
    seconds, memory = (time.perf_counter() - began) / len(drives), psutil.Process().memory_info().rss
    return [
        replace(solution, cells=fine.unknowns, seconds=seconds, stepping_seconds=seconds, peak_memory=memory)
        for solution in solutions
    ]


def _solve_array(
    setup: Setup, drives: Sequence[Drive], fine: MeshedArray, coarse: MeshedArray, tick: Callable[[], None]
) -> list[Solution]:
    frequencies, patterns, metal = np.array(setup.frequencies), _pattern_rows(setup), fine.metal
    array = FiniteArray(fine, tick)
    compared = _compared_rows(setup)
    sweep = array.sweep(frequencies, patterns, compared)
    s, places, on_grid = sweep.s, array.places, [array.moments(currents) for currents in sweep.patterns]
    through = np.reshape([currents.through for currents in sweep.patterns], (-1, len(metal.lumped), len(s[0])))
    heating = np.reshape(list(map(array.in_metal, sweep.patterns, frequencies[patterns])), (-1, *s.shape[1:]))
    del array
    # A wire is solved as a strip, whose density would mean little.
    blank = Currents.blank(setup) if records_currents(setup) and not setup.scene.wires else None
    on_sheets = (
        None
        if blank is None
        else densities(blank, shapely.union_all([*planes(setup.scene).values()]), fine, sweep.patterns)
    )
    shared = (
        reciprocity(s[compared] - np.swapaxes(s[compared], 1, 2)),
        mesh_change(
            s[compared], FiniteArray(coarse, tick).sweep(frequencies[compared]).s, frequencies[compared], setup.accuracy
        ),
        *([] if sweep.sweep_error is None else [reduced_sweep(sweep.sweep_error)]),
        *([] if len(fine.copies) == 1 else [macro_basis(sweep.current_error)]),
    )
    top = wavenumber_at(frequencies[-1])
    (xs, onto_x), (ys, onto_y) = (chebyshev_basis(along, top) for along in places.T)
    board = metal.layers if metal.layers.thickness else None
    resistances = load_resistances(setup.scene.loads, frequencies[patterns])
    solutions = []
    for drive in drives:
        incident = drive.waves(frequencies)
        reflected, waves = np.einsum("fij,fj->fi", s, incident), incident[patterns]
        moments = np.zeros((len(patterns), 4, len(xs), len(ys)), dtype=np.complex128)
        for index, wave in enumerate(waves):
            moments[index, :2] = (onto_x * (on_grid[index] @ wave)[:, None]) @ onto_y.T
        sheets = (CurrentSheet(2, metal.z, xs, ys, moments),) if patterns else ()
        radiator = Radiator(frequencies[patterns], sheets, setup.scene.infinite_ground, board)
        radiated = radiator.radiated_power()
        through_loads = np.einsum("flp,fp->fl", through[:, len(s[0]) :], waves)
        in_loads = np.sum(np.abs(through_loads) ** 2 * resistances, axis=1) / 2
        in_metal = _watts(heating, waves)
        in_board, power = _balance(radiated + in_loads + in_metal, waves, reflected[patterns], board is not None)
        solution = _solution(setup, incident, reflected, radiator, radiated, (*power, *shared))
        if blank is not None and on_sheets is not None:
            solution = replace(solution, currents=replace(blank, on_sheets=np.einsum("fsap,fp->fsa", on_sheets, waves)))
        solutions.append(replace(solution, load_power=in_loads, dielectric_power=in_board, metal_power=in_metal))
        tick()
    return solutions


def _solve_cell(
    setup: Setup, periodic: Periodic, drives: Sequence[Drive], array: InfiniteArray, coarse: InfiniteArray
) -> list[Solution]:
    frequencies, patterns = np.array(setup.frequencies), _pattern_rows(setup)
    theta, phi = np.transpose(periodic.scans)
    array.learn(steerings(first_samples(frequencies)[:, None], theta, phi))
    scans = [(array.sweep if periodic.resolved else array.at)(frequencies, *scan) for scan in periodic.scans]
    for frequency in frequencies[patterns].tolist() if periodic.planes else ():
        scans += array.cuts(frequency, periodic.planes)
    # The mesh is checked at the first scan and the widest.
    ends = sorted({0, int(np.abs(theta).argmax())})
    checked = frequencies[_compared_rows(setup), None], theta[ends], phi[ends]
    points = steerings(*checked)
    currents = [[array.currents(beam) for beam in point.with_opposite()] for point in points]
    asymmetries = [array.cell.asymmetry(point, both[0], both[-1]) for point, both in zip(points, currents, strict=True)]
    shared = (
        reciprocity(np.array(asymmetries)),
        mesh_change(array.at(*checked).s, coarse.at(*checked).s, checked[0], setup.accuracy),
        reduced_sweep(array.error),
    )
    every, first = ScanResponse.joined(scans), scans[0].rows(np.isin(scans[0].frequencies, frequencies))
    lossy = bool(array.cell.meshed.metal.layers.loss_tangent)
    solutions = []
    for drive in drives:
        waves = drive.waves(every.frequencies)
        returned = np.einsum("fij,fj->fi", every.s, waves)
        _, power = _balance(_watts(every.radiated + every.in_loads + every.in_metal, waves), waves, returned, lossy)
        incident = drive.waves(frequencies)
        reflected = np.einsum("fij,fj->fi", first.s, incident)
        parts = first.radiated, first.in_loads, first.in_metal
        radiated, in_loads, in_metal = (_watts(part, incident)[patterns] for part in parts)
        in_board, _ = _balance(radiated + in_loads + in_metal, incident[patterns], reflected[patterns], lossy)
        radiator = Radiator(frequencies[patterns], (), setup.scene.infinite_ground)
        solution = _solution(setup, incident, reflected, radiator, radiated, (*power, *shared))
        solutions.append(
            replace(solution, load_power=in_loads, dielectric_power=in_board, metal_power=in_metal, scans=tuple(scans))
        )
    return solutions


def _solution(
    setup: Setup,
    incident: ComplexArray,
    reflected: ComplexArray,
    radiator: Radiator,
    radiated: FloatArray,
    checks: tuple[Check, ...],
) -> Solution:
    return Solution(
        frequencies=np.array(setup.frequencies),
        impedances=np.array([port.impedance for port in setup.scene.ports]),
        incident=incident,
        reflected=reflected,
        radiator=radiator,
        radiated_power=radiated,
        checks=checks,
        solver_version=VERSION,
        cells=0,
        steps=0,
        seconds=0.0,
        stepping_seconds=0.0,
        peak_memory=0,
    )


def _balance(
    spent: FloatArray, incident: ComplexArray, reflected: ComplexArray, board_takes: bool
) -> tuple[FloatArray, list[Check]]:
    """Return the watts that the board takes, and the check on the power."""
    accepted = np.sum(np.abs(incident) ** 2 - np.abs(reflected) ** 2, axis=1) / 2
    in_board = np.maximum(accepted - spent, 0) * board_takes
    checks = [power_balance(spent + in_board, incident, reflected)] if len(spent) else []
    return in_board, [replace(check, detail=check.detail + _BOARD_NOTE * board_takes) for check in checks]


def _watts(fractions: ComplexArray, waves: ComplexArray) -> FloatArray:
    return np.asarray(np.einsum("fi,fij,fj->f", waves.conj(), fractions, waves).real / 2)


def _pattern_rows(setup: Setup) -> list[int]:
    return [int(np.abs(np.subtract(setup.frequencies, wanted)).argmin()) for wanted in setup.pattern_frequencies]


def _compared_rows(setup: Setup) -> list[int]:
    """Return where the mesh is checked: at the top of the band, and at pattern frequencies spread below it."""
    rows = sorted({*_pattern_rows(setup), len(setup.frequencies) - 1})
    return [rows[math.ceil(place)] for place in np.linspace(0, len(rows) - 1, min(len(rows), MESH_CHECKS))]
