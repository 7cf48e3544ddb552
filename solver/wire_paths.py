"""A scene's wires as the solvers see them: conductors, each of branches that run between tips, junctions and feet."""

import functools
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..geometries.junctions import Pieces, on_ground
from ..geometries.ndarrays import FloatArray, IntArray
from ..geometries.scene import Load, Port, Scene, Wire
from .polyline import Polyline

Span = tuple[float, float]
EndKind = Literal["tip", "junction", "foot"]

# Above this resistance, the current that charges one cell of wire beside a load begins to matter.
_BLOCKING_OHMS = 100.0


class End(NamedTuple):
    """Ends that meet have the same `vertex`. The current stops at a tip, and a foot stands on metal at z = 0."""

    kind: EndKind
    vertex: int


@dataclass(frozen=True, eq=False)
class WirePath:
    """One branch. `wires` holds the scene's wire for each straight piece, and `radii` its radius.

    `gaps` holds the span of each port and load on the branch, as distances along it from the negative terminal on. Its
    keys count the scene's ports, and then its loads. `blocking` lists the loads among them that may stop its current.
    """

    path: Polyline
    wires: tuple[Wire, ...]
    radii: FloatArray
    ends: tuple[End, End]
    gaps: dict[int, Span]
    blocking: tuple[int, ...]

    def sides(self, kind: EndKind) -> list[int]:
        """Return the ends that are of one kind: 0 for the first and -1 for the last."""
        return [side for side in (0, -1) if self.ends[side].kind == kind]

    def wires_at(self, arcs: FloatArray) -> list[Wire]:
        return [self.wires[piece] for piece in self.path.pieces_at(arcs)]

    def stands_on_foot(self, gap: int) -> bool:
        return any(self.path.arcs[side] in self.gaps[gap] for side in self.sides("foot"))

    def has_gap_at_foot(self, side: int) -> bool:
        return self.ends[side].kind == "foot" and any(self.path.arcs[side] in span for span in self.gaps.values())

    def feed_height(self, side: int) -> float:
        """Return the length of a port or load that stands upright on the ground at this end, and otherwise 0."""
        foot, top = self.path.points[[side, 1 + 3 * side]]
        return float(top[2]) if self.has_gap_at_foot(side) and math.dist(foot[:2], top[:2]) < 1e-9 * top[2] else 0.0

    def in_units(self, origin: FloatArray, unit: float) -> "WirePath":
        path = Polyline((self.path.points - origin) / unit)
        arcs = dict(zip(self.path.arcs.tolist(), path.arcs.tolist(), strict=True))
        gaps = {index: (arcs[start], arcs[stop]) for index, (start, stop) in self.gaps.items()}
        return replace(self, path=path, radii=self.radii / unit, gaps=gaps)


@dataclass(frozen=True, eq=False)
class Conductor:
    """Wires that are joined to one another, other than through the ground. `ports` indexes the scene's."""

    branches: tuple[WirePath, ...]
    ports: tuple[int, ...]

    @property
    def grounded(self) -> bool:
        return any(branch.sides("foot") for branch in self.branches)

    @property
    def length(self) -> float:
        return sum(branch.path.length for branch in self.branches)

    @property
    def points(self) -> FloatArray:
        return np.concatenate([branch.path.points for branch in self.branches])

    @property
    def radii(self) -> FloatArray:
        return np.concatenate([branch.radii for branch in self.branches])

    @functools.cached_property
    def bend_radius(self) -> float:
        return min(branch.path.bend_radius() for branch in self.branches)

    def meetings(self) -> list[list[tuple[int, int]]]:
        """Return the branch and the side of every end at each point where several meet."""
        found = defaultdict(list)
        for number, branch in enumerate(self.branches):
            for side in (0, -1):
                found[branch.ends[side].vertex].append((number, side))
        return [ends for ends in found.values() if len(ends) > 1]


@functools.lru_cache(maxsize=8)
def conductors_of(scene: Scene) -> tuple[Conductor, ...]:
    if not scene.wires:
        return ()
    pieces = Pieces.of(scene.wires)
    feet, degrees = on_ground(scene, pieces.points), pieces.degrees
    owners = np.repeat(np.arange(len(scene.wires)), [len(wire.points) - 1 for wire in scene.wires])
    lumped: list[Port | Load] = [*scene.ports, *scene.loads]
    terminals = np.array([(gap.start, gap.stop) for gap in lumped])
    blocking = {
        index
        for index, load in enumerate(scene.loads, start=len(scene.ports))
        if load.reactive or load.resistance > _BLOCKING_OHMS
    }
    links = coo_array((np.ones(len(owners)), tuple(pieces.ends.T)), (len(feet), len(feet)))
    groups, branches = connected_components(links, directed=False)[1], defaultdict(list)
    for vertices, chain in pieces.chains(feet):
        if degrees[vertices[0]] == 2 and not feet[vertices[0]]:
            vertices, chain = _opened_far_from_gaps(pieces.points, vertices, chain, terminals)
        elif feet[vertices[-1]] and not feet[vertices[0]]:
            vertices, chain = vertices[::-1], chain[::-1]
        first, last = (
            End("foot" if feet[vertex] else "tip" if degrees[vertex] == 1 else "junction", vertex)
            for vertex in vertices[[0, -1]].tolist()
        )
        path, wires = Polyline(pieces.points[vertices]), tuple(scene.wires[owner] for owner in owners[chain])
        radii, gaps = np.array([wire.radius for wire in wires]), path.spans(terminals)
        branch = WirePath(path, wires, radii, (first, last), gaps, tuple(index for index in gaps if index in blocking))
        branches[groups[first.vertex]].append(branch)
    return tuple(
        Conductor(tuple(own), tuple(index for branch in own for index in branch.gaps if index < len(scene.ports)))
        for _, own in sorted(branches.items())
    )


def _opened_far_from_gaps(
    points: FloatArray, vertices: IntArray, chain: IntArray, terminals: FloatArray
) -> tuple[IntArray, IntArray]:
    """Return a plain loop that starts as far as it can from its ports and loads, which then lie within one branch."""
    path = Polyline(points[vertices])
    apart = np.abs(path.arcs[:-1, None] - np.ravel(list(path.spans(terminals).values()))) / path.length
    first = int(np.minimum(apart, 1 - apart).min(axis=1, initial=1).round(6).argmax())
    return np.append(vertices[first:-1], vertices[: first + 1]), np.roll(chain, -first)
