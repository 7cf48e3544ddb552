"""Conductor loss as resistances on the mesh, with the values of the middle of the band.

A wire's edge takes the resistance of the length of true wire that it stands for. A sheet is a T-network: what its two
sides share is on its edges, and what each side has to itself is on the faces above and below, where it acts on H as a
surface impedance does (Beggs et al., IEEE Trans. Antennas Propag. 40(1), 1992). So the field decides how the current
divides between the sides.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import shapely

from ....geometries.ndarrays import FloatArray, IntArray
from ....geometries.posts import Post
from ....geometries.scene import Scene, Sheet, Wire
from ...conductors import Foil, wire_impedance
from .model import Grid, Resistances, dual_cells
from .printed.posts import within_radius
from .rims import rim_resistances

_SAME_HEIGHT = 1e-9
_STEP = 0.02  # resistances within this of each other become one, as openEMS's set-up slows with each value
_GROUND_THICKNESS = 1.0
_DAMPING = 0.1

WirePiece = tuple[Wire, IntArray, FloatArray]
"""A wire, its edges, and the true length for which each stands."""


def metal_resistances(
    scene: Scene, grid: Grid, wires: Iterable[WirePiece], sheet_edges: IntArray, frequency: float
) -> tuple[Resistances, Resistances]:
    """Return the resistances on edges, and those on faces."""
    on_edges, on_faces = [], []
    for wire, edges, lengths in wires:
        if wire.conductivity:
            ohms = wire_impedance(wire.radius, wire.conductivity, frequency).real * lengths
            on_edges.append(Resistances(edges, ohms))
    for k, sheets in _planes(scene, grid).items():
        edges = sheet_edges[(sheet_edges[:, 3] == k) & (sheet_edges[:, 0] < 2)]
        others = [sheet for sheet in scene.sheets if abs(sheet.z - sheets[0].z) > _SAME_HEIGHT]
        foils = _foils(sheets, grid, edges, frequency)
        rim, ohms = rim_resistances(sheets, others, scene.infinite_ground, grid, edges, foils)
        inner, squares = edges[~rim], _squares(grid, edges[~rim])
        on_edges += [Resistances(edges[rim], ohms), Resistances(inner, foils.shared[~rim] * squares)]
        on_faces += [Resistances(_faces(inner, side), foils.each_side[~rim] * squares) for side in (-1, 0)]
    on_faces += _ground_under_boards(scene, grid, frequency)
    return _in_series(on_edges, grid), _in_series(on_faces, grid)


def via_pieces(posts: Iterable[Post], grid: Grid, metal: IntArray) -> Iterator[WirePiece]:
    """Yield the upright edges of each lossy via. Several side by side each stand for that many times their length."""
    upright = metal[metal[:, 0] == 2]
    heights, columns = grid.middles(upright)[:, 2], list(map(tuple, upright[:, 1:3].tolist()))
    for post in posts:
        if post.wire is not None and post.wire.conductivity:
            nodes = within_radius(post, grid)
            edges = upright[(heights > post.bottom) & (heights < post.top) & [column in nodes for column in columns]]
            yield post.wire, edges, grid.lengths(edges) * np.bincount(edges[:, 3])[edges[:, 3]]


def damping_capacitances(edges: Resistances, time_step: float) -> FloatArray:
    """Return the farads that damp each edge's voltage, which would swing from step to step on a large conductance.

    They take about 0.5% as much current as the resistance does.
    """
    return _DAMPING * time_step / 2 / edges.ohms


def _planes(scene: Scene, grid: Grid) -> dict[int, list[Sheet]]:
    """Return the sheets on each line of z that has a lossy one. An infinite ground shorts those that lie on it."""
    planes: dict[int, list[Sheet]] = {}
    for sheet in scene.sheets:
        if not (scene.infinite_ground and abs(sheet.z) < _SAME_HEIGHT):
            planes.setdefault(int(np.abs(grid.lines[2] - sheet.z).argmin()), []).append(sheet)
    return {k: sheets for k, sheets in planes.items() if any(sheet.conductivity for sheet in sheets)}


def _foils(sheets: Sequence[Sheet], grid: Grid, edges: IntArray, frequency: float) -> Foil:
    """Return the foil of the sheet that is nearest to each edge."""
    foils = np.array([Foil.of(sheet.conductivity, sheet.thickness, frequency) for sheet in sheets])
    nearest: IntArray = np.zeros(len(edges), dtype=np.int64)
    if np.ptp(foils, axis=0).any():
        tree = shapely.STRtree([sheet.polygon for sheet in sheets])
        nearest = np.asarray(tree.nearest(shapely.points(grid.middles(edges)[:, :2])))
    return Foil(*foils[nearest].T)


def _squares(grid: Grid, edges: IntArray) -> FloatArray:
    """Return each level edge's length over the width of sheet that it stands for."""
    (x, y, _), (axis, i, j, _) = grid.lines, edges.T
    return np.asarray(np.where(axis == 0, np.diff(x)[i] / dual_cells(y)[j], np.diff(y)[j] / dual_cells(x)[i]))


def _faces(edges: IntArray, side: int) -> IntArray:
    """Return the upright face above each level edge, or with a `side` of -1, below it."""
    return np.column_stack([1 - edges[:, 0], edges[:, 1:3], edges[:, 3] + side])


def _ground_under_boards(scene: Scene, grid: Grid, frequency: float) -> Iterator[Resistances]:
    if not (scene.infinite_ground and scene.ground_conductivity):
        return
    foil = Foil.of(scene.ground_conductivity, _GROUND_THICKNESS, frequency)
    for box in scene.dielectrics:
        if box.low[2] < _SAME_HEIGHT:
            low, high = grid.nearest_nodes(np.array([box.low, box.high]))
            edges = np.indices((2, *(high - low)[:2], 1)).reshape(4, -1).T + np.append(0, low)
            yield Resistances(_faces(edges, 0), foil.each_side * _squares(grid, edges))


def _in_series(parts: Sequence[Resistances], grid: Grid) -> Resistances:
    """Return one resistance for each place that has any."""
    places = np.concatenate([Resistances().places, *(part.places for part in parts)])
    numbers, owner = np.unique(grid.numbers(places), return_inverse=True)
    ohms = np.bincount(owner, np.concatenate([[], *(part.ohms for part in parts)]), len(numbers))
    numbers, ohms = numbers[ohms > 0], ohms[ohms > 0]
    _, level = np.unique(np.round(np.log(ohms) / _STEP), return_inverse=True)
    return Resistances(grid.places(numbers), (np.bincount(level, ohms) / np.bincount(level))[level])
