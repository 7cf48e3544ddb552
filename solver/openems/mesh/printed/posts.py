"""Probes, vias and line ports as columns of upright edges.

Close to a round post of radius r, H is I / 2πρ. Each face that leaves the columns is given the μ with which it links
that field's flux, ln(ρ / r) out to the next node, while it carries the part of the current that its angle stands for.
This is the thin-wire model of Noda and Yokoyama (IEEE Trans. Power Delivery 17(3), 2002), face by face, so that it
also holds on uneven cells, for a post between the lines, and for one that is thicker than a cell.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import shapely
from scipy.constants import epsilon_0

from .....geometries.errors import InputError
from .....geometries.ndarrays import FloatArray, IntArray
from .....geometries.posts import SAME_PLACE, Post
from .....geometries.scene import Scene
from .....geometries.units import place
from ..model import Gap, Grid, Scaling, dual_cells
from ..sheets.edges import Part
from ..sheets.plane import BARE, MeshTooCoarseError, Node, Plane
from .coaxial import missing_capacitance

# A node this near the post's surface, in cells, is taken into it: the face between would shorten the time step.
_CLEARANCE = 0.4
# A probe is fed where it leaves its coaxial line, whose field spreads about this far up it.
_GAP_IN_RADII = 5.0
_WIDEST_LINE_PORT = 1 / 3  # of the wavelength in the board
_LIMITS_OF_PERMEABILITY = (0.25, 8.0)
# Metal lets no flux through. Between the columns, μ is this over εr, which is as low as the time step allows.
_LEAST_WITHIN = 0.3
_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1))


def mesh_post(post: Post, scene: Scene, grid: Grid, planes: Mapping[int, Plane], wavelength: float) -> Part:
    """Join the post to the `planes` that it touches, which are keyed by their line of z."""
    bottom, top = (_level(grid, z) for z in (post.bottom, post.top))
    reached = [plane for level, plane in planes.items() if bottom <= level <= top]
    nodes = _across_line(post, reached, wavelength) if post.corners else within_radius(post, grid)
    for plane in reached:
        _join(post, nodes, plane)
    columns = np.array([(2, i, j) for i, j in sorted(nodes) if any((i + a, j + b) not in nodes for a, b in _STEPS)])
    # Faces are listed by the level edge that each stands on.
    leaving = dict(_leaving_edges(post, nodes, grid)) if post.radius else {}
    within = [(axis, i, j) for i, j in sorted(nodes) for axis in (0, 1) if (i + 1 - axis, j + axis) in nodes]
    cells, between = range(bottom, top), range(bottom + 1, top)
    inner_faces, factors = _stacked(within, cells), np.array(list(leaving.values()))
    faces = np.vstack([_stacked(list(leaving), cells), inner_faces])
    faces[:, 0] = 1 - faces[:, 0]
    expelling = _LEAST_WITHIN / grid.permittivities(scene.dielectrics, list(inner_faces.T[1:]))
    gaps = {index: _gap(post, index, scene, columns, grid) for index in post.gaps}
    scalings = [Scaling(_stacked(list(leaving), between), np.tile(1 / factors, len(between)))]
    scalings += [_opening(post, gap, grid) for gap in gaps.values() if post.is_probe]
    return Part(
        metal=np.vstack([_stacked(columns.tolist(), cells), _stacked(within, between)]),
        permittivity=Scaling(np.vstack([one.places for one in scalings]), np.hstack([one.factors for one in scalings])),
        permeability=Scaling(faces, np.append(np.tile(factors, len(cells)), expelling)),
        gaps=gaps,
    )


def _opening(post: Post, gap: Gap, grid: Grid) -> Scaling:
    """Return the factors on a probe's gap that give it a coaxial line's capacitance.

    On a board under about three radii thick the line has less, which would shorten the time step. That is left out.
    """
    lengths = grid.lengths(gap.edges)
    length = float(lengths.sum()) / gap.columns
    own = float(grid.vacuum_capacitances(gap.edges) @ lengths**2) / length**2 / epsilon_0
    missing = missing_capacitance(post.radius, length, post.top - post.bottom)
    return Scaling(gap.edges, np.full(len(lengths), 1 + max(missing, 0.0) / own))


def _gap(post: Post, index: int, scene: Scene, columns: IntArray, grid: Grid) -> Gap:
    z, (start, stop) = grid.lines[2], post.gaps[index]
    if post.is_probe:
        stop = start + math.copysign(min(_GAP_IN_RADII * post.radius, abs(stop - start)), stop - start)
    low, high = sorted((_level(grid, start), _level(grid, stop)))
    if low == high:
        low = int(np.searchsorted(z, (start + stop) / 2)) - 1
    edges = _stacked(columns.tolist(), range(low, max(high, low + 1)))
    resistance = [*(port.impedance for port in scene.ports), *(load.resistance for load in scene.loads)][index]
    signs = np.full(len(edges), 1 if stop > start else -1)
    return Gap(edges, signs, resistance, np.diff(z)[edges[:, 3]], columns=len(columns))


def _level(grid: Grid, z: float) -> int:
    return int(np.abs(grid.lines[2] - z).argmin())


def _stacked(places: Sequence[Sequence[int]], levels: range) -> IntArray:
    return np.array([(*place, level) for level in levels for place in places], dtype=np.int64).reshape(-1, 4)


def within_radius(post: Post, grid: Grid) -> set[Node]:
    (x, y), (cell_x, cell_y) = (
        [lines - at for lines, at in zip(grid.lines, post.spot, strict=False)],
        [dual_cells(lines) for lines in grid.lines[:2]],
    )
    distances = np.hypot(x[:, None], y)
    nearest = np.unravel_index(distances.argmin(), distances.shape)
    cell = min(cell_x[nearest[0]], cell_y[nearest[1]])
    limit = max(post.radius + _CLEARANCE * cell, distances[nearest] + 1e-6 * cell)
    return {(i, j) for i, j in np.argwhere(distances < limit).tolist()}


def _across_line(post: Post, planes: Sequence[Plane], wavelength: float) -> set[Node]:
    """Return the last nodes of the line that ends between the post's corners."""
    assert post.corners is not None
    first, last = (complex(*corner) for corner in post.corners)
    width = abs(last - first)
    if width > _WIDEST_LINE_PORT * wavelength:
        raise InputError(
            f"solver: the port at {place((*post.spot, post.bottom))} stands on a side {width * 1e3:.3g} mm long, too "
            "wide for a lumped port. Give it a radius, or feed it through a line."
        )
    # In this frame the line's end runs from 0 to its width along the real axis, and the line lies above it.
    seen = (planes[0].x[:, None] + 1j * planes[0].y - first) * width / (last - first)
    ends = [plane for plane in planes if plane.tree.query(post.section.centroid, "dwithin", 1e-3 * width).size]
    on_line = (seen.real > -1e-6 * width) & (seen.real < (1 + 1e-6) * width) & (seen.imag > -1e-6 * width)
    for plane in ends:
        on_line &= plane.owners != BARE
    inwards = (last - first) * 1j
    axis = int(abs(inwards.imag) > abs(inwards.real))
    behind = np.roll(on_line, 1 if (inwards.real, inwards.imag)[axis] > 0 else -1, axis)
    cell = max(float(np.diff(lines).max()) for lines in _lines_round(planes[0], post))
    nodes = {(i, j) for i, j in np.argwhere(on_line & ~behind & (seen.imag < 1.001 * cell)).tolist()}
    if not nodes:
        raise MeshTooCoarseError("loses the end of a line", *post.spot)
    return nodes


def _lines_round(plane: Plane, post: Post) -> tuple[FloatArray, FloatArray]:
    along_x, along_y = plane.around([post.spot], 1)
    return plane.x[along_x], plane.y[along_y]


def _join(post: Post, nodes: set[Node], plane: Plane) -> None:
    """Make the nodes part of the conductor that the post touches, or see that they are clear of all."""
    touched = plane.tree.query(post.section, "dwithin", 2 * SAME_PLACE)
    owner = int(touched[0]) if len(touched) else BARE
    if len(touched) > 1 or any(plane.owners[node] not in (BARE, owner) for node in nodes):
        raise MeshTooCoarseError("shorts a probe or a via to the metal beside it", *post.spot)
    if owner != BARE:
        for node in nodes:
            plane.owners[node] = owner
        for i, j in nodes:
            for other in ((i + a, j + b) for a, b in _STEPS):
                middle = shapely.Point(np.mean([plane.point((i, j)), plane.point(other)], axis=0))
                within = other in nodes or middle.intersects(post.section) or middle.within(plane.conductors[owner])
                if plane.owners[other] == owner and within:
                    plane.join((i, j), other)


def _leaving_edges(post: Post, nodes: set[Node], grid: Grid) -> Iterator[tuple[tuple[int, int, int], float]]:
    """Yield each level edge that leaves the nodes, as (axis, i, j), with the factor on μ of the face above it."""
    x, y = grid.lines[0] - post.spot[0], grid.lines[1] - post.spot[1]
    for i, j in sorted(nodes):
        for a, b in _STEPS:
            if (i + a, j + b) not in nodes:
                along, across, at, beside, step = (x, y, i, j, a) if a else (y, x, j, i, b)
                middle = step * (along[at] + along[at + step]) / 2
                low, high = (across[beside] + across[[beside - 1, beside + 1]]) / 2
                angle = abs(math.atan2(high, abs(middle)) - math.atan2(low, abs(middle)))
                flux = math.log(math.hypot(x[i + a], y[j + b]) / post.radius)
                factor = flux / angle * (high - low) / abs(along[at + step] - along[at])
                yield (int(a == 0), min(i, i + a), min(j, j + b)), float(np.clip(factor, *_LIMITS_OF_PERMEABILITY))
