"""Finds the factors on μ with which a staircase links a round wire's flux.

Each branch is matched for a current of its own, which runs on through the junctions into the others. Factors that swing
from cell to cell shorten the time step, so what is missed is spread over `width` edges each way.
"""

import numpy as np

from .....geometries.ndarrays import FloatArray
from ..model import Scaling
from .graph import WireGraph
from .statics import ScreenedGrid, incidence, perturbed
from .tilt import Tilt, moments_of_edges
from .trials import FACTOR_RANGE, ROUNDS, Averaging, branch_currents

_JUNCTION_ROUNDS = 3
# In edges from a junction: how far its energy is counted, and how far the factors change to match it.
_JUNCTION_REACH, _JUNCTION_SPREAD = 4.0, 2.5
_UNIT = np.eye(3, dtype=np.int64)


class _Sleeve:
    """The faces round a conductor's edges. Energies are shaped (edge, branch), for each branch's own current."""

    def __init__(self, statics: ScreenedGrid, graph: WireGraph, inductances: FloatArray, averaged: Averaging) -> None:
        axes, corners = graph.edges[:, 0], graph.edges[:, 1:]
        touching = [
            np.column_stack([(axes + offset) % 3, corners - back * _UNIT[(axes - offset) % 3]])
            for offset in (1, 2)
            for back in (0, 1)
        ]
        self.faces = np.unique(np.concatenate(touching), axis=0)
        first, second, corner = (self.faces[:, 0] + 1) % 3, (self.faces[:, 0] + 2) % 3, self.faces[:, 1:]
        sides = [(first, corner, 1), (second, corner + _UNIT[first], 1), (first, corner + _UNIT[second], -1)]
        sides.append((second, corner, -1))
        block = (3, *statics.shape)
        self._curl = incidence([(np.column_stack([axis, node]), sign) for axis, node, sign in sides], block)
        self._statics, self._vacuum = statics, statics.inductances(self.faces)
        on_wire = np.ravel_multi_index(tuple(graph.edges.T), block)
        self._round_edges, self._owners = self._curl[:, on_wire].T, abs(self._curl[:, on_wire])
        self.tilt = Tilt(self.faces[:, 0], self._owners, moments_of_edges(graph, statics.grid), averaged)
        lengths = statics.sides(self.faces)
        self._areas = lengths.prod(axis=1) / lengths[np.arange(len(lengths)), self.faces[:, 0]]

        on_steps = branch_currents(graph).T
        currents = graph.gathering @ (graph.signs[:, None] * on_steps)
        self.wanted: FloatArray = graph.gathering @ (on_steps * (inductances @ on_steps))
        sources = (np.bincount(on_wire, one, self._curl.shape[1]).astype(np.float64) for one in currents.T)
        bare = [(linkage[on_wire], self._curl @ linkage) for linkage in map(statics.linkage, sources)]
        self._lacking = self.wanted - currents * np.transpose([on_edges for on_edges, _ in bare])
        self._bare_fluxes, self._squares = np.array([fluxes for _, fluxes in bare]), currents**2 + 1e-12

    def factors(self, scale: FloatArray) -> FloatArray:
        """Return μ on each face from its value at each edge."""
        return np.asarray(self._owners @ scale / self._owners.sum(axis=1) / self.tilt.factors)

    def field(self, scale: FloatArray) -> FloatArray:
        """Return H along each face's dual edge, times its length."""
        factors = self.factors(scale)
        extra = (1 / factors - 1) / self._vacuum
        fluxes = [perturbed(self._statics.linkage, bare, self._curl, extra) for bare in self._bare_fluxes]
        return np.transpose(fluxes / (factors * self._vacuum))

    def flows(self, field: FloatArray, own: FloatArray) -> FloatArray:
        """Return each face's area times the `field` of the branches that `own` its edges."""
        return np.asarray(self._areas * np.sum(field * (self._owners @ own), axis=1) / self._owners.sum(axis=1))

    def energies(self, scale: FloatArray, field: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return what is missed, what it gains as μ rises round an edge, and as it rises at that edge alone."""
        factors, vacuum = self.factors(scale), self._vacuum
        bare_field = np.transpose(self._bare_fluxes / vacuum)
        added = self._by_edge(((factors - 1) * vacuum)[:, None] * field * bare_field)
        slopes, own = vacuum[:, None] * field**2, self._circulations(field, field)
        alone = self._owners.T @ (slopes / self._owners.sum(axis=1)[:, None])
        return self._lacking - added / self._circulations(field, bare_field), self._by_edge(slopes) / own, alone / own

    def _by_edge(self, on_faces: FloatArray) -> FloatArray:
        """Share each face's energy among its edges, as the squares of their currents."""
        return np.asarray(self._squares * (self._owners.T @ (on_faces / (self._owners @ self._squares))))

    def _circulations(self, one: FloatArray, other: FloatArray) -> FloatArray:
        """Return the product of two fields' circulations round each edge, against the square of its current.

        Near a tip, some of the current goes back along the wire as displacement current. No metal allows that, so the
        energy that the faces add is scaled to the full circulation of H.
        """
        product = np.sum((self._round_edges @ one) * (self._round_edges @ other), axis=1, keepdims=True)
        squares = self._squares.sum(axis=1, keepdims=True)
        return np.asarray(np.divide(product, squares, out=np.ones_like(product), where=squares > 0.25))


def match_inductance(
    statics: ScreenedGrid, graph: WireGraph, inductances: FloatArray, width: float
) -> tuple[Scaling, float]:
    """Return the factors on μ that store the energy of the true `inductances`, and the fraction missed."""
    averaged = Averaging.over_edges(graph)
    sleeve = _Sleeve(statics, graph, inductances, averaged)
    own = np.zeros_like(sleeve.wanted)
    for number in range(own.shape[1]):
        own[graph.steps[graph.steps_of(number)], number] = graph.unshared[graph.steps_of(number)]

    def fraction(part: FloatArray, whole: FloatArray, width: float) -> FloatArray:
        top, bottom = (averaged(np.sum(own * energies, axis=1), width) for energies in (part, whole))
        return np.asarray(np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0))

    scale = np.ones(len(own))
    miss, slope, alone = sleeve.energies(scale, field := sleeve.field(scale))
    for _ in range(ROUNDS - 1):
        sleeve.tilt.adjust(own.sum(axis=1), sleeve.flows(field, own), 1 / sleeve.factors(scale), width)
        scale = np.clip(scale + fraction(miss, slope, width), *FACTOR_RANGE)
        miss, slope, alone = sleeve.energies(scale, field := sleeve.field(scale))
    worst = np.abs(fraction(miss, sleeve.wanted, 1.5 * width)).max()

    # Branches that meet induce more or less in one another than the true ones do. Each current's whole energy round a
    # junction is therefore matched too, by the least change of the factors there.
    if ends := [end for meeting in graph.conductor.meetings() for end in meeting] * (own.shape[1] > 1):
        branches, distances = [number for number, _ in ends], np.array([graph.steps_from(*end) for end in ends])
        windows = np.exp(-((distances / _JUNCTION_REACH) ** 4))
        freedom = np.exp(-((distances.min(axis=0) / _JUNCTION_SPREAD) ** 2))
        for _ in range(_JUNCTION_ROUNDS):
            gains, missed = windows * alone.T[branches] * scale * freedom, np.sum(windows * miss.T[branches], axis=1)
            step = np.linalg.lstsq(gains, missed, rcond=0.03)[0] * freedom
            scale = np.clip(scale * (1 + np.maximum(step, -0.6)), *FACTOR_RANGE)
            miss, _, alone = sleeve.energies(scale, sleeve.field(scale))
        missed, whole = (np.sum(windows * energies.T[branches], axis=1) for energies in (miss, sleeve.wanted))
        worst = max(worst, np.abs(missed / whole).max())
    return Scaling(sleeve.faces, sleeve.factors(scale)), float(worst)
