"""The solver-neutral description of what is to be solved. Lengths are in metres."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from shapely import Polygon

from .errors import InputError
from .ndarrays import FloatArray

Point = tuple[float, float, float]
Outline = tuple[tuple[float, float], ...]

FOIL_THICKNESS = 35e-6
"""That of one-ounce copper."""

_RIGHT_ANGLE_TOLERANCE = 1e-6
_OPEN_CIRCUIT = 1e-15  # siemens, of a lossless trap at its resonance


@dataclass(frozen=True)
class Placement:
    """A rotation anticlockwise about the z axis, then a shift."""

    shift: Point = (0.0, 0.0, 0.0)
    rotation: float = 0.0

    def point(self, point: Point) -> Point:
        x, y, z = point
        return (*self.outline(((x, y),))[0], z + self.shift[2])

    def outline(self, outline: Outline) -> Outline:
        cos, sin, (east, north, _) = math.cos(self.rotation), math.sin(self.rotation), self.shift
        return tuple([(cos * x - sin * y + east, sin * x + cos * y + north) for x, y in outline])


@dataclass(frozen=True)
class Wire:
    """A round wire along a polyline. A port on a wire spans one of its segments.

    `conductivity` is in S/m. Without it the wire is a perfect conductor.
    """

    points: tuple[Point, ...]
    radius: float
    conductivity: float | None = None

    def placed(self, placement: Placement) -> "Wire":
        return replace(self, points=tuple(map(placement.point, self.points)))


@dataclass(frozen=True)
class Sheet:
    """A horizontal polygon of metal, which is a perfect conductor unless it has a `conductivity` in S/m.

    `thickness` decides its loss alone: it is solved as a plane.
    """

    outline: Outline
    z: float = 0.0
    holes: tuple[Outline, ...] = ()
    conductivity: float | None = field(default=None, kw_only=True)
    thickness: float = field(default=FOIL_THICKNESS, kw_only=True)

    @cached_property
    def polygon(self) -> Polygon:
        return Polygon(np.array(self.outline), [np.array(hole) for hole in self.holes])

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
    """A resistor between two points, in series with any `inductance` in henries and `capacitance` in farads.

    With `parallel` they stand side by side, as in a trap, and a resistance of 0 stands for no resistor. `reactance`
    adds ohms in series that are the same at every frequency.
    """

    start: Point
    stop: Point
    resistance: float
    inductance: float = 0.0
    capacitance: float | None = None
    parallel: bool = False
    reactance: float = 0.0

    @property
    def reactive(self) -> bool:
        return self.inductance != 0 or self.capacitance is not None or self.reactance != 0

    def impedance_at(self, frequency: float) -> complex:
        omega = 2 * math.pi * frequency
        parts = [self.resistance, 1j * omega * self.inductance]
        parts += [] if self.capacitance is None else [1 / (1j * omega * self.capacitance)]
        if not self.parallel:
            return sum(parts) + 1j * self.reactance
        return 1 / (sum(1 / part for part in parts if part) or _OPEN_CIRCUIT) + 1j * self.reactance

    def times(self, factor: float) -> "Load":
        """Return the load whose impedance is this one's times `factor`."""
        return replace(
            self,
            resistance=self.resistance * factor,
            inductance=self.inductance * factor,
            capacitance=self.capacitance and self.capacitance / factor,
            reactance=self.reactance * factor,
        )

    def placed(self, placement: Placement) -> "Load":
        return replace(self, start=placement.point(self.start), stop=placement.point(self.stop))


@dataclass(frozen=True)
class Port:
    """A source behind `impedance` in the gap from `start` (the negative terminal) to `stop` (the positive one).

    `element` counts from 0 in the layout's order, and `terminal` from 0 within the element. A port that is not
    driven is a matched load.

    An upright port between metal at two heights is a round probe of `radius`. Without a radius it must stand at the
    end of a printed line, and is as wide as that line.

    Ports that start at one point are joined there, unless they name a `node` other than 0. An element's ports with
    such a node are joined only to each other, so two of them are the halves of one balanced source.
    """

    start: Point
    stop: Point
    impedance: float
    element: int = 0
    terminal: int = 0
    radius: float = 0.0
    node: int = 0

    def placed(self, placement: Placement) -> "Port":
        return replace(self, start=placement.point(self.start), stop=placement.point(self.stop))


@dataclass(frozen=True)
class Scene:
    """Everything in one solve. With `infinite_ground`, the plane z = 0 is a perfect conductor.

    Under a board that lies on it, that ground has `ground_conductivity` if this is given.
    """

    wires: tuple[Wire, ...] = ()
    sheets: tuple[Sheet, ...] = ()
    walls: tuple[Wall, ...] = ()
    dielectrics: tuple[Dielectric, ...] = ()
    loads: tuple[Load, ...] = ()
    ports: tuple[Port, ...] = ()
    infinite_ground: bool = False
    ground_conductivity: float | None = None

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

    @property
    def has_lossy_metal(self) -> bool:
        parts: list[Wire | Sheet] = [*self.wires, *self.sheets]
        return bool(self.ground_conductivity) or any(part.conductivity for part in parts)

    @property
    def dissipates(self) -> bool:
        in_loads = any(load.resistance for load in self.loads)
        return in_loads or self.has_lossy_metal or any(box.loss_tangent for box in self.dielectrics)

    def bounds(self) -> FloatArray:
        """Return the lowest and the highest corner, shaped (2, 3)."""
        return self._bounds.copy()

    @cached_property
    def _bounds(self) -> FloatArray:
        points = [point for wire in self.wires for point in wire.points]
        points += [(x, y, sheet.z) for sheet in self.sheets for x, y in sheet.outline]
        points += [(x, y, z) for wall in self.walls for x, y in wall.path for z in (wall.bottom, wall.top)]
        points += [corner for box in self.dielectrics for corner in (box.low, box.high)]
        points += [end for port in self.ports for end in (port.start, port.stop)]
        points += [end for load in self.loads for end in (load.start, load.stop)]
        places = np.array(points, dtype=np.float64)
        return np.array([places.min(axis=0), places.max(axis=0)])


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
        ground_conductivity=next((part.ground_conductivity for part in parts if part.ground_conductivity), None),
    )


def as_point(values: Iterable[float]) -> Point:
    x, y, z = map(float, values)
    return (x, y, z)
