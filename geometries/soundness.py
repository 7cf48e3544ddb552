"""Refuses, by place, a user's geometry that a solver would take for another antenna than the one meant."""

import math
from collections.abc import Iterator
from itertools import chain, combinations, pairwise

import numpy as np
import shapely

from .contacts import stray_contacts
from .errors import InputError
from .junctions import SAME_PLACE, Pieces, on_ground
from .posts import find_posts, without_vias
from .quantities import Dimension
from .scene import Load, Point, Port, Scene, Wire
from .units import format_quantity, place

MOST_SEGMENTS = 10_000
MOST_JUNCTIONS = 200


def refuse_unsound(scene: Scene) -> None:
    """Raise `InputError` for the first fault of a lone element's scene."""
    if not scene.ports:
        raise InputError("the element has no port; give it one")
    if not np.isfinite(scene.bounds()).all():
        raise InputError("a coordinate is not a finite number")
    if sum(len(wire.points) - 1 for wire in scene.wires) > MOST_SEGMENTS:
        raise InputError(f"the wires have more than {MOST_SEGMENTS:,} straight pieces; use fewer")
    slack = SAME_PLACE * float(np.ptp(scene.bounds(), axis=0).max())
    for fault in _part_faults(scene, slack):
        raise InputError(fault)
    wired = without_vias(scene, find_posts(scene))
    for fault in chain(_ground_faults(wired, slack), _contact_faults(wired, slack), _gap_faults(scene, slack)):
        raise InputError(fault)


def _part_faults(scene: Scene, slack: float) -> Iterator[str]:
    for number, wire in enumerate(scene.wires, start=1):
        if len(wire.points) < 2 or not 0 < wire.radius < math.inf:
            yield f"wire {number} needs two points or more, and a radius above zero"
        for index in np.flatnonzero(np.linalg.norm(np.diff(wire.points, axis=0), axis=1) <= slack):
            yield f"a wire has the point {place(wire.points[index])} twice running; keep one"
    for number, sheet in enumerate(scene.sheets, start=1):
        if min(map(len, (sheet.outline, *sheet.holes))) < 3 or not sheet.polygon.is_valid:
            holes = ", and holes that lie apart within it" * bool(sheet.holes)
            yield f"sheet {number} needs an outline that encloses an area and does not cross itself{holes}"
    for box in scene.dielectrics:
        if not (np.less(box.low, box.high).all() and 1 <= box.permittivity < math.inf and box.loss_tangent >= 0):
            yield f"the dielectric at {place(box.low)} needs a volume, a permittivity of 1 or more, and no gain"
    for box, other in combinations(scene.dielectrics, 2):
        if np.all(np.minimum(box.high, other.high) - (corner := np.maximum(box.low, other.low)) > slack):
            yield f"two dielectrics overlap at {place(corner)}; let them only touch"
    for port in scene.ports:
        if not 0 <= port.radius < math.inf:
            yield f"the port at {place(port.start)} needs a finite radius that is not negative"
        if not 0 < port.impedance < math.inf:
            yield f"the port at {place(port.start)} needs an impedance above zero"
    for load in scene.loads:
        if not 0 <= load.resistance < math.inf:
            yield f"the load at {place(load.start)} needs a resistance of zero or more"
        values = (load.inductance, abs(load.reactance), 1.0 if load.capacitance is None else load.capacitance or -1.0)
        if not all(0 <= value < math.inf for value in values):
            yield f"the load at {place(load.start)} needs finite values, with L of zero or more and C above zero"
        if load.parallel and not (load.resistance or load.inductance or load.capacitance):
            yield f"the parallel load at {place(load.start)} needs a resistance, an inductance or a capacitance"
    metals = [(f"wire {number}", wire.conductivity, 1.0) for number, wire in enumerate(scene.wires, start=1)]
    metals += [(f"sheet {number}", one.conductivity, one.thickness) for number, one in enumerate(scene.sheets, start=1)]
    for name, conductivity, thickness in metals:
        if conductivity is not None and not (0 < conductivity < math.inf and 0 < thickness < math.inf):
            yield f"{name} needs a finite conductivity and thickness above zero; leave them out for a perfect conductor"


def _ground_faults(scene: Scene, slack: float) -> Iterator[str]:
    """The mesher joins a wire to flat metal only where the wire rises from z = 0."""
    if scene.infinite_ground and (lowest := scene.bounds()[0, 2]) < -slack:
        yield f"a part reaches down to z = {format_quantity(lowest, Dimension.LENGTH)}, below the ground; raise it"
    for wire in scene.wires:
        points = np.array(wire.points)
        rising = np.pad(points[:, 2] > slack, 1, constant_values=True)
        feet = points[on_ground(scene, points) & rising[:-2] & rising[2:]]
        for point in (point for point in _with_crossings(wire, scene) if _on_flat_metal(point, scene, wire.radius)):
            if not (np.linalg.norm(feet - point, axis=1) <= 2 * wire.radius).any():
                yield (
                    f"a wire meets the ground or other flat metal at {place(point)}. The solver joins them only where "
                    "the wire rises from a point at z = 0"
                )


def _with_crossings(wire: Wire, scene: Scene) -> Iterator[Point]:
    """Yield the wire's points, and those at which it passes through the plane of a sheet."""
    yield from wire.points
    for z in {sheet.z for sheet in scene.sheets}:
        for a, b in zip(wire.points, wire.points[1:], strict=False):
            if (a[2] - z) * (b[2] - z) < 0:
                part = (z - a[2]) / (b[2] - a[2])
                yield (a[0] + part * (b[0] - a[0]), a[1] + part * (b[1] - a[1]), z)


def _on_flat_metal(point: Point, scene: Scene, reach: float) -> bool:
    if scene.infinite_ground and point[2] <= reach:
        return True
    flat = [sheet.polygon for sheet in scene.sheets if abs(point[2] - sheet.z) <= reach]
    upright = [shapely.LineString(w.path) for w in scene.walls if w.bottom - reach <= point[2] <= w.top + reach]
    return any(metal.distance(shapely.Point(point[:2])) <= reach for metal in (*flat, *upright))


def _contact_faults(scene: Scene, slack: float) -> Iterator[str]:
    if not scene.wires:
        return
    pieces = Pieces.of(scene.wires)
    if (count := int(np.sum(pieces.degrees > 2))) > MOST_JUNCTIONS:
        yield f"the wires have {count:,} junctions, and the limit is {MOST_JUNCTIONS}; draw a wire grid as flat metal"
    for point in stray_contacts(pieces, np.array([wire.radius for wire in scene.wires for _ in wire.points[1:]])):
        yield (
            f"wires touch or overlap at {place(point)} without being joined there. Move them apart, or give them a "
            "point in common: in a deck, the end of a segment of each"
        )


def _gap_faults(scene: Scene, slack: float) -> Iterator[str]:
    gaps: list[Port | Load] = [*scene.ports, *scene.loads]
    pieces = np.reshape([piece for wire in scene.wires for piece in pairwise(wire.points)], (-1, 2, 3))
    for gap in gaps:
        name, ends = f"the {type(gap).__name__.lower()} at {place(gap.start)}", (gap.start, gap.stop)
        if math.dist(*ends) <= slack:
            yield f"{name} has no length"
        starts, stops = (np.linalg.norm(pieces - end, axis=2) <= slack for end in ends)
        if (starts & stops[:, ::-1]).any():
            continue
        for end in ends:
            if not _on_flat_metal(end, scene, slack):
                yield (
                    f"{name} is not connected at {place(end)}. Put both its ends on flat metal, or make them two "
                    "successive points of one wire, which runs through it"
                )
        between = (np.add(gap.start, part * np.subtract(gap.stop, gap.start)) for part in np.linspace(0, 1, 33))
        if all(_on_flat_metal((x, y, z), scene, slack) for x, y, z in between):
            yield f"{name} is shorted by the metal on which it lies; leave a gap there"
