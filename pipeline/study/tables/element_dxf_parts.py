"""The parts of a DXF element: the layers that its table names, moved to the origin, with its vias and ports."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from ....geometries.elements.boards import face_heights, sheets_of
from ....geometries.errors import InputError
from ....geometries.ndarrays import FloatArray
from ....geometries.quantities import Dimension
from ....geometries.scene import Point, Port, Scene, Sheet, Wire, as_point
from ....geometries.units import format_quantity, quoted
from ...formats.dxf.drawing import Drawing, read_drawing
from ...formats.dxf.regions import merged, without

if TYPE_CHECKING:
    from .element_dxf import DrawnPort, DxfElement, Vias

_REACH = 5e-6  # metres: a terminal this near to metal is put on it
_LEAST_ROUNDNESS = 0.97  # 4π area / perimeter², which a regular polygon of 12 sides has


@dataclass(frozen=True)
class Parts:
    """`slots` are what is cut from the ground, and `size` is the longer side of all that is drawn."""

    scene: Scene
    slots: Scene
    size: float
    notes: tuple[str, ...]


def read_parts(table: "DxfElement") -> Parts:
    drawing = read_drawing(table.path, table.unit)
    faces: dict[int, list[Polygon]] = {}
    for metal in table.metal:
        areas = drawing.areas(metal.layer)
        for name in metal.holes:
            holes = drawing.areas(name)
            if not shapely.union_all(areas).intersects(shapely.union_all(holes)):
                raise InputError(f"{table.path}: no hole of the layer {quoted(name)} lies on {quoted(metal.layer)}")
            areas = without(areas, holes)
        if not areas:
            raise InputError(f"{table.path}: the holes leave nothing of the layer {quoted(metal.layer)}")
        faces.setdefault(table.face_of(metal.face), []).extend(areas)
    slots = merged([area for name in table.ground_holes for area in drawing.areas(name)])
    return _Builder(table, drawing, {face: merged(areas) for face, areas in faces.items()}, slots).parts()


class _Builder:
    """Checks vias and ports where the user drew them, so that an error gives the drawing's own coordinates."""

    def __init__(
        self, table: "DxfElement", drawing: Drawing, faces: dict[int, BaseGeometry], slots: BaseGeometry
    ) -> None:
        self._table, self._drawing, self._faces, self._slots = table, drawing, faces, slots
        self._bounds = np.reshape(shapely.total_bounds([*faces.values(), slots]), (2, 2))
        self._origin = self._bounds.mean(axis=0) if table.origin is None else np.array(table.origin)
        self._scales, self._heights = np.array([table.scale_x, table.scale_y]), face_heights(table.boards)

    def parts(self) -> Parts:
        table, faces = self._table, sorted(self._faces.items())
        scene = Scene(
            sheets=tuple(sheet for face, area in faces for sheet in self._sheets(area, face)),
            wires=tuple(via for vias in table.vias for via in self._vias(vias)),
            ports=tuple(self._port(port, f"port {number}") for number, port in enumerate(table.ports, start=1)),
            infinite_ground=table.ground == "infinite",
        )
        sides = np.ptp(self._bounds, axis=0) * self._scales
        return Parts(scene, Scene(sheets=self._sheets(self._slots, 0)), float(sides.max()), (self._note(sides),))

    def _note(self, sides: FloatArray) -> str:
        drawing, holes = self._drawing, shapely.get_num_interior_rings(shapely.get_parts([*self._faces.values()])).sum()
        unit = drawing.unit + f" (it states {drawing.stated_unit})" * (drawing.stated_unit not in (None, drawing.unit))
        size = " by ".join(format_quantity(float(f"{side:.4g}"), Dimension.LENGTH) for side in sides)
        return (
            f"The drawing was read in {unit}: {size}{f' with {holes} hole' * bool(holes)}{'s' * bool(holes > 1)}, "
            f"centred on {drawing.place(self._origin)}."
        )

    def _sheets(self, area: BaseGeometry, face: int) -> tuple[Sheet, ...]:
        return sheets_of(shapely.transform(area, self._moved), self._heights[face])

    def _moved(self, points: FloatArray) -> FloatArray:
        return np.asarray(((points - self._origin) * self._scales).round(10) + 0.0)

    def _vias(self, vias: "Vias") -> Iterator[Wire]:
        faces = self._faces_of(vias.from_face, vias.face, f"the vias of the layer {quoted(vias.layer)}")
        for disc in self._drawing.areas(vias.layer):
            centre = shapely.get_coordinates(disc.centroid)[0].round(9)
            if disc.interiors or 4 * math.pi * disc.area < _LEAST_ROUNDNESS * disc.length**2:
                raise InputError(
                    f"{self._table.path}, layer {quoted(vias.layer)}, at {self._drawing.place(centre)}: "
                    "a via must be one circle that touches no other"
                )
            radius = float(np.linalg.norm(shapely.get_coordinates(disc) - centre, axis=1).max())
            yield Wire(tuple(self._terminal(centre, face, "a via") for face in faces), round(radius, 8))

    def _port(self, port: "DrawnPort", name: str) -> Port:
        at, face = np.array([port.x, port.y]), self._table.face_of(port.face)
        if port.from_point is not None:
            start = self._terminal(np.array(port.from_point), face, name)
            return Port(start, self._terminal(at, face, name), port.impedance)
        from_face, _ = self._faces_of(port.from_face, face, name)
        stop = self._terminal(at, face, name)
        start = (*stop[:2], self._terminal(at, from_face, name)[2])
        return Port(start, stop, port.impedance, radius=port.radius or 0.0)

    def _faces_of(self, start: int | None, stop: int | None, name: str) -> Sequence[int]:
        faces = self._table.ground_face if start is None else start, self._table.face_of(stop)
        if faces[0] == faces[1]:
            raise InputError(f"{name} would start and end on face {faces[0]}; give another face, or from_point")
        return faces

    def _terminal(self, at: FloatArray, face: int, name: str) -> Point:
        """Return the point in the scene, or raise `InputError` if the face has no metal there."""
        table, point = self._table, shapely.Point(at)
        metal = self._faces.get(face, Polygon())
        if table.ground != "none" and face == table.ground_face:
            metal = shapely.box(*(self._bounds[0] - 1), *(self._bounds[1] + 1)).difference(self._slots)
        if not metal.dwithin(point, _REACH):
            place = self._drawing.place
            spans = " to ".join(place(corner) for corner in np.reshape(metal.bounds, (2, 2)))
            found = "has no metal" if metal.is_empty else f"has none there; its metal lies from {spans}"
            raise InputError(f"{name} at {place(at)} must touch metal on face {face}, which {found}")
        nearest = shapely.get_coordinates(shapely.shortest_line(metal, point))[0]
        return as_point((*self._moved(nearest), self._heights[face]))
