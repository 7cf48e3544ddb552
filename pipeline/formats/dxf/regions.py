"""From the lines and filled figures of one layer to the areas that they mean.

An outline wholly inside another is a hole in it, one inside that an island, and so on. Outlines that overlap or touch
are merged. What could mean either metal or a hole is refused.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from ....geometries.errors import InputError
from ....geometries.ndarrays import FloatArray
from .entities import Figure

MOST_OUTLINES = 2000
_GRID = 1e-9  # metres, to which every corner is rounded
_SAME_CURVE = 1e-3  # of its size: how far two ways of cutting a curve into straight pieces may differ
_TO_HOLES = "If it is a hole, move it to a layer named in holes; if it is metal, merge the two"


class PlacedError(InputError):
    def __init__(self, at: Iterable[float], problem: str) -> None:
        super().__init__(problem)
        self.at = list(at)


def areas_of(figures: Sequence[Figure], weld: float) -> list[Polygon]:
    """Return the layer's separate areas. Ends within `weld` of one another meet."""
    filled = merged([_filled(figure, weld) for figure in figures if figure.filled])
    lines = [figure.rings[0] for figure in figures if not figure.filled]
    if not filled.is_empty:
        # A hatch is often saved with the lines that bound it.
        lines = [line for line in lines if not _lies_along(line, filled.boundary, weld)]
    outlines = [_polygon(loop, weld) for loop in _loops(lines, weld)]
    drawn = _nested(outlines, weld)
    for inner, outer in ((outlines, filled), (_polygons(filled), drawn)):
        for one in inner:
            if outer.contains(one):
                raise PlacedError(_corner(one), f"an outline and a filled area lie one inside the other. {_TO_HOLES}")
    if not (areas := _polygons(merged([filled, drawn]))):
        raise PlacedError(figures[0].rings[0][0], "nothing on the layer has an area")
    return areas


def without(areas: Sequence[Polygon], holes: Sequence[Polygon]) -> list[Polygon]:
    return _polygons(shapely.difference(shapely.union_all(areas), shapely.union_all(holes), grid_size=_GRID))


def _polygons(geometry: BaseGeometry) -> list[Polygon]:
    """Return the parts in an order, and each from a corner, that do not depend on how they were drawn."""
    parts = shapely.get_parts(geometry.normalize())
    return [part for part in parts if isinstance(part, Polygon) and not part.is_empty]


def merged(pieces: Sequence[BaseGeometry]) -> BaseGeometry:
    """Pieces that abut differ there by rounding, so they are grown a little for the union."""
    grown = shapely.union_all([piece.buffer(10 * _GRID, join_style="mitre", mitre_limit=100) for piece in pieces])
    whole = grown.buffer(-10 * _GRID, join_style="mitre", mitre_limit=100).simplify(2 * _GRID)
    return shapely.set_precision(shapely.set_precision(whole, _GRID), 0)


def _corner(polygon: BaseGeometry) -> FloatArray:
    return np.asarray(shapely.get_coordinates(polygon)[0])


def _filled(figure: Figure, weld: float) -> BaseGeometry:
    if len(figure.rings) == 1 and len(figure.rings[0]) <= 4:
        # A SOLID, or a piece of a wide line, which may have no area or be a bow tie.
        return _repaired(figure.rings[0])
    return _nested([_polygon(ring, weld) for ring in figure.rings], weld, figure.depth, touching_is_hole=True)


def _repaired(ring: FloatArray) -> BaseGeometry:
    return shapely.make_valid(Polygon(ring if len(ring) > 2 else ()), method="structure", keep_collapsed=False)


def _lies_along(line: FloatArray, edge: BaseGeometry, weld: float) -> bool:
    reach = max(weld, _SAME_CURVE * float(np.ptp(line, axis=0).max()))
    shapely.prepare(edge)
    return bool(shapely.dwithin(edge, shapely.points(np.vstack([line, (line[1:] + line[:-1]) / 2])), reach).all())


def _loops(lines: Sequence[FloatArray], weld: float) -> Iterator[FloatArray]:
    """Yield the closed lines, and the loops that the others make end to end. A line drawn twice counts once."""
    lines = [line for line in lines if np.ptp(line, axis=0).max() > weld]
    yield from (line[:-1] for line in lines if math.dist(line[0], line[-1]) <= weld)
    if not (loose := [line for line in lines if math.dist(line[0], line[-1]) > weld]):
        return
    ends, which = np.unique([line[end] for line in loose for end in (0, -1)], axis=0, return_inverse=True)
    pairs = KDTree(ends).query_pairs(weld, output_type="ndarray")
    near = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(len(ends), len(ends)))
    joints = connected_components(near, directed=False)[1][which.ravel()].reshape(-1, 2).tolist()
    leaving: dict[int, list[tuple[int, FloatArray]]] = {}
    for line, (first, last) in zip(loose, joints, strict=True):
        if first != last and not any(to == last and _alike(line, other, weld) for to, other in leaving.get(first, ())):
            leaving.setdefault(first, []).append((last, line))
            leaving.setdefault(last, []).append((first, line[::-1]))
            if len(leaving[first]) > 2 or len(leaving[last]) > 2:
                at = line[0 if len(leaving[first]) > 2 else -1]
                raise PlacedError(at, "more than two lines meet, so the outline is not clear; trim the inner ones")
    for ways in leaving.values():
        if len(ways) == 1:
            raise PlacedError(ways[0][1][0], "an outline is open. Close it, or give a track a width as a polyline")
    while leaving:
        start, ((at, line), _) = leaving.popitem()
        loop = [line[:-1]]
        while at != start:
            at, line = next(way for way in leaving.pop(at) if not np.array_equal(way[1], line[::-1]))
            loop.append(line[:-1])
        yield np.concatenate(loop)


def _alike(one: FloatArray, other: FloatArray, weld: float) -> bool:
    return _lies_along(one, shapely.LineString(other), weld)


def _polygon(ring: FloatArray, weld: float) -> BaseGeometry:
    """An outline may run along itself, as one does that reaches a hole through a slit, but may not cross itself."""
    drawn, area = Polygon(ring if len(ring) > 2 else ()), _repaired(ring)
    if area.area <= weld**2:
        raise PlacedError(ring[0], "an outline has no area; delete it")
    if abs(area.area - drawn.area) > weld * drawn.length:
        corners = {tuple(point) for point in ring.tolist()}
        noded = shapely.get_coordinates(shapely.node(drawn.exterior)).tolist()
        raise PlacedError(next((at for at in noded if tuple(at) not in corners), ring[0]), "an outline crosses itself")
    return area


def _nested(
    outlines: Sequence[BaseGeometry], weld: float, most_depth: float = math.inf, *, touching_is_hole: bool = False
) -> BaseGeometry:
    if len(outlines) > MOST_OUTLINES:
        raise PlacedError(_corner(outlines[-1]), f"the layer has over {MOST_OUTLINES:,} outlines; simplify it")
    outlines = sorted(outlines, key=lambda outline: -outline.area)
    grown = [outline.buffer(weld, join_style="mitre") for outline in outlines]
    shapely.prepare(grown)
    tree, depths = shapely.STRtree(grown), dict[int, int]()
    holes: dict[int, list[BaseGeometry]] = {}
    for index, outline in enumerate(outlines):
        near = [other for other in tree.query(outline).tolist() if other in depths]
        if any(_same(outline, outlines[other], weld) for other in near):
            continue
        around = [other for other in near if grown[other].contains(outline)]
        depths[index] = 1 + max((depths[other] for other in around), default=-1)
        if depths[index] > MOST_OUTLINES // 20:
            raise PlacedError(_corner(outline), f"outlines lie over {MOST_OUTLINES // 20} deep in one another")
        for other in (other for other in around if depths[other] == depths[index] - 1):
            if not touching_is_hole and outline.boundary.distance(outlines[other].boundary) <= weld:
                raise PlacedError(_corner(outline), f"an outline lies inside another and touches its edge. {_TO_HOLES}")
            if depths[index] < most_depth:
                holes.setdefault(other, []).append(outline)
    metal = [index for index, depth in depths.items() if depth % 2 == 0 and depth < most_depth]
    return merged([outlines[index].difference(shapely.union_all(holes.get(index, []))) for index in metal])


def _same(one: BaseGeometry, other: BaseGeometry, weld: float) -> bool:
    """Nearer than this, two outlines are one drawn twice, not the edges of a thin ring."""
    allowed = weld * one.length
    return abs(one.area - other.area) <= allowed and one.symmetric_difference(other).area <= allowed
