"""The solver-neutral description of what is to be solved. Lengths are in metres."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from shapely import Polygon

from .errors import InputError
from .ndarrays import FloatArray

Point = tuple[float, float, float]
Outline = tuple[tuple[float, float], ...]

_RIGHT_ANGLE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Placement:
    """A rotation anticlockwise about the z axis, then a shift."""

    shift: Point = (0.0, 0.0, 0.0)
    rotation: float = 0.0

    def point(self, point: Point) -> Point:
        x, y, z = point
        cos, sin = math.cos(self.rotation), math.sin(self.rotation)
        return (cos * x - sin * y + self.shift[0], sin * x + cos * y + self.shift[1], z + self.shift[2])

    def outline(self, outline: Outline) -> Outline:
        return tuple(self.point((x, y, 0.0))[:2] for x, y in outline)


@dataclass(frozen=True)
class Wire:
    """A round, perfectly conducting wire along a polyline. A port on a wire spans one of its segments."""

    points: tuple[Point, ...]
    radius: float

    def placed(self, placement: Placement) -> "Wire":
        return replace(self, points=tuple(map(placement.point, self.points)))


@dataclass(frozen=True)
class Sheet:
    """A horizontal polygon of perfect conductor with no thickness."""

    outline: Outline
    z: float = 0.0
    holes: tuple[Outline, ...] = ()

    @property
    def polygon(self) -> Polygon:
        return Polygon(self.outline, self.holes)

    def placed(self, placement: Placement) -> "Sheet":
        holes = tuple(map(placement.outline, self.holes))
        return replace(self, outline=placement.outline(self.outline), z=self.z + placement.shift[2], holes=holes)


@dataclass(frozen=True)
class Wall:
    """A vertical strip of perfect conductor with no thickness that follows `path`."""

    path: Outline
    bottom: float
    top: float

    def placed(self, placement: Placement) -> "Wall":
        lift = placement.shift[2]
        return Wall(placement.outline(self.path), self.bottom + lift, self.top + lift)


@dataclass(frozen=True)
class Dielectric:
    """A box along the axes. Its loss tangent holds at the middle of the band."""

    low: Point
    high: Point
    permittivity: float
    loss_tangent: float = 0.0

    def placed(self, placement: Placement) -> "Dielectric":
        """Raise `InputError` unless the placed box lies along the axes too."""
        if abs(math.sin(2 * placement.rotation)) > _RIGHT_ANGLE_TOLERANCE:
            raise InputError(
                f"a Dielectric is a box along the axes. It cannot be rotated by {math.degrees(placement.rotation):g}°. "
                "Rotate its element by multiples of 90°, or put one board under the whole array"
            )
        corners = [placement.point(self.low), placement.point(self.high)]
        return replace(self, low=as_point(np.min(corners, axis=0)), high=as_point(np.max(corners, axis=0)))


@dataclass(frozen=True)
class Load:
    """A resistor between two points, in series with any `inductance` in henries and `capacitance` in farads."""

    start: Point
    stop: Point
    resistance: float
    inductance: float = 0.0
    capacitance: float | None = None

    @property
    def reactive(self) -> bool:
        return self.inductance != 0 or self.capacitance is not None

    def impedance_at(self, frequency: float) -> complex:
        omega = 2 * math.pi * frequency
        elastance = 0.0 if self.capacitance is None else 1 / self.capacitance
        return complex(self.resistance, omega * self.inductance - elastance / omega)

    def placed(self, placement: Placement) -> "Load":
        return replace(self, start=placement.point(self.start), stop=placement.point(self.stop))


@dataclass(frozen=True)
class Port:
    """A source behind `impedance` in the gap from `start` (the negative terminal) to `stop` (the positive one).

    `element` counts from 0 in the layout's order, and `terminal` from 0 within the element. A port that is not
    driven is a matched load.

    An upright port between metal at two heights is a round probe of `radius`. Without a radius it must stand at the
    end of a printed line, and is as wide as that line.
    """

    start: Point
    stop: Point
    impedance: float
    element: int = 0
    terminal: int = 0
    radius: float = 0.0

    def placed(self, placement: Placement) -> "Port":
        return replace(self, start=placement.point(self.start), stop=placement.point(self.stop))


@dataclass(frozen=True)
class Scene:
    """Everything in one solve. With `infinite_ground`, the plane z = 0 is a perfect conductor."""

    wires: tuple[Wire, ...] = ()
    sheets: tuple[Sheet, ...] = ()
    walls: tuple[Wall, ...] = ()
    dielectrics: tuple[Dielectric, ...] = ()
    loads: tuple[Load, ...] = ()
    ports: tuple[Port, ...] = ()
    infinite_ground: bool = False

    def placed(self, placement: Placement, element: int = 0) -> "Scene":
        """Return this scene moved into place as element number `element`."""
        return replace(
            self,
            wires=tuple(wire.placed(placement) for wire in self.wires),
            sheets=tuple(sheet.placed(placement) for sheet in self.sheets),
            walls=tuple(wall.placed(placement) for wall in self.walls),
            dielectrics=tuple(box.placed(placement) for box in self.dielectrics),
            loads=tuple(load.placed(placement) for load in self.loads),
            ports=tuple(replace(port.placed(placement), element=element) for port in self.ports),
        )

    def bounds(self) -> FloatArray:
        """Return the lowest and the highest corner, shaped (2, 3)."""
        points = [point for wire in self.wires for point in wire.points]
        points += [(x, y, sheet.z) for sheet in self.sheets for x, y in sheet.outline]
        points += [(x, y, z) for wall in self.walls for x, y in wall.path for z in (wall.bottom, wall.top)]
        points += [corner for box in self.dielectrics for corner in (box.low, box.high)]
        points += [end for port in self.ports for end in (port.start, port.stop)]
        points += [end for load in self.loads for end in (load.start, load.stop)]
        return np.array([np.min(points, axis=0), np.max(points, axis=0)], dtype=np.float64)


def merge(scenes: Iterable[Scene]) -> Scene:
    """Return one scene that holds all the parts, with the ports in the order given."""
    parts = tuple(scenes)
    return Scene(
        wires=tuple(wire for part in parts for wire in part.wires),
        sheets=tuple(sheet for part in parts for sheet in part.sheets),
        walls=tuple(wall for part in parts for wall in part.walls),
        dielectrics=tuple(box for part in parts for box in part.dielectrics),
        loads=tuple(load for part in parts for load in part.loads),
        ports=tuple(port for part in parts for port in part.ports),
        infinite_ground=any(part.infinite_ground for part in parts),
    )


def as_point(values: Iterable[float]) -> Point:
    x, y, z = map(float, values)
    return (x, y, z)
