"""The sub-cell model that makes a staircase of grid edges behave as a round wire of a given radius.

A line of conducting edges has a radius of about a fifth of a cell, and a staircase is longer than the wire that it
follows. So ε on the edges that leave each node, and μ on the faces round each edge, are scaled until the staircase
holds the true wire's charge at a given potential and links its flux at a given current. That makes capacitance and
inductance per unit length both right, whatever the radius, direction and cell size. For a wire along an axis it is
ε = 1/μ = (π/2) / ln(cell / radius), the modified medium of T. Noda and S. Yokoyama, "Thin wire representation in finite
difference time domain surge simulation", IEEE Trans. Power Delivery 17(3), 2002.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.constants import c as LIGHT_SPEED
from scipy.constants import epsilon_0, mu_0

from .....geometries.ndarrays import FloatArray, IntArray
from ....conductors import wire_impedance
from ..model import Grid, Scaling, dual_cells
from ..resolution import THIN_WIRE_CELL_IN_RADII
from ..stability import vacuum_limit
from .capacitance import match_capacitance
from .gaps import wire_gaps
from .graph import WireGraph
from .inductance import match_inductance
from .round_wire import RoundWire
from .staircase import Staircase
from .statics import ScreenedGrid

# Weak enough that the grid screens as free space does, and strong enough that only the wire's surroundings count.
_SCREENING_PER_CELL = 0.06
_SMOOTHING_IN_EDGES = {"thin": 1.5, "thick": 2.5}


@dataclass(frozen=True, eq=False)
class WireCorrection:
    """`mismatch` is the fraction by which charge or flux still misses the true wire's, over a few cells at worst.

    `surplus` holds the farads by which each of the conductor's gaps, in order, exceeds the true one.
    """

    permittivity: Scaling
    permeability: Scaling
    surplus: FloatArray
    mismatch: float

    def placed(self, corner: IntArray, cell: float) -> "WireCorrection":
        """Return the correction of a block that was measured in units of `cell`, and starts at the node `corner`."""
        shift = np.append(0, corner)
        return WireCorrection(
            Scaling(self.permittivity.places + shift, self.permittivity.factors),
            Scaling(self.permeability.places + shift, self.permeability.factors),
            self.surplus * epsilon_0 * cell,
            self.mismatch,
        )


class ThinWires:
    """Corrects the wires on one grid. Copies that lie alike on their lines are worked out once."""

    def __init__(self, grid: Grid, ground: bool, wavenumber: float) -> None:
        """With `ground`, the wires have an image in z = 0. Waves on them keep their speed best at `wavenumber`."""
        self._grid, self._ground, self._wavenumber = grid, ground, wavenumber
        self._duals = [dual_cells(lines) for lines in grid.lines]
        self._phase_per_step = 2 * wavenumber / math.sqrt(vacuum_limit(grid))
        self._known: dict[bytes, WireCorrection] = {}

    def correction(self, graph: WireGraph) -> WireCorrection:
        low, high = np.maximum(graph.nodes.min(axis=0) - 1, 0), graph.nodes.max(axis=0) + 1
        if self._ground:
            low[2] = np.abs(self._grid.lines[2]).argmin()
        lines = [self._grid.lines[axis][low[axis] : high[axis] + 1] for axis in range(3)]
        cell = max(float(np.median(self._duals[axis][graph.nodes[:, axis]])) for axis in range(3))
        origin = np.array([axis_lines[0] for axis_lines in lines])
        lines = [(axis_lines - axis_lines[0]) / cell for axis_lines in lines]
        local = WireGraph(
            replace(graph.conductor, branches=tuple(wire.in_units(origin, cell) for wire in graph.conductor.branches)),
            tuple(Staircase(stairs.nodes - low, stairs.arcs / cell) for stairs in graph.staircases),
        )
        internal = _internal_inductances(graph, self._wavenumber * LIGHT_SPEED) / cell
        facts = [*lines, internal, np.array([cell * self._wavenumber])]
        for wire, stairs in local.branches():
            facts += [wire.path.points.ravel(), wire.radii, stairs.nodes.ravel(), np.ravel(list(wire.gaps.values()))]
            facts.append(
                np.isin(list(wire.gaps), wire.blocking) + 2.0 * np.isin(list(wire.gaps), graph.conductor.ports)
            )
        key = np.round(np.concatenate(facts) * 1e4 + 0.123).astype(np.int64).tobytes()
        if key not in self._known:
            dispersion = _dispersion_factors(self._wavenumber * graph.lengths, self._phase_per_step)
            self._known[key] = _correct(lines, local, self._ground, dispersion, internal)
        return self._known[key].placed(low, cell)


def _internal_inductances(graph: WireGraph, omega: float) -> FloatArray:
    """Return the inductance over μ₀ of the flux inside each step's wire, which a perfect conductor does not have."""
    wires = [
        (one.radius, one.conductivity) for wire, stairs in graph.branches() for one in wire.wires_at(stairs.middles)
    ]
    per_metre = {wire: wire_impedance(*wire, omega / (2 * math.pi)).imag / (omega * mu_0) for wire in set(wires)}
    return np.asarray([per_metre[wire] for wire in wires] * graph.lengths)


def _dispersion_factors(phase_per_edge: FloatArray, phase_per_step: float) -> FloatArray:
    """Return the factor on both L and C of each edge with which a wave along the wire keeps the speed of light.

    It inverts the Yee grid's dispersion relation, sin(kΔ/2) / Δ = √(LC) sin(ωΔt/2) / Δt: see A. Taflove and
    S. C. Hagness, Computational Electrodynamics, chapter 4.
    """
    return np.asarray(np.sinc(phase_per_edge / (2 * math.pi)) / np.sinc(phase_per_step / (2 * math.pi)))


def _correct(
    lines: list[FloatArray],
    graph: WireGraph,
    ground: bool,
    dispersion: FloatArray,
    internal: FloatArray,
) -> WireCorrection:
    """Work in cells, on the block of `lines` that holds the conductor and its neighbouring nodes."""
    gaps, statics = wire_gaps(graph), ScreenedGrid(lines, _SCREENING_PER_CELL, ground)
    true = RoundWire(graph, gaps.values(), _SCREENING_PER_CELL, ground)
    # The thinner the wire, the stronger its correction, and the more it matters just where that lies.
    width = _SMOOTHING_IN_EDGES["thin" if THIN_WIRE_CELL_IN_RADII * graph.conductor.radii.max() < 1 else "thick"]
    permittivity, surplus, electric_miss = match_capacitance(statics, graph, gaps, true, dispersion, width)
    inductances = dispersion[:, None] * true.inductances + np.diag(internal)
    permeability, magnetic_miss = match_inductance(statics, graph, inductances, width)
    return WireCorrection(permittivity, permeability, surplus, max(electric_miss, magnetic_miss))
