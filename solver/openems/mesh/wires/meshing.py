"""Puts a scene's wires on the grid, and checks that the grid can hold them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from .....geometries.errors import InputError
from ....job import Setup
from ....trust import Check
from ..model import Grid
from ..resolution import LEAST_CELL_IN_WIRE_RADII
from .path import WirePath, wire_paths
from .staircase import Staircase
from .surroundings import Surroundings, nodes_apart
from .thin_wire import ThinWires, WireCorrection

# Radii over which the model was compared with NEC-2.
_THINNEST_IN_WAVELENGTHS = 1 / 3000
_THICKEST_IN_WAVELENGTHS = 1 / 100
_LEAST_CELLS_PER_BEND_RADIUS = 3.0
_MOST_MISMATCH = 0.05
# Seen against NEC-2, whose own segments move a straight wire as much. The second is at one cell to the bend radius.
_LENGTH_TOLERANCE = 0.002
_LENGTH_TOLERANCE_OF_BENDS = 0.16


@dataclass(frozen=True, eq=False)
class MeshedWire:
    wire: WirePath
    stairs: Staircase
    correction: WireCorrection
    cell: float

    @property
    def length_tolerance(self) -> float:
        """The fraction within which the wire has its true electrical length."""
        return max(_LENGTH_TOLERANCE, _LENGTH_TOLERANCE_OF_BENDS * (self.cell / self.wire.path.bend_radius()) ** 2)


def mesh_wires(setup: Setup, grid: Grid) -> tuple[list[MeshedWire], list[Check]]:
    wires = wire_paths(setup.scene)
    if not wires:
        return [], []
    wavelength = LIGHT_SPEED / setup.frequencies[-1]
    over_ground = setup.scene.infinite_ground or any(wire.grounded for wire in wires)
    staircases = [Staircase.along(wire.path, grid, wire.grounded) for wire in wires]
    surroundings = Surroundings(setup.scene, wires, wavelength)
    _refuse_shorts(wires, grid, staircases, surroundings, over_ground)
    # Dispersion grows as the square of the frequency, so this leaves as much at either end of the band.
    frequency = math.hypot(setup.frequencies[0], setup.frequencies[-1]) / math.sqrt(2)
    thin_wires = ThinWires(grid, over_ground, 2 * math.pi * frequency / LIGHT_SPEED)
    meshed = []
    for wire, stairs in zip(wires, staircases, strict=True):
        cell = float(np.median(np.linalg.norm(np.diff(grid.coordinates(stairs.nodes), axis=0), axis=1)))
        meshed.append(MeshedWire(wire, stairs, thin_wires.correction(wire, stairs), cell))
    return meshed, _model_checks(meshed, wavelength) + surroundings.fit(grid, staircases).checks


def _model_checks(meshed: Sequence[MeshedWire], wavelength: float) -> list[Check]:
    wires = [part.wire for part in meshed]
    cells = [part.cell for part in meshed]
    radii = np.array([wire.radius for wire in wires]) / wavelength
    outside = radii.min() < _THINNEST_IN_WAVELENGTHS
    cell_in_radii = np.divide(cells, [wire.radius for wire in wires])
    bend = np.divide([min(wire.path.bend_radius(), wire.path.length / 2) for wire in wires], cells)
    return [
        Check.at_least(
            "cells_per_feature",
            bend,
            _LEAST_CELLS_PER_BEND_RADIUS,
            "cells",
            "Cells across the tightest bend radius or half the shortest wire.",
            "The wire is too thick for so small a shape: use a thinner wire or a finer accuracy.",
        ),
        (Check.at_least if outside else Check.at_most)(
            "wire_radius_validated",
            float(radii.min() if outside else radii.max()),
            _THINNEST_IN_WAVELENGTHS if outside else _THICKEST_IN_WAVELENGTHS,
            "wavelengths",
            "The wire's radius at the top of the band.",
            'The thin-wire model is not validated for this radius: confirm with cross_check = "nec2".',
        ),
        Check.at_least(
            "cell_per_wire_radius",
            cell_in_radii,
            0.85 * LEAST_CELL_IN_WIRE_RADII,
            "radii",
            "The cell beside a wire, which must enclose it.",
            "The wire is too thick for the mesh that its shape needs, so the thin-wire model does not hold.",
        ),
        Check.at_most(
            "thin_wire_mismatch",
            [part.correction.mismatch for part in meshed],
            _MOST_MISMATCH,
            "",
            "The worst error left in a wire's capacitance or inductance per length.",
            "The mesh cannot stand for this wire: use a finer accuracy.",
        ),
    ]


def _refuse_shorts(
    wires: Sequence[WirePath],
    grid: Grid,
    staircases: Sequence[Staircase],
    surroundings: Surroundings,
    over_ground: bool,
) -> None:
    remedy = 'Move them apart, or set solver.accuracy = "fine".'
    for number, (wire, stairs) in enumerate(zip(wires, staircases, strict=True), start=1):
        if len(stairs.nodes) < 3:
            raise InputError(f"solver: wire {number} is shorter than three cells. Use a finer mesh.")
        if over_ground and grid.coordinates(stairs.nodes[int(wire.grounded) :])[:, 2].min() <= 0:
            raise InputError(f"solver: wire {number} and the ground are too close for the mesh. {remedy}")
        if len(np.unique(stairs.nodes, axis=0)) < len(stairs.nodes):
            raise InputError(f"solver: a wire's turns are so close that they touch on the mesh. {remedy}")
    for first, second, gap in surroundings.close_pairs():
        parts = f"elements {first + 1} and {second + 1}"
        if gap < LEAST_CELL_IN_WIRE_RADII * (wires[first].radius + wires[second].radius):
            raise InputError(f"solver: {parts} are so close that no thin-wire model can part them. Move them apart.")
        if not nodes_apart(staircases[first], staircases[second]):
            raise InputError(f"solver: {parts} are so close that they touch on the mesh. {remedy}")
