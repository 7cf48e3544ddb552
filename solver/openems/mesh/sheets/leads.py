"""Ports and loads in a plane of sheets: one edge each, with metal leads for the rest of the way."""

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from .....geometries.ndarrays import ComplexArray, FloatArray
from .plane import BARE, LONGEST_LEAD, MeshTooCoarseError, Node, Plane, Spot

HUB_FRACTION = 0.5
_USUAL_LEAD = 5  # cells


@dataclass(frozen=True)
class Terminal:
    """The end of a port or load: on the `conductor` with that number, or else the centre of a feed."""

    spot: Spot
    conductor: int | None


def lay_leads(plane: Plane, gaps: Sequence[tuple[Terminal, Terminal]]) -> list[tuple[Node, Node]]:
    """Add the leads to `plane`, and return the negative and the positive node of each gap."""
    centres: dict[Spot, int] = {}
    for terminal in (terminal for gap in gaps for terminal in gap if terminal.conductor is None):
        if terminal.spot not in centres:
            node = plane.nearest_node(terminal.spot)
            if plane.owners[node] != BARE:
                raise MeshTooCoarseError("shorts a feed", *terminal.spot)
            plane.owners[node] = centres[terminal.spot] = len(plane.conductors) + len(centres)
    routes = []
    for gap in gaps:
        # Leads are laid outwards from a feed's centre, where they may share nodes.
        start, stop = gap[::-1] if gap[1].conductor is None else gap
        owners = [centres[end.spot] if end.conductor is None else end.conductor for end in (start, stop)]
        routes.append((start.spot, stop.spot, owners[0], owners[1], start is not gap[0]))
    # Every route is found on the same metal, so that rotated copies of a feed get rotated copies of its leads.
    paths = [_route(plane, *route[:4]) for route in routes]
    for number, route in enumerate(routes):
        if any(plane.owners[node] not in (BARE, route[2]) for node in paths[number][:-1]):
            paths[number] = _route(plane, *route[:4])
        for node in paths[number][:-1]:
            plane.owners[node] = route[2]
    edges, uses = [], Counter(node for path in paths for node in path)
    for (centre, tip, source, target, reverse), path in zip(routes, paths, strict=True):
        gap_at = _hubs_edge(plane, path, centre, tip, uses) if source in centres.values() else len(path) - 2
        for number, (inner, outer) in enumerate(pairwise(path)):
            if number >= gap_at:
                plane.owners[outer] = target
            if number != gap_at:
                plane.join(inner, outer)
        edges.append((path[gap_at + 1], path[gap_at]) if reverse else (path[gap_at], path[gap_at + 1]))
    return edges


def _hubs_edge(plane: Plane, path: Sequence[Node], centre: Spot, tip: Spot, uses: Counter[Node]) -> int:
    """Return the edge of a feed's lead that is nearest to its drawn gap, of those past every shared node.

    All before it is the hub, whose capacitance is what the ports see in mode 0. The rest belongs to the arm.
    """
    first = max((number for number, node in enumerate(path[:-1]) if uses[node] > 1), default=0)
    places = np.array([complex(plane.x[i], plane.y[j]) for i, j in path[first:]]) - complex(*centre)
    drawn = (1 + HUB_FRACTION) / 2 * math.dist(centre, tip)
    return first + int(np.abs(np.abs(places[:-1] + places[1:]) / 2 - drawn).round(12).argmin())


def _route(plane: Plane, start: Spot, stop: Spot, source: int, target: int) -> list[Node]:
    """Return the cheapest path from a node of `source`, over bare nodes, to a node of `target` (Dijkstra, 1959)."""
    for reach in (_USUAL_LEAD, LONGEST_LEAD):
        window = plane.around([start, stop], reach)
        if np.isin([source, target], plane.owners[window]).all():
            break
    i0, j0 = window[0].start, window[1].start
    cell = float(np.diff(plane.x[window[0]]).min())
    owners, metal = plane.owners[window], plane.metal[:, window[0], window[1]]
    places = plane.x[window[0], None] + 1j * plane.y[window[1]]
    from_start, from_stop = (np.abs(places - complex(*spot)) / cell for spot in (start, stop))
    node_costs = 1 + _detours(plane, places, start, stop, target, cell)
    # Where both ends lie on one conductor, each keeps to its own side.
    sources = (owners == source) & ((source != target) | (from_start < from_stop))
    targets = (owners == target) & ~sources
    queue: list[tuple[float, list[Node]]] = [
        (float(from_start[i, j] + node_costs[i, j]), [(i, j)]) for i, j in np.argwhere(sources).tolist()
    ]
    heapq.heapify(queue)
    settled = set()
    while queue:
        cost, path = heapq.heappop(queue)
        i, j = here = path[-1]
        if targets[here]:
            return [(i + i0, j + j0) for i, j in path]
        if here in settled:
            continue
        settled.add(here)
        for node in ((i + 1, j), (i - 1, j), (i, j + 1), (i, j - 1)):
            if 0 <= node[0] < len(owners) and 0 <= node[1] < owners.shape[1]:
                open_edge = not metal[(int(node[0] == i), *min(here, node))]
                if open_edge and (targets[node] or owners[node] == BARE):
                    heapq.heappush(queue, (cost + node_costs[node] + targets[node] * from_stop[node], [*path, node]))
    raise MeshTooCoarseError("has no room for a port or load", *start)


def _detours(plane: Plane, places: ComplexArray, start: Spot, stop: Spot, target: int, cell: float) -> FloatArray:
    """Return how many cells each place lies from the drawn gap and from the metal that it leads to."""
    course: list[shapely.Geometry] = [shapely.LineString([start, stop])]
    if target < len(plane.conductors):
        corners = places[0, 0] - cell * (2 + 2j), places[-1, -1] + cell * (2 + 2j)
        box = (corners[0].real, corners[0].imag, corners[1].real, corners[1].imag)
        course.append(shapely.clip_by_rect(plane.conductors[target], *box))
    distances = shapely.distance(shapely.points(places.real, places.imag), shapely.GeometryCollection(course))
    # Mirror-image routes cost the same; the one on the left is taken.
    heading = complex(*stop) - complex(*start)
    leftwards = ((places - complex(*start)) * heading.conjugate()).imag / abs(heading)
    return np.asarray((distances - 1e-4 * leftwards) / cell)
