"""Sheets and walls as metal edges, with the ports and loads that lie among the sheets."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely import Polygon

from .....geometries.errors import InputError
from .....geometries.ndarrays import BoolArray, FloatArray, IntArray
from .....geometries.scene import Load, Port, Scene
from ....job import Accuracy
from ....trust import Check
from ..lines import GROWTH
from ..model import Gap, Grid, Scaling, dual_cells
from .end_matching import match_ends
from .feed_matching import match_feeds
from .feeds import Feed, find_feeds
from .leads import Terminal, lay_leads
from .plane import BARE, MeshTooCoarseError, Node, Plane, Spot
from .subcell import subcell_factors
from .walls import seal, wall_edges
from .widths import Widths, narrowest

_CELLS_ACROSS: dict[Accuracy, Widths] = {
    "draft": Widths(strip=1.2, slot=0.2),
    "standard": Widths(strip=1.45, slot=0.29),
    "fine": Widths(strip=2.9, slot=0.58),
}
# A strip and a slot may each be as narrow as that, but not both: the wave's field lies across the pair.
_CELLS_ACROSS_BOTH: dict[Accuracy, float] = {"draft": 1.95, "standard": 2.8, "fine": 5.6}
# Cells that grow by 30% away from a sheet add 1% to its capacitance and take 1% from its inductance, however small they
# are. So the growth must be halved with the cell, or a finer mesh comes no nearer.
GROWTH_FROM_SHEETS: dict[Accuracy, float] = {"draft": GROWTH, "standard": GROWTH, "fine": (1 + GROWTH) / 2}
_LEAST_CELLS_ACROSS = Widths(strip=1.15, slot=0.1)
# The arms' tips are cleared from this many cells round a feed's centre, and from more if the leads find no way.
_FEED_CLEARINGS = (0.9, 1.5, 2.1, 2.9)
# In cells: the radius from which a feed's hub and bridges are meshed as metal, and the slit then cut for each port.
_LEAST_RESOLVED_FEED, _SLIT = 2.0, 0.5
_LEAST_CELLS_ACROSS_A_PLATE = 4
_MOST_FEED_REFLECTION = 0.03
_FINER = "Use a finer mesh."
_SAME_HEIGHT = 1e-9
_NO_PLACES = np.zeros((0, 4), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Part:
    """Sub-cell factors, with any more metal and its gaps. Keys count the scene's ports, and then its loads."""

    permittivity: Scaling
    permeability: Scaling
    metal: IntArray = field(default_factory=_NO_PLACES.copy)
    gaps: dict[int, Gap] = field(default_factory=dict)

    @classmethod
    def in_plane(cls, level: int, on_edges: FloatArray, on_faces: FloatArray) -> "Part":
        upright = np.ones_like(on_faces)
        return cls(_scaling(on_edges, level), _scaling(np.stack([upright, upright, on_faces]), level))


@dataclass(frozen=True, eq=False)
class SheetMesh:
    """`ports` and `loads` hold the gaps that lie among the sheets, by their index in the scene."""

    metal: IntArray
    permittivity: Scaling
    permeability: Scaling
    ports: dict[int, Gap]
    loads: dict[int, Gap]
    checks: tuple[Check, ...]

    @classmethod
    def of(
        cls, scene: Scene, grid: Grid, laid: Sequence["LaidPlane"], parts: Sequence[Part], checks: Sequence[Check]
    ) -> "SheetMesh":
        """Return the walls and the planes' metal, together with the `parts`."""
        metal = [_NO_PLACES, *(wall_edges(wall, grid) for wall in scene.walls)]
        metal += [_places(one.plane.metal, one.level) for one in laid] + [part.metal for part in parts]
        owners: list[LaidPlane | Part] = [*laid, *parts]
        gaps, count = {index: gap for one in owners for index, gap in one.gaps.items()}, len(scene.ports)
        return cls(
            metal=np.concatenate(metal),
            permittivity=_joined([part.permittivity for part in parts]),
            permeability=_joined([part.permeability for part in parts]),
            ports={index: gap for index, gap in gaps.items() if index < count},
            loads={index - count: gap for index, gap in gaps.items() if index >= count},
            checks=tuple(checks),
        )


@dataclass(frozen=True, eq=False)
class LaidPlane:
    """The sheets on line `level` of z, with the ports and loads that lie in their plane and the `ends` of each."""

    level: int
    polygons: list[Polygon]
    plane: Plane
    lumped: dict[int, Port | Load]
    ends: list[tuple[Node, Node]]
    feeds: list[Feed]

    @property
    def gaps(self) -> dict[int, Gap]:
        gaps = {}
        for (index, gap), (negative, positive) in zip(self.lumped.items(), self.ends, strict=True):
            edge = np.array([[int(negative[0] == positive[0]), *min(negative, positive), self.level]])
            resistance = gap.impedance if isinstance(gap, Port) else gap.resistance
            gaps[index] = Gap(edge, np.array([1 if positive > negative else -1]), resistance)
        return gaps


def sheet_cell_size(scene: Scene, accuracy: Accuracy) -> float:
    """Return the in-plane cell that resolves the fed sheets' strips and slots, or infinity if no sheet is fed."""
    cell, wanted = math.inf, _CELLS_ACROSS[accuracy]
    lumped: list[Port | Load] = [*scene.ports, *scene.loads]
    for z, polygons in _planes(scene).items():
        if any(_lies_in(gap, z, scene) for gap in lumped):
            widths = narrowest(polygons)
            both = (widths.strip + widths.slot) / _CELLS_ACROSS_BOTH[accuracy]
            cell = min(cell, widths.strip / wanted.strip, widths.slot / wanted.slot, both)
    return cell


def has_only_plates(scene: Scene) -> bool:
    """Whether the sheets are ground plates for wires. Their rims then need no lines: sub-cell factors place them."""
    lumped: list[Port | Load] = [*scene.ports, *scene.loads]
    others = scene.walls or scene.dielectrics or any(_lies_in(gap, z, scene) for z in _planes(scene) for gap in lumped)
    return bool(scene.wires and scene.sheets and not others)


def cell_on_feeds(scene: Scene, cell: float) -> float:
    """Return a cell of nearly that size which puts a node on every feed, if one does: a grid's elements mesh alike."""
    places = np.abs([port.start[:2] for port in scene.ports]).ravel()
    places = places[places > _SAME_HEIGHT]
    if len(places) == 0 or places.min() < 8 * cell:
        return cell
    unit = float(places.min())
    if np.abs(places / unit - np.round(places / unit)).max() > 1e-6:
        return cell
    return unit / math.ceil(unit / cell - 0.05)


def mesh_sheets(scene: Scene, grid: Grid, wavelength: float) -> SheetMesh:
    """Return the edges and factors, or raise InputError if the mesh would break a conductor or short a gap."""
    laid, parts, checks = laid_planes(scene, grid), [], []
    for fed in (one for one in laid if one.lumped):
        plane, height = fed.plane, float(dual_cells(grid.lines[2])[fed.level])
        factors = _subcell_factors(plane, height)
        terminals = [end[:2] for gap in fed.lumped.values() for end in (gap.start, gap.stop)]
        match_ends(plane, terminals, factors, height)
        if fed.feeds:
            checks.append(_feed_check(match_feeds(plane, fed.feeds, fed.ends, factors, height), wavelength))
        parts.append(Part.in_plane(fed.level, *factors))
        checks += _width_checks(narrowest(fed.polygons), plane.cell_at(terminals[0]))
    for plates in laid if has_only_plates(scene) else ():
        factors = _subcell_factors(plates.plane, float(dual_cells(grid.lines[2])[plates.level]))
        parts.append(Part.in_plane(plates.level, *factors))
        checks.append(_plate_check(plates))
    return SheetMesh.of(scene, grid, laid, parts, checks)


def laid_planes(scene: Scene, grid: Grid) -> list[LaidPlane]:
    """Return each plane's metal on the lattice, with its leads, and joined to the walls that stand on it."""
    laid = []
    lumped: list[Port | Load] = [*scene.ports, *scene.loads]
    for z, polygons in _planes(scene).items():
        here = {index: gap for index, gap in enumerate(lumped) if _lies_in(gap, z, scene)}
        plane, ends, feeds = _meshed_plane(polygons, list(here.values()), grid)
        seal(plane, [wall for wall in scene.walls if wall.bottom - _SAME_HEIGHT < z < wall.top + _SAME_HEIGHT], grid)
        laid.append(LaidPlane(int(np.abs(grid.lines[2] - z).argmin()), polygons, plane, here, ends, feeds))
    return laid


def _planes(scene: Scene) -> dict[float, list[Polygon]]:
    planes: dict[float, list[Polygon]] = {}
    for sheet in scene.sheets:
        z = next((z for z in planes if abs(z - sheet.z) < _SAME_HEIGHT), sheet.z)
        planes.setdefault(z, []).append(sheet.polygon)
    return planes


def _lies_in(gap: Port | Load, z: float, scene: Scene) -> bool:
    in_plane = abs(gap.start[2] - z) < _SAME_HEIGHT and abs(gap.stop[2] - z) < _SAME_HEIGHT
    return in_plane and not any(gap.start in wire.points for wire in scene.wires)


def _meshed_plane(
    polygons: Sequence[Polygon], gaps: Sequence[Port | Load], grid: Grid
) -> tuple[Plane, list[tuple[Node, Node]], list[Feed]]:
    """Return the plane with its leads, the negative and the positive node of each gap, and the feeds."""
    if not all(polygon.is_valid for polygon in polygons):
        raise InputError("solver: the outline of a sheet crosses itself")
    x, y = grid.lines[:2]
    cell = float(min(np.diff(x).min(), np.diff(y).min()))
    spots = [(gap.start[:2], gap.stop[:2]) for gap in gaps]
    conductors, terminals = _conductors(polygons, spots, cell)
    feeds = find_feeds(terminals, conductors)
    if large := [feed for feed in feeds if feed.radius >= _LEAST_RESOLVED_FEED * cell]:
        polygons = list(polygons)
        for feed in large:
            metal, slits = feed.cut_open(_SLIT * cell)
            polygons += list(shapely.get_parts(metal))
            for index, slit in slits.items():
                spots[index] = slit if spots[index][0] == feed.centre else slit[::-1]
        # Bridges that are too thin for the mesh are left to leads.
        with suppress(MeshTooCoarseError):
            return *_with_leads(*_conductors(polygons, spots, cell), grid, cell), feeds
    return *_with_leads(conductors, terminals, grid, cell), feeds


def _conductors(
    polygons: Sequence[Polygon], gaps: Sequence[tuple[Spot, Spot]], cell: float
) -> tuple[list[Polygon], list[tuple[Terminal, Terminal]]]:
    # The slight swelling joins sheets that abut, and takes in the nodes that lie on an outline.
    swollen = shapely.buffer(polygons, 1e-5 * cell, join_style="mitre")
    conductors = list(shapely.get_parts(shapely.union_all(swollen)))
    tree = shapely.STRtree(conductors)

    def terminal(spot: Spot) -> Terminal:
        touched = tree.query_nearest(shapely.Point(spot), max_distance=1e-3 * cell)
        return Terminal(spot, int(touched[0]) if len(touched) else None)

    return conductors, [(terminal(start), terminal(stop)) for start, stop in gaps]


def _with_leads(
    conductors: Sequence[Polygon], terminals: Sequence[tuple[Terminal, Terminal]], grid: Grid, cell: float
) -> tuple[Plane, list[tuple[Node, Node]]]:
    centres = {end.spot for ends in terminals for end in ends if end.conductor is None}
    clearings = list(_FEED_CLEARINGS if centres else _FEED_CLEARINGS[:1])
    while True:
        plane = Plane.of(conductors, *grid.lines[:2], sorted(centres), clearings.pop(0) * cell)
        try:
            ends = lay_leads(plane, terminals)
            plane.verify()
        except MeshTooCoarseError:
            if not clearings:
                raise
        else:
            return plane, ends


def _subcell_factors(plane: Plane, height: float) -> tuple[FloatArray, FloatArray]:
    sizes = [np.append(np.diff(lines), lines[-1] - lines[-2]) for lines in (plane.x, plane.y)]
    cell = np.sqrt(np.outer(*sizes))
    return subcell_factors(plane.cover, plane.owners != BARE, plane.metal, cell, height / cell)


def _plate_check(plates: LaidPlane) -> Check:
    lines = []
    for number in range(len(plates.plane.conductors)):
        owned = plates.plane.owners == number
        lines += [owned.any(axis=0).sum(), owned.any(axis=1).sum()]
    meaning = "Mesh lines across the smallest ground plate."
    return Check.at_least("plate_cells", lines, _LEAST_CELLS_ACROSS_A_PLATE, "cells", meaning, _FINER)


def _feed_check(error: float, wavelength: float) -> Check:
    """The capacitance or the inductance of a short length ℓ of line reflects kℓ / 2."""
    meaning = "What the difference between a meshed feed and the drawn one reflects, at the top of the band."
    return Check.at_most("feed_mismatch", math.pi * error / wavelength, _MOST_FEED_REFLECTION, "", meaning, _FINER)


def _scaling(factors: FloatArray, k: int) -> Scaling:
    return Scaling(_places(factors != 1, k), factors[factors != 1])


def _width_checks(widths: Widths, cell: float) -> list[Check]:
    detail = "Cells across the narrowest strip. On the mesh, every conductor is whole and touches no other."
    checks = [Check.at_least("strip_cells", widths.strip / cell, _LEAST_CELLS_ACROSS.strip, "cells", detail, _FINER)]
    if math.isfinite(widths.slot):
        detail = "Cells across the narrowest slot, which the sub-cell model holds open."
        checks.append(
            Check.at_least("slot_cells", widths.slot / cell, _LEAST_CELLS_ACROSS.slot, "cells", detail, _FINER)
        )
    return checks


def _places(chosen: BoolArray, k: int) -> IntArray:
    return np.insert(np.argwhere(chosen), 3, k, axis=1)


def _joined(parts: Sequence[Scaling]) -> Scaling:
    parts = [Scaling(_NO_PLACES, np.zeros(0)), *parts]
    return Scaling(np.concatenate([part.places for part in parts]), np.concatenate([part.factors for part in parts]))
