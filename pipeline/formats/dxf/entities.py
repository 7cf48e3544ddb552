"""Each kind of DXF entity as straight pieces, in the coordinates of the block that holds it."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from ezdxf.entities.dxfentity import DXFEntity
from ezdxf.math import Vec3
from ezdxf.path import from_hatch

from ....geometries.errors import InputError
from ....geometries.ndarrays import ComplexArray, FloatArray

_ARC_STEP = math.radians(3)  # The chords then enclose the area of a circle whose radius is 0.02% less.
_SAG = 1e-4  # of a free curve's size
_MOST_SPLINE_POINTS = 2000
_HIGHEST_DEGREE = 11
_LONGEST_MITRE = 4  # half widths
_SPLINE_FRAME = 16  # the flag of a POLYLINE's vertex that steers the curve, and is not on it
_HATCH_DEPTHS = {1: 2, 2: 1}  # The styles "outer" and "ignore" see only so many nested boundaries.
_REMEDIES = {
    "INSERT": "names a block that is missing, clipped or in another file; bind or explode it",
    "REGION": "holds solid-modelling data; explode it into lines and arcs",
}


class Figure(NamedTuple):
    """One line, open or closed, or else the `rings` that bound a `filled` area, each shaped (point, 3 or 2).

    Of rings that lie inside one another, the outermost `depth` count.
    """

    rings: list[FloatArray]
    filled: bool = False
    depth: float = math.inf


def figures_of(entity: Any, most_points: int) -> Iterator[Figure]:
    """Raise `InputError` with the end of a sentence about the entity. Work stops soon after `most_points`."""
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LINE":
        yield Figure([np.array([dxf.start, dxf.end])])
    elif kind in ("ARC", "CIRCLE"):
        start, stop = (dxf.start_angle, dxf.end_angle) if kind == "ARC" else (0, 360)
        points = complex(*dxf.center.vec2) + abs(dxf.radius) * np.exp(1j * _sweep(*np.radians([start, stop])))
        yield Figure([_in_space(entity, points, dxf.center.z)])
    elif kind == "ELLIPSE":
        yield Figure([np.array(list(entity.vertices(_sweep(dxf.start_param, dxf.end_param))))])
    elif kind == "SPLINE":
        _refuse_large_spline(entity, dxf.degree)
        curve = entity.construction_tool()
        pieces = curve.flattening(_SAG * _size(curve.control_points), segments=4)
        yield Figure([np.array(list(islice(pieces, most_points + 1)))])
    elif kind == "LWPOLYLINE":
        rows = np.array(entity.get_points("xyseb"), dtype=np.float64).reshape(-1, 5)
        rows[~rows[:, 2:4].any(axis=1), 2:4] = dxf.const_width
        yield from _polyline(entity, rows, entity.closed, dxf.elevation)
    elif kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
        yield from _old_polyline(entity)
    elif kind in ("SOLID", "TRACE", "3DFACE"):
        yield Figure([np.array(entity.wcs_vertices())], filled=True)
    elif kind in ("HATCH", "MPOLYGON"):
        yield _hatch(entity, most_points)
    else:
        raise InputError(_REMEDIES.get(kind, "is no flat outline; move it to another layer, or explode it into one"))


def anchor_of(entity: DXFEntity) -> FloatArray:
    """Return a point by which the user can find the entity, or the origin of its block if it has none."""
    anything: Any = entity
    for name in ("start", "center", "insert", "location", "defpoint", "vtx0"):
        if entity.dxf.is_supported(name) and entity.dxf.hasattr(name):
            in_own_axes = entity.dxftype() in ("ARC", "CIRCLE", "TEXT", "ATTRIB", "INSERT", "SOLID", "TRACE")
            mirrored = in_own_axes and Vec3(entity.dxf.extrusion).z < 0
            return np.asarray(np.array(Vec3(entity.dxf.get(name))) * ((-1, 1, -1) if mirrored else 1))
    points: Iterable[Any] = ()
    if entity.dxftype() == "LWPOLYLINE":
        points = ((x * math.copysign(1, anything.dxf.extrusion.z), y) for x, y in anything.vertices())
    elif entity.dxftype() == "POLYLINE":
        points = anything.points()
    elif entity.dxftype() == "SPLINE":
        points = [*anything.fit_points[:1], *anything.control_points[:1]]
    return np.array(Vec3(next(iter(points), (0, 0))))


def _sweep(start: float, stop: float) -> FloatArray:
    """Return angles anticlockwise from `start` to `stop`. The same angle twice is a whole turn only if they differ."""
    span = (stop - start) % math.tau
    span = math.tau if span < 1e-9 < abs(stop - start) else span
    return start + np.linspace(0, span, math.ceil(span / _ARC_STEP - 1e-9) + 1, dtype=np.float64)


def _in_space(entity: Any, points: ComplexArray, elevation: float) -> FloatArray:
    """Flat entities are stored in axes of their own, whose x is reversed in one that was mirrored."""
    axes = entity.ocs()
    local = np.column_stack([points.real, points.imag, np.full(len(points), elevation)])
    return np.asarray(local @ np.array([axes.ux, axes.uy, axes.uz]))


def _size(points: Iterable[Vec3]) -> float:
    size = float(np.ptp(np.array(list(points)), axis=0).max())
    if not 0 < size < math.inf:
        raise InputError("has no finite size")
    return size


def _refuse_large_spline(spline: Any, degree: int) -> None:
    if max(len(spline.control_points), len(spline.fit_points)) > _MOST_SPLINE_POINTS or degree > _HIGHEST_DEGREE:
        raise InputError(f"has a curve of over {_MOST_SPLINE_POINTS:,} points or degree {_HIGHEST_DEGREE}; simplify it")


def _old_polyline(entity: Any) -> Iterator[Figure]:
    vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & _SPLINE_FRAME]
    if entity.is_3d_polyline:
        yield Figure([np.array([vertex.location for vertex in vertices + vertices[: entity.is_closed]])])
        return
    start, end = entity.dxf.default_start_width, entity.dxf.default_end_width
    rows = [
        (*own.location.vec2, own.get("start_width", start), own.get("end_width", end), own.bulge) for own in vertices
    ]
    elevation = Vec3(entity.dxf.elevation).z or (vertices[0].location.z if vertices else 0.0)
    yield from _polyline(entity, np.array(rows, dtype=np.float64).reshape(-1, 5), entity.is_closed, elevation)


class _Leg(NamedTuple):
    """From one vertex to the next: points as x + jy, and at each the unit normal to the left and half the width."""

    points: ComplexArray
    normals: ComplexArray
    halves: FloatArray


def _polyline(entity: Any, rows: FloatArray, closed: bool, elevation: float) -> Iterator[Figure]:
    """`rows` hold x, y, the widths at the start and the end of the leg that begins there, and its bulge."""
    if not np.isfinite(rows).all():
        raise InputError("has a coordinate that is not finite")
    places = rows[:, 0] + 1j * rows[:, 1]
    ends = list(zip(places, np.roll(places, -1), rows[:, 2:], strict=True))[: None if closed else -1]
    legs = [_leg(start, stop, *rest) for start, stop, rest in ends if start != stop]
    wide = [leg.halves.any() for leg in legs]
    if not legs:
        raise InputError("has no length; delete it")
    if not any(wide):
        points = np.concatenate([legs[0].points[:1], *(leg.points[1:] for leg in legs)])
        yield Figure([_in_space(entity, points, elevation)])
        return
    if not all(wide):
        raise InputError("has a width along only a part of its length; give it one everywhere, or nowhere")
    for leg, following in zip(legs, [*legs[1:], legs[0] if closed else None], strict=True):
        left, right = (leg.points + side * leg.halves * leg.normals for side in (1, -1))
        pieces = np.column_stack([left[:-1], left[1:], right[1:], right[:-1]])
        for piece in [*pieces, *([] if following is None else [_mitre(leg, following)])]:
            yield Figure([_in_space(entity, piece, elevation)], filled=True)


def _leg(start: complex, stop: complex, start_width: float, end_width: float, bulge: float) -> _Leg:
    """A bulge is the tangent of a quarter of the arc's angle, and is positive anticlockwise."""
    angle = 4 * math.atan(bulge) if abs(bulge) > 1e-9 else 0.0
    parts = np.linspace(0, 1, max(math.ceil(abs(angle) / _ARC_STEP - 1e-9), 1) + 1)
    along = np.expm1(1j * angle * parts) / np.expm1(1j * angle) if angle else parts + 0j
    normals = 1j * (stop - start) / abs(stop - start) * np.exp(1j * angle * (parts - 0.5))
    halves = np.abs(start_width + (end_width - start_width) * parts) / 2
    return _Leg(start + (stop - start) * along, normals, halves)


def _mitre(before: _Leg, after: _Leg) -> ComplexArray:
    """Return what fills the outside of a corner. A very sharp one is cut off square."""
    corner, first, second = after.points[0], before.normals[-1], after.normals[0]
    half = min(before.halves[-1], after.halves[0]) * (-1 if (second / first).imag > 0 else 1)
    closeness = 1 + (second / first).real
    tip = [(first + second) / closeness] if closeness > 2 / _LONGEST_MITRE**2 else []
    return np.asarray(corner + half * np.array([0, first, *tip, second]))


def _hatch(entity: Any, most_points: int) -> Figure:
    """Any pattern counts as solid."""
    for edge in (edge for path in entity.paths for edge in getattr(path, "edges", ())):
        if hasattr(edge, "degree"):
            _refuse_large_spline(edge, edge.degree)
    rings = []
    for loop in from_hatch(entity):
        pieces = loop.flattening(_SAG * _size(loop.control_vertices()))
        rings.append(np.array(list(islice(pieces, max(most_points, 0) + 1))))
        most_points -= len(rings[-1])
    if len(rings) < max(len(entity.paths), 1):
        raise InputError("has a boundary that is empty; draw it again")
    return Figure(rings, filled=True, depth=_HATCH_DEPTHS.get(entity.dxf.get("hatch_style", 0), math.inf))
