"""How the arms of neighbouring spirals are joined, or kept apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from pydantic import Field
from scipy.spatial import KDTree
from shapely import LineString, MultiPoint, Polygon
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...layout import Layout
from ...ndarrays import BoolArray, FloatArray
from ...quantities import Length, Resistance, Spec
from ...scene import Load, Scene, as_point
from .arm import Arm
from .rings import SAME_PLACE, Circle, circular_rings, is_left_handed

# An open arm that would touch its neighbour stops short by this many arm-and-gap widths.
_OPEN_END_PERIODS = 1.5
_PUBLISHED_RADIUS = 15.9e-3
_STATIONS = 9


@dataclass(frozen=True)
class ArmEnd:
    """An arm is cut short by `trim`, or goes on as `extension`: drawn for a full-sized right-hand arm ending on +x."""

    trim: float = 0.0
    extension: BaseGeometry | None = None


@dataclass(frozen=True)
class Links:
    """`ends` is indexed by element and arm. `joints` holds the points where arms are meant to touch."""

    ends: tuple[tuple[ArmEnd, ...], ...]
    joints: tuple[tuple[float, float], ...] = ()
    loads: tuple[Load, ...] = ()


class Connection(Spec):
    """The loaded strips that join a ring's spirals, on its inner and its outer side.

    A strip runs `offset` from the ring's circle. It has `width` at its two shoulders, which are `span` of the angle
    between like-handed spirals apart, and `neck` at the `load` midway. A length left out is the published one, scaled
    with the spiral's radius.
    """

    inner_load: Resistance = Field(default=0.16, gt=0)
    """The resistor midway along the strip inside the ring."""
    inner_offset: Length | None = Field(default=None, gt=0)
    """That strip's distance from the ring's circle."""
    inner_neck: Length | None = Field(default=None, gt=0)
    """Its width at the resistor."""
    inner_width: Length | None = Field(default=None, gt=0)
    """Its width at its two shoulders."""
    inner_span: float = Field(default=0.5161, gt=0, le=0.6)
    """Between the shoulders, as a fraction of the angle between like-handed spirals."""
    outer_load: Resistance = Field(default=223.0, gt=0)
    """The resistor of the strip outside the ring."""
    outer_offset: Length | None = Field(default=None, gt=0)
    """As `inner_offset`."""
    outer_neck: Length | None = Field(default=None, gt=0)
    """As `inner_neck`."""
    outer_width: Length | None = Field(default=None, gt=0)
    """As `inner_width`."""
    outer_span: float = Field(default=0.1321, gt=0, le=0.6)
    """As `inner_span`."""

    def strip(self, side: int, spiral_radius: float) -> "_Strip":
        """Return the outer strip for `side` = 1, and the inner one for -1."""
        scale = spiral_radius / _PUBLISHED_RADIUS
        if side > 0:
            given, published = (self.outer_offset, self.outer_neck, self.outer_width), (18.0e-3, 0.9e-3, 8.5e-3)
            load, span = self.outer_load, self.outer_span
        else:
            given, published = (self.inner_offset, self.inner_neck, self.inner_width), (19.7e-3, 8.5e-3, 7.6e-3)
            load, span = self.inner_load, self.inner_span
        offset, neck, width = (length or scale * default for length, default in zip(given, published, strict=True))
        return _Strip(side, load, offset, neck, width, span)


@dataclass(frozen=True)
class _Strip:
    side: int
    load: float
    offset: float
    neck: float
    width: float
    span: float

    def half(self, ring: Circle, arm: Arm) -> tuple[BaseGeometry, FloatArray]:
        """Return the strip from an arm's end to the load, and the load's ends, in the frame of `ArmEnd`."""
        ring_radius, step = ring.radius / ring.scale, 4 * math.pi / len(ring.members)
        middle = ring_radius + self.side * self.offset
        if middle <= max(self.width, self.neck):
            raise InputError(f"array: the ring of radius {ring.radius * 1e3:.4g} mm is too small for its connections")

        def points(radii: float | FloatArray, from_load: FloatArray) -> FloatArray:
            angles = step / 4 - from_load
            return np.column_stack([self.side * (radii * np.cos(angles) - ring_radius), radii * np.sin(angles)])

        half_gap, shoulder = arm.width / 4 / middle, self.span * step / 2
        if shoulder <= half_gap:
            raise InputError("element.connection: a span is too short to hold its load")
        angles = np.linspace(shoulder, half_gap, _STATIONS)
        widths = self.neck + (self.width - self.neck) * angles / shoulder
        near, far = points(middle - widths / 2, angles), points(middle + widths / 2, angles)
        tip = shapely.get_coordinates(_strap(arm, arm.radius))
        root = MultiPoint(np.vstack([tip, near[:2], far[:2]])).convex_hull
        return Polygon(np.vstack([near, far[::-1]])).union(root), points(middle, np.array([half_gap, -half_gap]))


def ring_links(layout: Layout, end_angles: FloatArray, arm: Arm, connection: Connection) -> Links:
    """Join each two-arm spiral to one neighbour by its outer arm, and to the other by its inner arm."""
    rings = circular_rings(layout)
    if rings is None:
        raise InputError("array.connected: spirals of alternating hand join only when evenly spaced on circular rings")
    left = is_left_handed(layout, False)
    ends: dict[int, tuple[ArmEnd, ...]] = {}
    loads = []
    for ring in rings:
        strips = [connection.strip(side, arm.radius) for side in (1, -1)]
        halves = [strip.half(ring, arm) for strip in strips]
        for member, angle in zip(ring.members, ring.angles, strict=True):
            facing = end_angles[member, 0] - angle
            if abs(math.sin(facing)) * arm.radius > SAME_PLACE:
                raise InputError(
                    "array.connected: each spiral must be rotated by its angle round the ring (sequential rotation) "
                    "and no further, so that its arms end inwards and outwards"
                )
            ends[member] = tuple(ArmEnd(extension=metal) for metal, _ in halves[:: 1 if math.cos(facing) > 0 else -1])
            for strip, (_, gap) in zip(strips, halves, strict=True) if not left[member] else ():
                placed = (ring.radius + strip.side * ring.scale * (gap @ [1, 1j])) * np.exp(1j * angle)
                start, stop = (as_point((point.real, point.imag, 0)) for point in placed)
                loads.append(Load(start, stop, strip.load))
    return Links(tuple(ends[index] for index in range(len(layout))), loads=tuple(loads))


def grid_links(layout: Layout, end_angles: FloatArray, arm: Arm, fill: float, trims: FloatArray) -> Links:
    """Join, or hold apart, the arms that end facing each other.

    `end_angles` is shaped (element, arm). An arm that `trims` cuts short joins nothing.
    """
    count, arms = end_angles.shape
    if count == 1:
        return Links((tuple(map(ArmEnd, trims.tolist())),))
    centres = layout.positions[:, None, :2]
    directions = np.stack([np.cos(end_angles), np.sin(end_angles)], axis=-1)
    period = arm.width / fill
    tips, open_trim = centres + directions * arm.radius * layout.scales[:, None, None], _OPEN_END_PERIODS * period
    crowded = _has_company(tips, 0.999 * period * layout.scales.min(), trims < 2 * open_trim)
    ends = [[ArmEnd(trim) for trim in row] for row in np.maximum(trims, crowded * open_trim).tolist()]
    if not layout.connected:
        return Links(tuple(map(tuple, ends)))
    spacing = float(np.min(KDTree(centres[:, 0]).query(centres[:, 0], k=[2])[0]))
    reach = spacing / (math.sqrt(3) if arms == 3 else 2)
    junctions = centres + directions * reach
    if np.any(layout.scales != 1) or not _has_company(junctions, 2 * SAME_PLACE, True).any(axis=1).all():
        raise InputError(
            f"array.connected: the arms of these {arms}-arm spirals do not end facing their neighbours'. Use a "
            f"{'triangular' if arms in (3, 6) else 'square'} grid with one spacing, and no rotation"
        )
    joined, strap = _has_company(junctions, 2 * SAME_PLACE, trims == 0), ArmEnd(extension=_strap(arm, reach))
    if not joined.any():
        raise InputError("array.connected: element.arm_lengths leaves no whole arm facing another; remove one of them")
    for element, number in np.argwhere(joined):
        ends[element][number] = strap
    return Links(tuple(map(tuple, ends)), tuple((float(x), float(y)) for x, y in junctions[joined]))


def refuse_stray_contact(elements: Sequence[Scene], joints: Sequence[tuple[float, float]]) -> None:
    """Raise unless the only sheets that touch are those that meet at one of the `joints`."""
    sheets = [sheet for element in elements for sheet in element.sheets]
    owners = [index for index, element in enumerate(elements) for _ in element.sheets]
    polygons = np.array([Polygon(sheet.outline) for sheet in sheets])
    tree = shapely.STRtree(polygons)
    meetings: list[set[int]] = [set() for _ in sheets]
    for joint, sheet in tree.query(shapely.points(np.reshape(joints, (-1, 2))), predicate="intersects").T:
        meetings[sheet].add(joint)
    for first, second in tree.query(polygons, predicate="intersects").T:
        if first < second and sheets[first].z == sheets[second].z and not meetings[first] & meetings[second]:
            x, y = shapely.get_coordinates(polygons[first].intersection(polygons[second]))[0]
            raise InputError(
                f"array: the metal of elements {owners[first]} and {owners[second]} (counted from 0) touches at "
                f"({x * 1e3:.1f}, {y * 1e3:.1f}) mm. Space them further apart, or lower element.radius"
            )


def _strap(arm: Arm, reach: float) -> Polygon:
    """Return a round-ended strip from the arm's end out to `reach`, just within the arm's own width."""
    across = 0.98 * arm.width * arm.radius / math.hypot(arm.radius, arm.growth)
    return LineString([(arm.radius, 0), (reach, 0)]).buffer(across / 2)


def _has_company(points: FloatArray, distance: float, counted: BoolArray | bool) -> BoolArray:
    """Return which of the `counted` arms' points, shaped (element, arm, 2), lie within `distance` of another."""
    found = np.broadcast_to(counted, points.shape[:2]).copy()
    chosen = points[found]
    found[found.copy()] = np.ravel(KDTree(chosen).query(chosen, k=[2])[0]) <= distance
    return found
