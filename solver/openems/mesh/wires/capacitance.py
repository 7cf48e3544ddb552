"""Finds the factors on ε with which a staircase holds a round wire's charge.

Factors that swing from cell to cell shorten the time step, so what is missed is spread over `width` edges each way.
"""

from collections.abc import Mapping

import numpy as np

from .....geometries.ndarrays import FloatArray
from ..model import Scaling
from .gaps import WireGap
from .graph import WireGraph
from .round_wire import RoundWire
from .statics import ScreenedGrid, held_charges, incidence
from .tilt import Tilt, moments_of_nodes
from .trials import FACTOR_RANGE, ROUNDS, Averaging, gap_potential, level_potential

_UNIT = np.eye(3, dtype=np.int64)


class _Sleeve:
    """The edges that touch a conductor's nodes, but for those on the ground. `own` indexes the conductor's own."""

    def __init__(self, statics: ScreenedGrid, graph: WireGraph, averaged: Averaging) -> None:
        self._statics, block = statics, (3, *statics.shape)
        self.charged = ~graph.marked("foot")
        nodes = graph.nodes[self.charged]
        past_tips = np.vstack([stairs.edges_beyond(wire.sides("tip")) for wire, stairs in graph.branches()])
        touching = [np.insert(nodes - back * _UNIT[axis], 0, axis, axis=1) for axis in range(3) for back in (0, 1)]
        numbers = np.unique(np.ravel_multi_index(tuple(np.concatenate(touching).T), block))
        self.edges = np.column_stack(np.unravel_index(numbers, block))
        self.own, self._past_tips = (
            np.searchsorted(numbers, np.ravel_multi_index(tuple(edges.T), block)) for edges in (graph.edges, past_tips)
        )
        self.vacuum = statics.capacitances(self.edges)
        corners = self.edges[:, 1:]
        self._gradient = incidence([(corners + _UNIT[self.edges[:, 0]], 1), (corners, -1)], statics.shape)
        self._nodes = np.ravel_multi_index(tuple(nodes.T), statics.shape)
        self._owners = abs(self._gradient[:, self._nodes])
        # A node's charge leaves through these edges in parallel. A junction has few or none, and uses its neighbours'.
        bare = ~np.isin(np.arange(len(numbers)), self.own)
        self._levers = bare * statics.sides(self.edges)[np.arange(len(numbers)), self.edges[:, 0]]
        moments = moments_of_nodes(graph, statics.grid)[:, self.charged]
        self.tilt = Tilt(self.edges[:, 0], self._owners, moments, averaged)
        self.sideways = self._owners.T @ (self.vacuum * bare)
        crowded = self._owners.T @ bare < 4
        self.sideways[crowded] = 4 / 6 * (self._owners.T @ self.vacuum)[crowded]

    def factors(self, inverse: FloatArray) -> FloatArray:
        """Return ε on each edge from 1/ε at each node."""
        factors = self._owners.sum(axis=1) / (self._owners @ inverse)
        # Half of the edge that leads on from a tip lies along the wire's stub, and the other half in plain vacuum.
        factors[self._past_tips] = np.sqrt(factors[self._past_tips])
        return np.asarray(factors * self.tilt.factors)

    def charges(self, potentials: FloatArray, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the nodes' charges, and the flux along each edge times its length."""
        extra = self.vacuum * (factors - 1)
        charges, rises = held_charges(self._statics.potential, self._nodes, potentials, self._gradient, extra)
        return charges, -rises * self.vacuum * factors * self._levers

    def potentials(self, charges: FloatArray, inverse: FloatArray) -> FloatArray:
        """Return the nodes' potentials, nearly: the sleeve's elastance is taken to be in series with the grid's."""
        everywhere = np.zeros(self._gradient.shape[1])
        everywhere[self._nodes] = charges
        in_vacuum = self._statics.potential(everywhere)[self._nodes]
        return np.asarray(in_vacuum + charges * (inverse - 1) / self.sideways)


def match_capacitance(
    statics: ScreenedGrid,
    graph: WireGraph,
    gaps: Mapping[int, WireGap],
    true: RoundWire,
    dispersion: FloatArray,
    width: float,
) -> tuple[Scaling, FloatArray, float]:
    """Return the factors on ε with which the nodes hold the true charge times `dispersion`, and the fraction missed.

    Between them comes the capacitance that each gap has too much of, even with the least factor on its edges.
    """
    averaged, touching = Averaging.over_nodes(graph, gaps.values(), ~graph.marked("foot")), abs(graph.differences).T
    sleeve, branches = _Sleeve(statics, graph, averaged), graph.conductor.branches
    potentials = np.zeros(len(graph.nodes))
    potentials[graph.visits] = np.concatenate([level_potential(wire, stairs.arcs) for wire, stairs in graph.branches()])
    exact = true.by_node(true.charges(np.concatenate(list(map(level_potential, branches, true.places)))))
    wanted = (exact * (touching @ dispersion) / touching.sum(axis=1))[sleeve.charged]
    inverse = np.ones(len(wanted))
    for _ in range(ROUNDS):
        factors = sleeve.factors(inverse)
        found, flows = sleeve.charges(potentials[sleeve.charged], factors)
        sleeve.tilt.adjust(found, flows, factors, width)
        # Newton's step: the potential of the surplus charge is what the wanted charge must drop across the sleeve.
        step = averaged(sleeve.potentials(found - wanted, inverse), width) / averaged(wanted / sleeve.sideways, width)
        inverse = np.clip(inverse + step, *FACTOR_RANGE)

    # A volt across a gap stores the true energy once the gap's own edges make up the difference.
    missing, surplus = exact[sleeve.charged] - found, dict.fromkeys(gaps, 0.0)
    for index, gap in sorted(gaps.items(), reverse=True):  # ports last, as a load may share their edges
        if branches[gap.branch].stands_on_foot(index):
            continue
        everywhere = gap_potential(graph, gap)
        on_mesh, on_true = everywhere[sleeve.charged], _on_true_wire(graph, index, gap, true, everywhere)
        lacking = on_true @ true.charges(on_true) - on_mesh @ sleeve.charges(on_mesh, factors)[0]
        lacking -= on_mesh**2 @ missing  # what the rest of the wire lacks is not the gap's to make up
        steps = graph.steps_of(gap.branch).start + gap.steps
        edges, volts = sleeve.own[graph.steps[steps]], (graph.differences @ everywhere)[steps]
        needed = factors[edges] + lacking / (sleeve.vacuum[edges] @ volts**2)
        factors[edges] = np.maximum(needed, FACTOR_RANGE[0])
        surplus[index] = float((factors[edges] - needed) @ (sleeve.vacuum[edges] * gap.shares**2))
    worst = np.abs(averaged(wanted - found, 1.5 * width) / averaged(wanted, 1.5 * width)).max()
    return Scaling(sleeve.edges, factors), np.array(list(surplus.values())), float(worst)


def _on_true_wire(graph: WireGraph, index: int, gap: WireGap, true: RoundWire, on_nodes: FloatArray) -> FloatArray:
    """Return the nodes' potentials on the true wire's pieces, with the gap's volt in its true place."""
    parts = []
    for number, ((wire, stairs), places) in enumerate(zip(graph.branches(), true.places, strict=True)):
        along, rise = on_nodes[graph.visits[graph.visits_of(number)]], np.zeros(len(places))
        if number == gap.branch:
            along = along - np.bincount(gap.steps + 1, gap.shares, len(along)).cumsum()
            rise = np.interp(places, sorted(wire.gaps[index]), [0, 1])
        parts.append(np.interp(places, stairs.arcs, along) + rise)
    return np.concatenate(parts)
