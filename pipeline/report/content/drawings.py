"""Drawings of scenes, meshes and layouts."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ....geometries.layout import Layout
from ....geometries.ndarrays import FloatArray, IntArray
from ....geometries.scene import Load, Port, Scene, Wire
from ....solver.openems.mesh.model import Grid, MeshedScene
from .charts import CIRCLE, counting_axis, line_plot, named_axes
from .plots import (
    COLOURS,
    FAINT,
    GREY,
    INK,
    Axis,
    Curve,
    Labels,
    Layer,
    Patch,
    Plot,
    Solid,
    Stroke,
    joined,
)
from .wording import length_unit

METAL, PORT, LOAD = COLOURS[:3]
_GROUND, _BURIED = "#e8e8e8", "#8ec3e3"
_MOST_GRID_LINES = 150
_NUMBERS_ACROSS = 11
_MOST_RIMS = 1500
_FINEST_DETAIL = 2e-4  # of a scene's size
_GROUPS = {"main": "Fed", "passive": "Passive", "rh": "Right-handed", "lh": "Left-handed"}


def scene_solid(title: str, scene: Scene, layout: Layout | None = None) -> Solid:
    """Return a scene in space, over its ground. With a `layout`, each element carries its number."""
    bounds = scene.bounds()
    span = float(np.ptp(bounds, axis=0).max())
    size, unit = length_unit(span)
    layers: list[Stroke | Patch | Labels] = []
    if scene.infinite_ground:
        low, high = bounds[:, :2] + max(0.03 * span, bounds[1, 2] / 2) * np.array([[-1], [1]])
        layers.append(Patch([_lifted(_rectangle(low, high), 0.0) / size], _GROUND, "Infinite ground"))
    for colour, label, sheets in _sheets(scene):
        layers.append(Patch([_lifted(outline, z) / size for outline, z in sheets], colour, label))
    walls = [_lifted(np.array(wall.path), z) for wall in scene.walls for z in (wall.bottom, wall.top)]
    boards = [_lifted(_rectangle(one.low, one.high), z) for one in scene.dielectrics for z in (one.low[2], one.high[2])]
    strokes: list[tuple[list[FloatArray], str, float, str]] = [
        (boards, COLOURS[4], 0.8, "Dielectric"),
        (walls, INK, 0.7, "Wall"),
        ([np.array(wire.points) for wire in scene.wires], METAL, 2 if layout is None else 1.3, "Wire"),
        (_gaps(scene.loads), LOAD, 4, "Load"),
        (_gaps(scene.ports), PORT, 4, "Port"),
    ]
    layers += [Stroke(joined(lines) / size, colour, width, label) for lines, colour, width, label in strokes if lines]
    if layout is None:
        layers += named_axes(1.25 * float(np.abs(bounds).max()) / size)
    else:
        lift = bounds[1, 2] - layout.positions[:, 2].max() + 0.02 * span
        layers.append(_numbers((layout.positions + np.array([0, 0, lift])) / size))
    return Solid(title, layers, unit=unit, height=3.5)


def layout_solid(title: str, layout: Layout) -> Solid:
    """Return the elements as numbered stalks, where their shape is not known or would be too much to draw."""
    span = float(np.ptp(layout.positions, axis=0).max()) or 1.0
    size, unit = length_unit(span)
    feet, up = layout.positions / size, np.array([0, 0, 0.03 * span / size])
    stalks = Stroke(joined(np.stack([feet, feet + up], axis=1)), METAL, 2, "Element")
    return Solid(title, [stalks, _numbers(feet + 1.2 * up)], unit=unit)


def is_printed(scene: Scene) -> bool:
    """Whether a plan shows the metal well: any wires, such as vias, stay under the highest sheet."""
    top = max((sheet.z for sheet in scene.sheets), default=-math.inf)
    return bool(scene.sheets) and all(point[2] <= top for wire in scene.wires for point in wire.points)


def plan_plot(title: str, scene: Scene) -> Plot:
    """Return a scene's sheets, walls, wires, ports and loads from above. Lower sheets are paler."""
    size, unit = length_unit(float(np.ptp(scene.bounds(), axis=0).max()))
    layers: list[Layer] = [
        Patch([outline / size for outline, _ in sheets], colour) for colour, _, sheets in _sheets(scene)
    ]
    if scene.walls:
        layers.append(Stroke(joined([wall.path for wall in scene.walls]) / size, "black", 0.7, "Wall"))
    if scene.wires:
        layers.append(Stroke(joined([_in_plan(wire) for wire in scene.wires]) / size, "black", 1.0, "Via or wire"))
    for gaps, style, label in ((scene.ports, 1, "Port"), (scene.loads, 2, "Load")):
        if gaps:
            x, y, _ = np.mean(_gaps(gaps), axis=1).T / size
            layers.append(Curve(label, x, y, line=False, style=style, weight=0.6))
    return Plot(title, Axis(f"x ({unit})"), Axis(f"y ({unit})"), layers, equal=True, height=4.0)


def triangles_plot(title: str, corners: FloatArray) -> Plot:
    """Return a mesh of flat metal, whose `corners` are shaped (triangle, 3, 2)."""
    size, unit = length_unit(float(np.ptp(corners, axis=(0, 1)).max()))
    edges = Stroke(joined(corners[:, [0, 1, 2, 0]]) / size, METAL, 0.3)
    return Plot(title, Axis(f"x ({unit})"), Axis(f"y ({unit})"), [edges], equal=True, height=4.0)


def mesh_plot(title: str, meshed: MeshedScene, across: int, up: int, height: float | None = None) -> Plot:
    """Return the conducting edges and the mesh lines, seen along the third axis. `height` keeps one level of z."""
    grid, edges = meshed.grid, meshed.metal
    if height is not None:
        edges = edges[(edges[:, 3] == np.abs(grid.lines[2] - height).argmin()) & (edges[:, 0] != 2)]
    gaps = [np.concatenate([edges[:0], *(gap.edges for gap in kind)]) for kind in (meshed.ports, meshed.loads)]
    metal, ports, loads = (_runs(grid, own, across, up) for own in (edges, *gaps))
    points = np.concatenate([metal, ports, loads]).reshape(-1, 2)
    span = float(np.ptp(points, axis=0).max())
    size, unit = length_unit(span)
    half = 0.56 * max(span, 6 * float(np.diff(grid.lines[across]).min())) * np.array([1.25, 1.0])
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    (left, bottom), (right, top) = (middle - half) / size, (middle + half) / size
    columns, rows = grid.lines[across] / size, grid.lines[up] / size
    crowding = max(int(((columns > left) & (columns < right)).sum()), int(((rows > bottom) & (rows < top)).sum()), 1)
    layers = []
    if crowding <= _MOST_GRID_LINES:
        lines = [[(x, rows[0]), (x, rows[-1])] for x in columns] + [[(columns[0], y), (columns[-1], y)] for y in rows]
        layers.append(Stroke(joined(np.array(lines)), "#c4c4c4", 0.4, "Mesh line"))
    width = float(np.clip(110 / crowding, 0.25, 1.8))
    for runs, colour, label in ((metal, METAL, "Metal"), (ports, PORT, "Port"), (loads, LOAD, "Load")):
        if len(runs):
            runs[:, 1, 0] += 1e-4 * span * (runs[:, 0] == runs[:, 1]).all(axis=1)  # An edge seen end on is a dot.
            layers.append(Stroke(joined(runs) / size, colour, width if runs is metal else 2 * width + 1, label))
    x, y = Axis(f"{'xyz'[across]} ({unit})", (left, right)), Axis(f"{'xyz'[up]} ({unit})", (bottom, top))
    return Plot(title, x, y, layers, equal=True, height=3.8)


def layout_plot(title: str, layout: Layout, footprint: float) -> Plot:
    """Return the elements from above, each with the room that it takes."""
    extent = np.ptp(layout.positions[:, :2], axis=0)
    size, unit = length_unit(float(extent.max()))
    flat = extent[1] < 0.15 * extent[0]
    places, groups, names = layout.positions[:, :2] / size, np.array(layout.groups), list(dict.fromkeys(layout.groups))
    layers: list[Layer] = []
    if footprint > 0 and len(layout) <= _MOST_RIMS:
        radii = footprint * layout.scales[:, None, None] / size / 2
        layers.append(Stroke(joined(places[:, None] + radii * CIRCLE[::4]), GREY))
    weight = float(np.clip((37 if flat else 150) / len(layout), 0.4, 1.1))
    for group in names:
        label = _GROUPS[group.partition("-")[0]] + ", small" * group.endswith("-small") if len(names) > 1 else ""
        x, y = places[groups == group].T
        readout = {"Element": np.flatnonzero(groups == group) + 1, f"x ({unit})": x, f"y ({unit})": y}
        layers.append(Curve(label, x, y, line=False, weight=weight, readout=readout))
    plot = Plot(title, Axis(f"x ({unit})"), Axis(f"y ({unit})"), layers, equal=True, height=4.0)
    if not flat:
        return plot
    half = np.array([0.52 * extent[0] + footprint, max(0.08 * extent[0], extent[1] / 2 + footprint)]) / size
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    across, up = (
        replace(axis, limits=(at - reach, at + reach))
        for axis, at, reach in zip((plot.x, plot.y), middle, half, strict=True)
    )
    return replace(plot, x=across, y=up, height=1.7)


def per_element_plot(title: str, layout: Layout, values: FloatArray, scale: Axis, *, on_line: bool) -> Plot:
    """Return a value for each element: against its number along a line, and otherwise as a map. NaN is left out."""
    known = np.flatnonzero(np.isfinite(values))
    if on_line:
        curve = Curve("", known + 1, values[known], line=False, weight=1 if len(known) < 200 else 0.4)
        return line_plot(title, counting_axis("Element", len(layout)), scale, [curve])
    size, unit = length_unit(float(np.ptp(layout.positions, axis=0).max()))
    x, y = layout.positions[known, :2].T / size
    weight = float(np.clip(28 / math.sqrt(len(layout)), 0.4, 3.5))
    readout = {"Element": known + 1, scale.label: values[known]}
    dots = Curve("", x, y, line=False, weight=weight, readout=readout, values=values[known])
    return Plot(title, Axis(f"x ({unit})"), Axis(f"y ({unit})"), [dots], scale, equal=True, height=3.9)


def _sheets(scene: Scene) -> list[tuple[str, str, list[tuple[FloatArray, float]]]]:
    """Return the colour, label, and outlines with their heights, of the lowest sheets, any between, and the highest."""
    bounds = scene.bounds()
    top, detail = max((sheet.z for sheet in scene.sheets), default=0), _FINEST_DETAIL * float(np.ptp(bounds))
    kinds: list[tuple[str, str, list[tuple[FloatArray, float]]]]
    kinds = [(FAINT, "Plate", []), (_BURIED, "Lower metal", []), (METAL, "Metal", [])]
    for sheet in sorted(scene.sheets, key=lambda sheet: sheet.z):
        outline = _with_slits(sheet.polygon.simplify(detail))
        is_plate = sheet.z <= bounds[0, 2] and not scene.infinite_ground and (sheet.z < top or bool(scene.wires))
        kinds[0 if is_plate else 1 + (sheet.z == top)][2].append((outline, sheet.z))
    return [kind for kind in kinds if kind[2]]


def _with_slits(polygon: shapely.Geometry) -> FloatArray:
    """Return one outline, which reaches each hole along a slit of no width."""
    outer, *holes = map(shapely.get_coordinates, shapely.get_rings(shapely.orient_polygons(polygon)))
    return np.concatenate([outer, *(part for hole in holes for part in (hole, outer[:1]))])


def _in_plan(wire: Wire) -> FloatArray:
    path = np.array(wire.points)[:, :2]
    return path if np.ptp(path, axis=0).any() else path[0] + wire.radius * CIRCLE[::8]


def _gaps(gaps: Sequence[Port | Load]) -> list[FloatArray]:
    return [np.array([gap.start, gap.stop]) for gap in gaps]


def _rectangle(low: Sequence[float] | FloatArray, high: Sequence[float] | FloatArray) -> FloatArray:
    return np.array(list(itertools.product((low[0], high[0]), (low[1], high[1]))))[[0, 1, 3, 2, 0]]


def _lifted(outline: FloatArray, z: float) -> FloatArray:
    return np.column_stack([outline, np.full(len(outline), z)])


def _numbers(places: FloatArray) -> Labels:
    """Return every element's number for the cursor, and in print those that have room."""
    crowded, room, texts = np.zeros(len(places), dtype=bool), np.ptp(places, axis=0).max() / _NUMBERS_ACROSS, []
    for index, place in enumerate(places):
        texts.append("" if crowded[index] else str(index + 1))
        if texts[-1]:
            crowded |= np.linalg.norm(places - place, axis=1) < room
    return Labels(places, texts, INK, [f"Element {index + 1}" for index in range(len(places))])


def _runs(grid: Grid, edges: IntArray, across: int, up: int) -> FloatArray:
    """Return mesh edges as seen along the third axis, shaped (run, 2, 2). Those in a row become one run."""
    runs = []
    for axis, along, beside in ((across, across, up), (up, up, across), (3 - across - up, across, up)):
        rows, starts = np.unique(edges[edges[:, 0] == axis][:, [1 + beside, 1 + along]], axis=0).T
        length = int(axis == along)
        first = np.flatnonzero((np.diff(starts, prepend=-2) != length) | (np.diff(rows, prepend=-1) != 0))
        last = np.append(first[1:], len(rows))[: len(first)] - 1
        ends = grid.lines[along][np.column_stack([starts[first], starts[last] + length])]
        pair = [ends, np.repeat(grid.lines[beside][rows[first], None], 2, axis=1)]
        runs.append(np.stack(pair if along == across else pair[::-1], axis=-1))
    return np.concatenate(runs)
