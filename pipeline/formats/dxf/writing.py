"""DXF outlines of a scene's flat metal, for a board or cutting shop. Release 12, which every CAD program reads."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from ....geometries.errors import InputError
from ....geometries.scene import Scene, Wire
from ..saving import save_text

_MILLIMETRES = 1e3
_MILLIMETRE_CODE = 4
_WELD = 1e-9
Path2D = list[tuple[float, ...]]


def write_dxf(scene: Scene, path: Path) -> list[str]:
    """Write closed outlines in millimetres, with touching metal merged, and return the layers' heights in words.

    The highest metal is on the layer METAL and the rest on METAL_2 and so on. VIAS are numbered likewise by their ends.
    Other wires, walls, substrates, port gaps and resistors have the layers WIRES, WALLS, SUBSTRATE, PORTS and LOADS.
    """
    if not scene.sheets:
        raise InputError(f"{path}: DXF holds flat metal such as spirals, and this scene has none: write .nec or .xml")
    header = [(0, "SECTION"), (2, "HEADER"), (9, "$ACADVER"), (1, "AC1009"), (9, "$INSUNITS"), (70, _MILLIMETRE_CODE)]
    groups: list[tuple[int, object]] = [*header, (0, "ENDSEC"), (0, "SECTION"), (2, "ENTITIES")]
    for layer, points, closed in _outlines(scene):
        groups += [(0, "POLYLINE"), (8, layer), (66, 1), (10, 0.0), (20, 0.0), (30, 0.0), (70, int(closed))]
        for x, y in np.array(points) * _MILLIMETRES:
            groups += [(0, "VERTEX"), (8, layer), (10, f"{x:.6f}"), (20, f"{y:.6f}"), (30, 0.0)]
        groups += [(0, "SEQEND"), (8, layer)]
    save_text(path, (f"{code:3d}\n{value}\n" for code, value in [*groups, (0, "ENDSEC"), (0, "EOF")]))
    heights = [
        f"{layer} {'from' if len(ends) > 1 else 'at'} z = {' to '.join(f'{z * _MILLIMETRES:g}' for z in ends)} mm"
        for ends, layer in _layers(scene).items()
    ]
    return [f"The layers lie: {'; '.join(heights)}."] * (len(heights) > 1)


def _layers(scene: Scene) -> dict[tuple[float, ...], str]:
    """Name each height of metal, and each pair of heights that vias join: a shop drills those separately."""
    planes: set[tuple[float, ...]] = {(sheet.z,) for sheet in scene.sheets}
    kinds = {"METAL": planes, "VIAS": {ends for wire in scene.wires if (ends := _via_ends(wire))}}
    return {
        ends: name + f"_{index + 1}" * bool(index)
        for name, own in kinds.items()
        for index, ends in enumerate(sorted(own, key=lambda ends: (-ends[-1], ends[0])))
    }


def _via_ends(wire: Wire) -> tuple[float, ...]:
    """Return the lowest and the highest z of an upright wire, and nothing for any other."""
    low, high = np.min(wire.points, axis=0), np.max(wire.points, axis=0)
    return (float(low[2]), float(high[2])) if (high - low)[:2].max() <= _WELD else ()


def _outlines(scene: Scene) -> Iterator[tuple[str, Path2D, bool]]:
    layers = _layers(scene)
    for height in sorted({sheet.z for sheet in scene.sheets}, reverse=True):
        pieces = [sheet.polygon for sheet in scene.sheets if sheet.z == height]
        # Arms that meet along an edge differ there by rounding, so they are grown a nanometre before merging.
        metal = shapely.union_all([piece.buffer(_WELD, join_style="mitre") for piece in pieces])
        for ring in shapely.get_rings(shapely.get_parts(metal)):
            yield layers[height,], list(ring.coords)[:-1], True
    for wire in scene.wires:
        if ends := _via_ends(wire):
            yield layers[ends], list(shapely.Point(wire.points[0][:2]).buffer(wire.radius).exterior.coords)[:-1], True
        else:
            yield "WIRES", [point[:2] for point in wire.points], False
    for wall in scene.walls:
        yield "WALLS", list(wall.path), False
    for box in scene.dielectrics:
        yield "SUBSTRATE", list(shapely.box(*box.low[:2], *box.high[:2]).exterior.coords)[:-1], True
    for port in scene.ports:
        if port.radius:
            yield "PORTS", list(shapely.Point(port.stop[:2]).buffer(port.radius).exterior.coords)[:-1], True
        else:
            yield "PORTS", [port.start[:2], port.stop[:2]], False
    for load in scene.loads:
        yield "LOADS", [load.start[:2], load.stop[:2]], False
