"""A finite ground plate under each element of wires."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from ..errors import InputError
from ..layout import Layout
from ..quantities import Length
from ..scene import Outline, Scene, Sheet
from ..units import place
from .element import Element

_CORNERS_OF_A_DISC = 180
_Side = Annotated[Length, Field(gt=0)]


def plate_outline(radius: float | None, size: tuple[float, float] | None) -> Outline:
    """Return a disc or a rectangle about the origin, or no corners if neither is given."""
    if radius is not None:
        angles = np.linspace(0, 2 * np.pi, _CORNERS_OF_A_DISC, endpoint=False)
        return tuple(zip((radius * np.cos(angles)).tolist(), (radius * np.sin(angles)).tolist(), strict=True))
    if size is not None:
        x, y = size[0] / 2, size[1] / 2
        return ((-x, -y), (x, -y), (x, y), (-x, y))
    return ()


class WireElement(Element):
    """An element of wires. A plate of its own at z = 0 can take the place of its infinite ground."""

    plate_radius: Length | None = Field(default=None, gt=0)
    """A round ground plate under each element, at z = 0, in place of an infinite ground."""
    plate_size: tuple[_Side, _Side] | None = None
    """A rectangular plate under each element, as [x, y]. It rotates with the element."""

    @model_validator(mode="after")
    def _one_plate(self) -> Self:
        if self.plate_radius is not None and self.plate_size is not None:
            raise ValueError("give plate_radius or plate_size, not both")
        return self

    @abstractmethod
    def wires(self) -> Scene:
        """Return the element at the origin, without its plate."""

    @property
    def plate(self) -> Outline:
        return plate_outline(self.plate_radius, self.plate_size)

    def shape(self) -> Scene:
        scene = self.wires()
        return replace(scene, sheets=(Sheet(self.plate),), infinite_ground=False) if self.plate else scene

    @property
    def flat_corners(self) -> Outline:
        if not self.plate:
            return ()
        wires = [shapely.MultiPoint(wire.points).buffer(wire.radius, quad_segs=2) for wire in self.wires().wires]
        hull = shapely.GeometryCollection([shapely.Polygon(self.plate), *wires]).convex_hull
        return tuple((x, y) for x, y in shapely.get_coordinates(hull).tolist())

    def refuse(self, layout: Layout) -> None:
        if not self.plate:
            return
        key, plate = "plate_size" if self.plate_radius is None else "plate_radius", shapely.Polygon(self.plate)
        if layout.positions[:, 2].any():
            raise InputError(f"array: with element.{key}, the plates lie in one plane, so every position needs z = 0")
        for wire in self.wires().wires:
            for point in (point for point in wire.points if point[2] <= wire.radius):
                if point[2] < 0:
                    raise InputError(f"element.{key}: the plate is at z = 0, and a wire reaches down to {place(point)}")
                if not plate.contains(shapely.Point(point[:2]).buffer(wire.radius)):
                    raise InputError(f"element.{key}: the plate must reach beyond the wire's foot at {place(point)}")
