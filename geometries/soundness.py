"""Refuses, by place, a user's geometry that a solver would take for another antenna than the one meant."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from .errors import InputError
from .ndarrays import FloatArray
from .quantities import Dimension
from .scene import Load, Point, Port, Scene, Wire
from .units import format_quantity

MOST_SEGMENTS = 10_000
_SAME_PLACE = 1e-9  # of the scene's size
_NEIGHBOURS_IN_RADII = 4  # parts of one wire that are this near along it touch at any bend


def refuse_unsound(scene: Scene) -> None:
    """Raise `InputError` for the first fault of a lone element's scene."""
    if not scene.ports:
        raise InputError("the element has no port; give it one")
    if not np.isfinite(scene.bounds()).all():
        raise InputError("a coordinate is not a finite number")
    if sum(len(wire.points) - 1 for wire in scene.wires) > MOST_SEGMENTS:
        raise InputError(f"the wires have more than {MOST_SEGMENTS:,} straight pieces; use fewer")
    slack = _SAME_PLACE * float(np.ptp(scene.bounds(), axis=0).max())
    for faults in (_part_faults, _ground_faults, _contact_faults, _gap_faults):
        for fault in faults(scene, slack):
            raise InputError(fault)


def place(point: Sequence[float] | FloatArray) -> str:
    return f"({', '.join(format_quantity(round(float(value), 9) + 0.0, Dimension.LENGTH) for value in point)})"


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
    for port in scene.ports:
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
    """The mesher joins a wire to other metal only at one upright foot, at z = 0."""
    if scene.infinite_ground and (lowest := scene.bounds()[0, 2]) < -slack:
        yield f"a part reaches down to z = {format_quantity(lowest, Dimension.LENGTH)}, below the ground; raise it"
    for wire in scene.wires:
        feet = [end for end, above in (wire.points[:2], wire.points[:-3:-1]) if _is_upright_foot(end, above)]
        touching = [point for point in _with_crossings(wire, scene) if _on_flat_metal(point, scene, wire.radius)]
        if feet and (feet[0] in touching):
            touching = [point for point in touching if math.dist(point, feet[0]) > 2 * wire.radius]
        for point in touching:
            yield (
                f"a wire meets the ground or other flat metal at {place(point)}. The solver joins them only where "
                "one end of the wire stands upright on z = 0"
            )


def _is_upright_foot(end: Point, above: Point) -> bool:
    return end[2] == 0 and above[2] > 0 and math.dist(end[:2], above[:2]) < 1e-9 * above[2]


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
    """The thin-wire model holds for separate, open wires."""
    if not scene.wires:
        return
    starts = np.concatenate([wire.points[:-1] for wire in scene.wires])
    steps = np.concatenate([np.diff(wire.points, axis=0) for wire in scene.wires])
    owners = np.repeat(np.arange(len(scene.wires)), [len(wire.points) - 1 for wire in scene.wires])
    radii, arcs = np.array([wire.radius for wire in scene.wires])[owners], np.linalg.norm(steps, axis=1).cumsum()
    low = np.minimum(starts, starts + steps) - radii[:, None]
    high = np.maximum(starts, starts + steps) + radii[:, None]
    for one in range(len(starts) - 1):
        others = one + 1 + np.flatnonzero(((low[one + 1 :] <= high[one]) & (high[one + 1 :] >= low[one])).all(axis=1))
        far_along = arcs[others - 1] - arcs[one] > _NEIGHBOURS_IN_RADII * radii[one]
        others = others[far_along | (owners[others] != owners[one])]
        if not len(others):
            continue
        points, distances = _closest(starts[one], steps[one], starts[others], steps[others])
        for hit in np.flatnonzero(distances <= radii[one] + radii[others]):
            what = "a wire closes on itself" if owners[others[hit]] == owners[one] else "two wires join or touch"
            yield f"{what} at {place(points[hit])}. The solver takes separate open wires, with no loop or branch"


def _closest(start: FloatArray, step: FloatArray, starts: FloatArray, steps: FloatArray) -> tuple[FloatArray, ...]:
    """Return the point of one segment that is nearest to each of the others, and its distance (Lumelsky, 1985)."""
    apart, own, theirs, shared = start - starts, step @ step, np.sum(steps**2, axis=1), steps @ step
    here, there = apart @ step, np.sum(apart * steps, axis=1)
    part = np.clip((shared * there - theirs * here) / np.maximum(own * theirs - shared**2, 1e-12 * own * theirs), 0, 1)
    other_part = np.clip((shared * part + there) / theirs, 0, 1)
    points = start + np.clip((shared * other_part - here) / own, 0, 1)[:, None] * step
    return points, np.linalg.norm(points - starts - other_part[:, None] * steps, axis=1)


def _gap_faults(scene: Scene, slack: float) -> Iterator[str]:
    gaps: list[Port | Load] = [*scene.ports, *scene.loads]
    for gap in gaps:
        name, ends = f"the {type(gap).__name__.lower()} at {place(gap.start)}", (gap.start, gap.stop)
        if math.dist(*ends) <= slack:
            yield f"{name} has no length"
        vertices = [[np.linalg.norm(np.subtract(w.points, end), axis=1) <= slack for end in ends] for w in scene.wires]
        if any(start.any() and stop.any() and abs(start.argmax() - stop.argmax()) == 1 for start, stop in vertices):
            continue
        for end in ends:
            if not _on_flat_metal(end, scene, slack):
                yield (
                    f"{name} is not connected at {place(end)}. Put both its ends on flat metal, or make them two "
                    "successive points of one wire, which runs through it"
                )
        if abs(gap.start[2] - gap.stop[2]) > slack:
            yield (
                f"{name} joins flat metal at two heights, as in a patch or a microstrip. The mesher does not model "
                "these yet, and would misplace the resonance"
            )
        between = (np.add(gap.start, part * np.subtract(gap.stop, gap.start)) for part in np.linspace(0, 1, 33))
        if all(_on_flat_metal((x, y, z), scene, slack) for x, y, z in between):
            yield f"{name} is shorted by the metal on which it lies; leave a gap there"
