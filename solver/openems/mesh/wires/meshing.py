"""Puts a scene's wires on the grid, and checks that the grid can hold them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from .....geometries.errors import InputError
from .....geometries.ndarrays import FloatArray, IntArray
from .....geometries.scene import Scene, Wire
from .....geometries.units import place
from ....job import Setup
from ....trust import Check
from ....wire_paths import Conductor, conductors_of
from ..model import Gap, Grid
from ..resolution import LEAST_CELL_IN_WIRE_RADII
from .cells import smallest_feature
from .gaps import WireGap, wire_gaps
from .graph import WireGraph
from .surroundings import Fit, Surroundings, nodes_apart
from .thin_wire import ThinWires, WireCorrection

# Radii over which the model was compared with NEC-2.
_THINNEST_IN_WAVELENGTHS = 1 / 3000
_THICKEST_IN_WAVELENGTHS = 1 / 100
_LEAST_CELLS_PER_BEND_RADIUS = 3.0
_MOST_MISMATCH = 0.05
# Seen against NEC-2, whose own segments move a straight wire as much. The second is at one cell to the bend radius.
_LENGTH_TOLERANCE = 0.002
_LENGTH_TOLERANCE_OF_BENDS = 0.16
# Bounds the error of top hats against a Galerkin moment method, at one cell to a spoke.
_LENGTH_TOLERANCE_OF_SPOKES = 0.018
_MOST_GAP_SHIFT_IN_WAVELENGTHS = 1 / 40
_FINER = 'set solver.accuracy = "fine", or a smaller solver.cell_size'


@dataclass(frozen=True, eq=False)
class MeshedWire:
    """One conductor. `gaps` holds its ports and loads, by their index among the scene's ports and then its loads."""

    graph: WireGraph
    gaps: dict[int, WireGap]
    correction: WireCorrection
    cell: float

    @property
    def length_tolerance(self) -> float:
        """The fraction within which the wire has its true electrical length."""
        conductor = self.graph.conductor
        spokes = (wire.path.length for wire in conductor.branches if wire.sides("tip") and wire.sides("junction"))
        return max(
            _LENGTH_TOLERANCE,
            _LENGTH_TOLERANCE_OF_BENDS * (self.cell / conductor.bend_radius) ** 2,
            _LENGTH_TOLERANCE_OF_SPOKES * float(self.graph.lengths.max()) / min(spokes, default=math.inf),
        )

    def gap(self, index: int, resistance: float) -> Gap:
        own, surplus = self.gaps[index], float(self.correction.surplus[list(self.gaps).index(index)])
        stairs, (start, stop) = self.graph.staircases[own.branch], self.graph.conductor.branches[own.branch].gaps[index]
        signs = stairs.signs[own.steps] * (1 if stop > start else -1)
        surplus = 0.0 if own.border is None else float(f"{surplus:.3g}")  # rounding keeps cache keys stable
        return Gap(stairs.edges[own.steps], signs, resistance, own.shares, surplus_capacitance=surplus)

    def pieces(self) -> Iterator[tuple[Wire, IntArray, FloatArray]]:
        """Yield a wire of the scene, edges of it, and the length for which each stands. Branches may share an edge."""
        for branch, stairs in self.graph.branches():
            owners = branch.wires_at(stairs.middles)
            for wire in {id(wire): wire for wire in owners}.values():
                own = np.array([owner is wire for owner in owners])
                yield wire, stairs.edges[own], np.diff(stairs.arcs)[own]


def fit_wires(conductors: Sequence[Conductor], grid: Grid, surroundings: Surroundings) -> Fit | None:
    """Return how well the grid keeps the wires in their places, or None if it cannot hold one."""
    graphs = [WireGraph.of(conductor, grid) for conductor in conductors]
    return None if any(_fault(graph, grid) for graph in graphs) else surroundings.fit(grid, graphs)


def mesh_wires(setup: Setup, grid: Grid) -> tuple[list[MeshedWire], list[Check]]:
    conductors = conductors_of(setup.scene)
    if not conductors:
        return [], []
    wavelength = LIGHT_SPEED / setup.frequencies[-1]
    over_ground = setup.scene.infinite_ground or any(conductor.grounded for conductor in conductors)
    graphs = [WireGraph.of(conductor, grid) for conductor in conductors]
    surroundings = Surroundings(setup.scene, conductors, wavelength)
    _refuse_shorts(setup.scene, grid, graphs, surroundings, over_ground)
    # Dispersion grows as the square of the frequency, so this leaves as much at either end of the band.
    frequency = math.hypot(setup.frequencies[0], setup.frequencies[-1]) / math.sqrt(2)
    thin_wires = ThinWires(grid, over_ground, 2 * math.pi * frequency / LIGHT_SPEED)
    meshed = [MeshedWire(graph, wire_gaps(graph), thin_wires.correction(graph), graph.cell(grid)) for graph in graphs]
    return meshed, _model_checks(meshed, wavelength) + surroundings.fit(grid, graphs).checks


def _model_checks(meshed: Sequence[MeshedWire], wavelength: float) -> list[Check]:
    conductors = [part.graph.conductor for part in meshed]
    cells = [part.cell for part in meshed]
    radii = np.concatenate([conductor.radii for conductor in conductors]) / wavelength
    outside = radii.min() < _THINNEST_IN_WAVELENGTHS
    cell_in_radii = np.divide(cells, [conductor.radii.max() for conductor in conductors])
    bend = np.divide(list(map(smallest_feature, conductors)), cells)
    return [
        Check.at_least(
            "cells_per_feature",
            bend,
            _LEAST_CELLS_PER_BEND_RADIUS,
            "cells",
            "Cells across the tightest bend radius, half the shortest wire, or a part that needs as many.",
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
        Check.at_most(
            "gap_shift",
            [0.0, *(gap.shift / wavelength for part in meshed for gap in part.gaps.values())],
            _MOST_GAP_SHIFT_IN_WAVELENGTHS,
            "wavelengths",
            "How far along its wire a port or load lies from its place.",
            "It is too near a junction of wires that part at a sharp angle: use a finer accuracy.",
        ),
    ]


def _fault(graph: WireGraph, grid: Grid) -> str:
    """Return why the grid cannot hold this conductor, if it cannot."""
    if (point := graph.lost_branch()) is not None:
        return f"the wire from {place(point)} is too short or too thick for the mesh. Change it, or {_FINER}."
    if (node := graph.short_circuit()) is not None:
        where = place(grid.coordinates(node[None])[0])
        return f"wires or turns are so close at {where} that they touch on the mesh. Move them apart, or {_FINER}."
    for index, gap in wire_gaps(graph).items():
        if not len(gap.steps):
            wire = graph.conductor.branches[gap.branch]
            where = place(wire.path.at(np.array(wire.gaps[index]))[0])
            return f"the port at {where} shares its cell with another. Move them apart, or {_FINER}."
    return ""


def _refuse_shorts(
    scene: Scene, grid: Grid, graphs: Sequence[WireGraph], surroundings: Surroundings, over_ground: bool
) -> None:
    for ours, theirs, gap, point in surroundings.close_pairs():
        pair = graphs[ours.conductor], graphs[theirs.conductor]
        elements = sorted({scene.ports[port].element + 1 for graph in pair for port in graph.conductor.ports})
        parts = "elements {} and {}".format(*elements) if len(elements) == 2 else "two wires"
        parts = f"solver: {parts} are so close at {place(point)}"
        if gap < LEAST_CELL_IN_WIRE_RADII * (ours.wire.radii.max() + theirs.wire.radii.max()):
            raise InputError(f"{parts} that no thin-wire model can part them. Move them apart.")
        if pair[0] is not pair[1] and not nodes_apart(*pair):
            raise InputError(f"{parts} that they touch on the mesh. Move them apart, or {_FINER}.")
    for graph in graphs:
        if fault := _fault(graph, grid):
            raise InputError(f"solver: {fault}")
        aloft = grid.coordinates(graph.nodes[~graph.marked("foot")])
        if over_ground and aloft[:, 2].min() <= 0:
            where = place(aloft[aloft[:, 2].argmin()])
            raise InputError(f"solver: a wire and the ground are too close at {where}. Raise the wire, or {_FINER}.")
