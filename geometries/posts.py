"""The upright conductors between flat metal at two heights: probes, vias and the ports at the ends of lines."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .errors import InputError
from .ndarrays import FloatArray
from .scene import Load, Point, Port, Scene, Wire
from .units import place

Spot = tuple[float, float]

SAME_PLACE = 1e-9
"""In metres."""
_ON_A_SIDE = 0.02  # of the side's length


@dataclass(frozen=True)
class Post:
    """A round post of `radius`, or a strip across the end of a line from one of `corners` to the other.

    `gaps` holds the heights of the negative and the positive terminal of each port and load on it. Its keys count
    the scene's ports, and then its loads. A post that is not a `wire` of the scene is all gap.
    """

    spot: Spot
    bottom: float
    top: float
    radius: float = 0.0
    corners: tuple[Spot, Spot] | None = None
    gaps: dict[int, tuple[float, float]] = field(default_factory=dict)
    wire: Wire | None = None

    @property
    def section(self) -> BaseGeometry:
        return shapely.LineString(self.corners) if self.corners else shapely.Point(self.spot).buffer(self.radius, 4)

    @property
    def is_probe(self) -> bool:
        return self.radius > 0 and self.wire is None

    def reaches(self, z: float) -> bool:
        return self.bottom - SAME_PLACE <= z <= self.top + SAME_PLACE


def metal_by_height(scene: Scene) -> dict[float, BaseGeometry]:
    """Return the sheets of each plane as one shape, from the lowest up."""
    planes: dict[float, list[shapely.Polygon]] = {}
    for sheet in sorted(scene.sheets, key=lambda sheet: sheet.z):
        planes.setdefault(next((z for z in planes if sheet.z - z < SAME_PLACE), sheet.z), []).append(sheet.polygon)
    # The slight swelling joins sheets that abut, and the corners that they leave along a side are dropped.
    return {
        z: shapely.union_all(shapely.buffer(polygons, SAME_PLACE, join_style="mitre")).simplify(SAME_PLACE)
        for z, polygons in planes.items()
    }


def sides_of(metal: BaseGeometry) -> tuple[FloatArray, FloatArray]:
    """Return the start and the stop of each side, shaped (side, 2). The metal lies to their left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(metal)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    keep = (ring[1:] == ring[:-1]) & np.any(points[1:] != points[:-1], axis=1)
    return points[:-1][keep], points[1:][keep]


def find_posts(scene: Scene) -> list[Post]:
    """Return the scene's posts, or raise `InputError` for a port or load between two heights that cannot be one."""
    lumped: list[Port | Load] = [*scene.ports, *scene.loads]
    rising = {index: gap for index, gap in enumerate(lumped) if abs(gap.start[2] - gap.stop[2]) > SAME_PLACE}
    upright = [wire for wire in scene.wires if _is_upright(*wire.points)]
    if not (scene.sheets or scene.walls) or not (rising or upright):
        return []
    planes = metal_by_height(scene)

    def on_metal(point: Point) -> bool:
        here = [metal for z, metal in planes.items() if abs(z - point[2]) < SAME_PLACE]
        grounded = scene.infinite_ground and abs(point[2]) < SAME_PLACE
        return grounded or any(metal.intersects(shapely.Point(point[:2])) for metal in here)

    posts = []
    for wire in upright:
        if on_metal(wire.points[0]) and on_metal(wire.points[-1]):
            gaps = {index: (gap.start[2], gap.stop[2]) for index, gap in rising.items() if _spans(gap, wire)}
            low, high = sorted((wire.points[0][2], wire.points[-1][2]))
            posts.append(Post(wire.points[0][:2], low, high, wire.radius, gaps=gaps, wire=wire))
    for index, gap in rising.items():
        if not any(_spans(gap, wire) for wire in scene.wires):
            name = f"the {type(gap).__name__.lower()} at {place(gap.start)}"
            for end in (end for end in (gap.start, gap.stop) if not on_metal(end)):
                raise InputError(f"{name} is not connected at {place(end)}. Put both its ends on flat metal")
            posts.append(replace(_post_of(gap, name, planes), gaps={index: (gap.start[2], gap.stop[2])}))
    _refuse_shorts(posts, planes)
    return posts


def without_vias(scene: Scene, posts: list[Post]) -> Scene:
    """Return the scene with only the wires that are not posts."""
    vias = {post.wire for post in posts}
    return replace(scene, wires=tuple(wire for wire in scene.wires if wire not in vias))


def _is_upright(*points: Point) -> bool:
    rises = abs(points[-1][2] - points[0][2]) > SAME_PLACE
    return rises and all(math.dist(point[:2], points[0][:2]) < SAME_PLACE for point in points)


def _spans(gap: Port | Load, wire: Wire) -> bool:
    distances = np.linalg.norm(np.array(wire.points)[:, None] - [gap.start, gap.stop], axis=2)
    return bool(distances.min(axis=0).max() < SAME_PLACE)


def _post_of(gap: Port | Load, name: str, planes: dict[float, BaseGeometry]) -> Post:
    if not _is_upright(gap.start, gap.stop):
        raise InputError(f"{name} leans between two heights; put its ends one above the other")
    post = Post(gap.start[:2], min(gap.start[2], gap.stop[2]), max(gap.start[2], gap.stop[2]))
    if isinstance(gap, Port) and gap.radius > 0:
        return replace(post, radius=gap.radius)
    ends = []
    for metal in (metal for z, metal in planes.items() if min(abs(z - post.bottom), abs(z - post.top)) < SAME_PLACE):
        starts, stops = sides_of(metal)
        lengths = np.linalg.norm(stops - starts, axis=1)
        centred = np.linalg.norm((starts + stops) / 2 - post.spot, axis=1) < _ON_A_SIDE * lengths
        ends += [(lengths[side], tuple(starts[side]), tuple(stops[side])) for side in np.flatnonzero(centred)]
    if not ends:
        remedy = "give it a radius" if isinstance(gap, Port) else "make it a piece of an upright wire"
        raise InputError(
            f"{name} joins metal at two heights, so its inductance depends on its thickness: {remedy}, or put it on "
            "the middle of a line's end"
        )
    return replace(post, corners=min(ends)[1:])


def _refuse_shorts(posts: list[Post], planes: dict[float, BaseGeometry]) -> None:
    sections = [post.section for post in posts]
    for first, second in shapely.STRtree(sections).query(sections, "intersects").T if posts else ():
        one, other = posts[first], posts[second]
        shared = min(one.top, other.top) - max(one.bottom, other.bottom)
        if first != second and one.gaps and shared > SAME_PLACE:
            raise InputError(f"the port or load at {place((*one.spot, one.bottom))} touches a via or another port")
    for post, section in zip(posts, sections, strict=True):
        for z, metal in planes.items():
            passed = any(min(ends) + SAME_PLACE < z < max(ends) - SAME_PLACE for ends in post.gaps.values())
            if passed and metal.intersects(section):
                raise InputError(
                    f"a port or load touches the metal that it passes at {place((*post.spot, z))}; "
                    "cut a hole there, or end it there"
                )
