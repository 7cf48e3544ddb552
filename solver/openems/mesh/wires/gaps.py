"""The edges of a wire that stand for each of its ports and loads, and the share that each edge takes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .....geometries.ndarrays import FloatArray, IntArray
from ....wire_paths import Span, WirePath
from .graph import WireGraph
from .staircase import Staircase

# Each edge costs a resistor, a source and probes, which a smaller share is not worth.
_LEAST_SHARE = 0.05
_SAMPLES = 64
# In edges: loads that are nearer to each other than the first are spread like a lossy wire, and a border stays the
# second from a node.
_LEAST_APART, _LEAST_FROM_A_NODE = 1.5, 0.03


@dataclass(frozen=True, eq=False)
class WireGap:
    """`steps` count along the staircase of `branch`, and none are left if other ports have taken them all.

    `shift` is the distance along the wire from the true gap's middle to that of the shares.

    A coil or a trap that was shared would stop the current at the first of its edges. It takes one edge instead, and
    the nodes on either side hold the wire's charge as far as `border`, which is the gap's middle.
    """

    branch: int
    steps: IntArray
    shares: FloatArray
    shift: float
    border: float | None = None


def wire_gaps(graph: WireGraph) -> dict[int, WireGap]:
    """Return the gaps by their index among the scene's ports and loads. Loads may share an edge, but ports not."""
    gaps = {}
    for number, (wire, stairs) in enumerate(graph.branches()):
        if not wire.gaps:
            continue
        usable = np.flatnonzero(graph.unshared[graph.steps_of(number)])
        wanted = np.array([_shares(wire, index, stairs, usable) for index in wire.gaps])
        is_port = np.isin(list(wire.gaps), graph.conductor.ports)
        takers = (wanted * is_port[:, None]).round(6).argmax(axis=0)
        for row, (index, span) in enumerate(wire.gaps.items()):
            kept = ((takers == row) | ~is_port[row]) & (wanted[row] >= min(_LEAST_SHARE, wanted[row].max() / 4))
            steps, shares = usable[kept], wanted[row, kept] / wanted[row, kept].sum()
            gaps[index] = WireGap(number, steps, shares, abs(float(shares @ stairs.middles[steps]) - sum(span) / 2))
        for index in _lone_blocking_loads(wire, stairs, graph.conductor.ports):
            middle = sum(wire.gaps[index]) / 2
            step = usable[np.searchsorted(stairs.arcs[usable[1:]], middle)]
            within = step + np.array([_LEAST_FROM_A_NODE, 1 - _LEAST_FROM_A_NODE])
            border = float(np.clip(middle, *np.interp(within, np.arange(len(stairs.arcs)), stairs.arcs)))
            gaps[index] = WireGap(number, np.array([step]), np.ones(1), abs(border - middle), border)
    return gaps


def _lone_blocking_loads(wire: WirePath, stairs: Staircase, ports: Sequence[int]) -> list[int]:
    """Return the loads that take one edge. Those in a port's gap or on the ground go where it does."""
    fed = {sum(wire.gaps[port]) / 2 for port in ports if port in wire.gaps}
    middles = {index: sum(wire.gaps[index]) / 2 for index in wire.blocking if not wire.stands_on_foot(index)}
    places, reach = np.unique(list(middles.values())), _LEAST_APART * np.median(np.diff(stairs.arcs))
    return [index for index, at in middles.items() if at not in fed and np.sum(np.abs(places - at) < reach) == 1]


def charge_borders(graph: WireGraph, gaps: Iterable[WireGap]) -> FloatArray:
    """Return where along its branch each step parts the charge of its two nodes."""
    borders = np.concatenate([stairs.middles for stairs in graph.staircases])
    for gap in (gap for gap in gaps if gap.border is not None):
        borders[graph.steps_of(gap.branch)][gap.steps] = gap.border
    return borders


def _shares(wire: WirePath, index: int, stairs: Staircase, usable: IntArray) -> FloatArray:
    """Return the weight of each usable step's current in the mean current of the gap.

    The current between two edges is interpolated, so the shares are centred on the gap and span a little more than it.
    They then have less capacitance than the gap has, which ε makes up; no ε could take a surplus away. A gap at the
    foot of a wire has lines of its own, and takes just the edges between them.
    """
    arcs = _samples(wire.gaps[index])
    if wire.stands_on_foot(index):
        places = np.searchsorted(stairs.arcs[usable[1:]], arcs).astype(np.float64)
    else:
        places = np.interp(arcs, stairs.middles[usable], np.arange(len(usable)))
    return np.asarray(np.maximum(1 - np.abs(places[:, None] - np.arange(len(usable))), 0).mean(axis=0))


def _samples(span: Span) -> FloatArray:
    return min(span) + abs(span[1] - span[0]) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
