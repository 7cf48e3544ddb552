"""The currents on a lone element. That in a metal edge is the loop of H round it, which openEMS dumps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...geometries.errors import RunError
from ...geometries.ndarrays import ComplexArray, FloatArray, IntArray
from ..currents import Currents, planes, records_currents
from ..job import Setup
from .axes import shifted
from .dumps import read_windows
from .mesh.model import Grid, MeshedScene

_UNIT = np.eye(3, dtype=np.int64)
_NODES_PER_DUMP = 600  # What one more dump costs, in nodes.
_SAMPLES_PER_SIDE = 32
_BUNDLE = 1.5  # radii within which edges side by side are one thick wire


@dataclass(frozen=True, eq=False)
class _Watched:
    """Metal edges in the scene's axes: those of each plane, and for each wire's piece that is `served`, its bundle."""

    grid: Grid
    blank: Currents
    served: IntArray
    bundles: list[IntArray]
    flat: dict[float, tuple[IntArray, FloatArray]]

    @classmethod
    def of(cls, setup: Setup, meshed: MeshedScene) -> "_Watched":
        own, blank = shifted(meshed, -meshed.axis_shift % 3), Currents.blank(setup)
        grid, edges = own.grid, own.metal[(own.metal[:, 3] > 0) | (own.metal[:, 0] == 2)]
        flat = {z: _in_plane(own, z) for z in planes(setup.scene)}
        ends = _ends(grid, edges)
        nearest = blank.nearest_along(ends) if len(edges) else np.full(len(blank.pieces), -1)
        served, bundles = np.flatnonzero(nearest >= 0), []
        for piece in served:
            edge, radius = edges[nearest[piece]], setup.scene.wires[blank.wires[piece]].radius
            beside = np.flatnonzero((edges[:, 0] == edge[0]) & (edges[:, 1 + edge[0]] == edge[1 + edge[0]]))
            off_axis = np.cross(ends[beside].mean(axis=1) - blank.middles[piece], blank.tangents[piece])
            bundles.append(
                edges[beside[(np.linalg.norm(off_axis, axis=1) <= _BUNDLE * radius) | (beside == nearest[piece])]]
            )
        return cls(grid, blank, served, bundles, flat)

    @property
    def boxes(self) -> list[IntArray]:
        """The lowest and the highest node of each dump."""
        groups = [
            *(edges for edges, _ in self.flat.values()),
            *([np.concatenate(self.bundles)] if self.bundles else []),
        ]
        return [box for edges in groups if len(edges) for box in _boxes(_loops(edges)[..., 1:].reshape(-1, 3))]


def current_dumps(setup: Setup, meshed: MeshedScene) -> Iterator[tuple[str, FloatArray]]:
    """Yield the name and the corners of each dump of H, which openEMS counts by the centres of cells."""
    if records_currents(setup):
        watched = _Watched.of(setup, meshed)
        for index, box in enumerate(watched.boxes):
            corners = (watched.grid.coordinates(box) + watched.grid.coordinates(box + 1)) / 2
            yield f"currents{index}", np.roll(corners, meshed.axis_shift, axis=1)


def read_currents(setup: Setup, meshed: MeshedScene, weights: ComplexArray, folder: Path) -> Currents | None:
    """Return the currents, summed over the time windows as in `read_windows`."""
    if not records_currents(setup):
        return None
    watched, shift = _Watched.of(setup, meshed), meshed.axis_shift
    grid, currents, dumps = watched.grid, watched.blank, []
    for index, (low, high) in enumerate(watched.boxes):
        field = np.roll(read_windows(folder, f"currents{index}", weights)[1], -shift, axis=1)
        field = field.transpose(0, 1, *(2 + (axis + shift) % 3 for axis in range(3)))
        if field.shape[2:] != tuple(high - low + 1):
            raise RunError("openEMS kept the fields round the metal on other cells than those asked for.")
        dumps.append((low, high, field))

    def amperes(edges: IntArray) -> ComplexArray:
        faces = _loops(edges).reshape(-1, 4)
        magnetic = np.zeros((len(weights), len(faces)), dtype=np.complex128)
        for low, high, field in dumps:
            inside = ((faces[:, 1:] >= low) & (faces[:, 1:] <= high)).all(axis=1)
            magnetic[:, inside] = field[:, *(faces[inside] - np.append(0, low)).T]
        loops = (magnetic * grid.dual_lengths(faces)).reshape(len(weights), -1, 4) @ np.array([1, -1, -1, 1])
        # Above a magnetic wall flows half of the current, and for the same waves the fields are √2 too strong.
        return np.asarray(loops * (math.sqrt(2) if "magnetic" in grid.boundaries else 1))

    ends, through = np.zeros((0, 2, 3)), np.zeros((len(weights), 0), dtype=np.complex128)
    if watched.bundles:
        ends = np.array([_ends(grid, bundle).mean(axis=0) for bundle in watched.bundles])
        firsts = np.cumsum([0, *map(len, watched.bundles[:-1])])
        through = np.add.reduceat(amperes(np.concatenate(watched.bundles)), firsts, axis=1)
    on_sheets = currents.on_sheets.copy()
    for z, (flat, fractions) in watched.flat.items():
        squares = np.flatnonzero(currents.centres[:, 2] == z)
        for axis in (0, 1) if len(squares) else ():
            edges, centres = flat[flat[:, 0] == axis], currents.centres[squares]
            moments = amperes(edges) * grid.lengths(edges) * fractions[flat[:, 0] == axis]
            on_sheets[:, squares, axis] = _density(grid, axis, edges, moments, centres, currents.sides[squares[0]])
    return replace(currents.with_wires(watched.served, ends, through), on_sheets=on_sheets)


def _in_plane(meshed: MeshedScene, z: float) -> tuple[IntArray, FloatArray]:
    """Return the edges that stand for a plane's metal, and the fraction of the current in each that does so.

    An edge that is partly in the metal has a scaled permittivity. What that adds to its displacement current is
    conduction current in the true metal.
    """
    grid, scaled = meshed.grid, meshed.permittivity
    gaps = grid.numbers(np.concatenate([meshed.metal, *(gap.edges for gap in meshed.ports + meshed.loads)]))
    partial = ~np.isin(grid.numbers(scaled.places), gaps)
    edges = np.concatenate([meshed.metal, scaled.places[partial]])
    fractions = np.append(np.ones(len(meshed.metal)), 1 - 1 / scaled.factors[partial])
    level = (edges[:, 3] == np.abs(grid.lines[2] - z).argmin()) & (edges[:, 0] < 2)
    return edges[level], fractions[level]


def _ends(grid: Grid, edges: IntArray) -> FloatArray:
    return np.stack([grid.coordinates(edges[:, 1:]), grid.coordinates(edges[:, 1:] + _UNIT[edges[:, 0]])], axis=1)


def _loops(edges: IntArray) -> IntArray:
    """Return the four faces round each edge, shaped (edge, 4, 4). Their H counts with the signs +, -, -, +."""
    nodes, second, third = edges[:, 1:], (edges[:, 0] + 1) % 3, (edges[:, 0] + 2) % 3
    faces = [(third, nodes), (third, nodes - _UNIT[second]), (second, nodes), (second, nodes - _UNIT[third])]
    return np.stack([np.column_stack(face) for face in faces], axis=1)


def _boxes(nodes: IntArray) -> list[IntArray]:
    """Cover the nodes with boxes, halving them for as long as that leaves out enough air."""
    whole = np.array([nodes.min(axis=0), nodes.max(axis=0)])
    if _cost([whole]) <= 2 * _NODES_PER_DUMP:
        return [whole]
    axis = int(np.argmax(whole[1] - whole[0]))
    lower = nodes[:, axis] <= whole[:, axis].sum() // 2
    return min([whole], _boxes(nodes[lower]) + _boxes(nodes[~lower]), key=_cost)


def _cost(boxes: list[IntArray]) -> int:
    return sum(int(np.prod(high - low + 1)) + _NODES_PER_DUMP for low, high in boxes)


def _density(
    grid: Grid, axis: int, edges: IntArray, moments: ComplexArray, centres: FloatArray, side: float
) -> ComplexArray:
    """Share each edge's moment among the squares near it, and return A/m.

    The moment is kept whole, since meshed metal is not as wide as the true metal, and a density read off it would err.
    """
    low = centres[:, :2].min(axis=0)
    columns, rows = np.rint((centres[:, :2] - low) / side).astype(np.int64).T
    places = [(own[1:] + own[:-1]) / 2 if way == axis else own for way, own in enumerate(grid.lines[:2])]
    across, up = (
        _hats(own, start + side * np.arange(count), side)
        for own, start, count in zip(places, low, (columns.max() + 1, rows.max() + 1), strict=True)
    )
    is_metal = np.zeros((across.shape[1], up.shape[1]))
    is_metal[columns, rows] = 1
    table = np.zeros((len(moments), len(across), len(up)), dtype=np.complex128)
    table[:, edges[:, 1], edges[:, 2]] = moments
    shared = across.T @ (table / np.maximum(across @ is_metal @ up.T, 1e-9)) @ up
    return np.asarray(shared[:, columns, rows] / side**2)


def _hats(places: FloatArray, centres: FloatArray, side: float) -> FloatArray:
    """Return the mean over each square's side of the function that is 1 at one of `places` and 0 at the others."""
    samples = centres[:, None] + side * (np.arange(_SAMPLES_PER_SIDE) + 0.5 - _SAMPLES_PER_SIDE / 2) / _SAMPLES_PER_SIDE
    return np.array([np.interp(samples, places, one).mean(axis=1) for one in np.eye(len(places))])
