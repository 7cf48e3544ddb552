"""A scene as the moment method takes it: polygons in one plane over layers. Anything else is refused by name."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NoReturn

import numpy as np
from shapely import LineString, Polygon

from ...geometries.errors import InputError
from ...geometries.scene import Load, Port, Scene, Sheet, Wire
from ..layers import Layers

_SAME_HEIGHT = 1e-9
# A round wire and a strip four radii wide have the same capacitance (C. M. Butler, 1982, doi 10.1109/TAP.1982.1142839).
STRIP_RADII = 4


@dataclass(frozen=True, eq=False)
class FlatMetal:
    """`lumped` holds the ports and then the loads. The polygons lie at height `z`, and are of the metal of `lossy`."""

    polygons: tuple[Polygon, ...]
    lumped: tuple[Port | Load, ...]
    z: float
    layers: Layers
    lossy: Wire | Sheet | None = None
    ground_conductivity: float | None = None

    @classmethod
    def of(cls, scene: Scene) -> "FlatMetal":
        """Raise `InputError` for what the method cannot model. A board is taken to have no edges."""
        if scene.walls:
            refuse("upright walls, such as a cavity's")
        if not scene.ports or not (scene.sheets or scene.wires):
            refuse("a scene without metal or without a port")
        if any(np.ptp([point[2] for point in wire.points]) > _SAME_HEIGHT for wire in scene.wires):
            refuse("wires that are not horizontal, such as a helix, a probe or an upright dipole")
        heights = [sheet.z for sheet in scene.sheets] + [wire.points[0][2] for wire in scene.wires]
        if np.ptp(heights) > _SAME_HEIGHT:
            refuse("metal at more than one height, such as a ground plane of finite size")
        z = heights[0]
        lumped: tuple[Port | Load, ...] = (*scene.ports, *scene.loads)
        if any(abs(end[2] - z) > _SAME_HEIGHT for part in lumped for end in (part.start, part.stop)):
            refuse("a port or a load that leaves the metal's plane, such as a probe")
        if scene.infinite_ground and z <= _SAME_HEIGHT:
            refuse("metal that lies on or under the ground")
        if scene.wires and scene.dielectrics:
            refuse("wires on a board, as a wire equals a strip only in air")
        if scene.infinite_ground and any(z < STRIP_RADII * wire.radius for wire in scene.wires):
            refuse(f"a wire within {STRIP_RADII} radii of the ground, where it no longer equals a strip")
        sheets = [sheet.polygon for sheet in scene.sheets]
        if not all(sheet.is_valid and sheet.area > 0 for sheet in sheets):
            refuse("a sheet whose outline crosses itself or has no area")
        gaps = {frozenset((part.start, part.stop)) for part in lumped}
        strips = [strip for wire in scene.wires for strip in _strips(wire, gaps)]
        return cls((*sheets, *strips), lumped, z, _layers(scene, z), _lossy_part(scene), scene.ground_conductivity)

    @property
    def ports(self) -> list[Port]:
        return [part for part in self.lumped if isinstance(part, Port)]


def refuse(what: str) -> NoReturn:
    raise InputError(f"the moment method solves flat metal in one plane, and cannot model {what}. Use openEMS for this")


def _lossy_part(scene: Scene) -> Wire | Sheet | None:
    """Return a part whose loss is that of all, unless they are perfect."""
    if not scene.has_lossy_metal:
        return None
    parts: list[Wire | Sheet] = [*scene.wires, *scene.sheets]
    kinds = {(type(one), one.conductivity, one.radius if isinstance(one, Wire) else one.thickness) for one in parts}
    if len(kinds) > 1 or parts[0].conductivity is None:
        refuse("lossy parts that differ in their metal, thickness or radius")
    return parts[0]


def _strips(wire: Wire, gaps: set[frozenset[tuple[float, float, float]]]) -> list[Polygon]:
    """Return the wire's equivalent strip, in pieces between its ports and loads."""
    pieces = [[wire.points[0][:2]]]
    for start, stop in pairwise(wire.points):
        if frozenset((start, stop)) in gaps:
            pieces.append([])
        pieces[-1].append(stop[:2])
    half = STRIP_RADII * wire.radius / 2
    return [LineString(piece).buffer(half, cap_style="flat", join_style="mitre") for piece in pieces if len(piece) > 1]


def _layers(scene: Scene, z: float) -> Layers:
    ground_depth = z if scene.infinite_ground else None
    if not scene.dielectrics:
        return Layers(ground_depth=ground_depth)
    if len(scene.dielectrics) > 1:
        refuse("more than one dielectric")
    board = scene.dielectrics[0]
    if abs(board.high[2] - z) > _SAME_HEIGHT:
        refuse("a dielectric whose top is not the metal's plane")
    low, high = Scene(sheets=scene.sheets).bounds()[:, :2]
    if np.any(low < np.array(board.low[:2]) - _SAME_HEIGHT) or np.any(high > np.array(board.high[:2]) + _SAME_HEIGHT):
        refuse("a board that lies under only part of the metal")
    thickness = min(z - board.low[2], z) if scene.infinite_ground else z - board.low[2]
    return Layers(thickness, board.permittivity, board.loss_tangent, ground_depth)
