"""The element and the array as designed, and as the solver was given them."""

import itertools
from dataclasses import replace

import numpy as np

from ....geometries.elements.element import Element
from ....geometries.layout import Layout
from ....geometries.quantities import Dimension
from ....geometries.scene import Placement, Scene, merge
from ....geometries.unit_cell import unit_cell
from ....geometries.units import format_quantity
from ....solver.moments.finite import MeshedArray
from ....solver.moments.periodic import MeshedCell
from ....solver.openems.mesh.build import mesh
from ...results.folder import StoredRun
from ...study.tables.study import Study
from ..content.blocks import Block, Chart, Explorer
from ..content.drawings import (
    is_printed,
    layout_plot,
    layout_solid,
    mesh_plot,
    plan_plot,
    scene_solid,
    triangles_plot,
)
from ..content.plots import size_of

_MOST_NUMBERS = 150_000
_MOST_STALKS = 10_000


def build(results: StoredRun) -> list[Block]:
    blocks: list[Block] = [] if results.design is None else [_array(results, results.design.layout)]
    if (element := results.study.solved_element) is None:
        return blocks
    study, scene = results.study, element.scene()
    if (lattice := study.infinite) is not None:
        steps = np.array(list(itertools.product((0, -1, 1), repeat=2))) @ lattice.basis
        cells = merge(
            unit_cell(element, lattice.basis, lattice.connected).placed(Placement((x, y, 0.0)))
            for x, y in steps.tolist()
        )
        blocks.append(Chart("", "Nine of its cells. Drag to rotate.", scene_solid("The infinite array", cells)))
    solid = Chart(
        "geometry" * (not is_printed(scene)), "As designed. Drag to rotate.", scene_solid("The element", scene)
    )
    views = {"In 3D": solid}
    if is_printed(scene):
        views["From above"] = Chart("geometry", "As designed.", plan_plot("The element", scene))
    if study.backend == "moments":
        return [*blocks, _by_view(views | {"Mesh": _triangles(study, element)})]
    return [*blocks, _by_view(views | meshed_charts(study, scene, "element"))]


def _array(results: StoredRun, layout: Layout) -> Explorer:
    study, element, views = results.study, results.study.solved_element, {}
    alone = None if element is None else size_of(scene_solid("", element.scene()))
    scene = element.scene(layout) if element and alone and alone * len(layout) <= _MOST_NUMBERS else None
    numbered = "Numbered as in positions.csv: point at an element's dot for its number. Drag to rotate."
    if scene is not None:
        views["In 3D"] = Chart("", numbered, scene_solid("The array", scene, layout))
    elif len(layout) <= _MOST_STALKS:
        views["In 3D"] = Chart("", numbered, layout_solid("Where the elements stand", layout))
    caption = "The elements from above" + ", each ringed by the room that it takes" * bool(study.element.footprint)
    views["Layout"] = Chart("layout", f"{caption}.", layout_plot("Layout", layout, study.element.footprint))
    if element is not None and is_printed(element.scene()):
        scene = scene or element.scene(layout)
        views["From above"] = Chart("geometry-array", "As designed.", plan_plot("The array", scene))
        in_openems = study.verify or (study.coupling and study.backend == "openems")
        views |= meshed_charts(study, scene, "array") if in_openems else {}
    return _by_view(views)


def _by_view(charts: dict[str, Chart]) -> Explorer:
    return Explorer([replace(chart, choice={"View": view}) for view, chart in charts.items()])


def _triangles(study: Study, element: Element) -> Chart:
    """Draw the cell of an infinite array, or else the element alone."""
    lattice, options = study.infinite, (study.band.stop, study.solver.accuracy, study.solver.cell_size)
    if lattice is not None:
        cell = unit_cell(element, lattice.basis, lattice.connected)
        name, corners = "cell", MeshedCell.of(cell, lattice.basis, *options).mesh.corners
    else:
        alone = MeshedArray.of(element.scene(), *options)
        name, corners = "element", alone.copies[0].pose.points(alone.meshes[0].corners)
    caption = f"The {len(corners):,} triangles that the moment method is given."
    return Chart("mesh-triangles", caption, triangles_plot(f"The meshed {name}", corners))


def meshed_charts(study: Study, scene: Scene, name: str) -> dict[str, Chart]:
    meshed = mesh(study.setup(scene))
    finest = float(f"{min(np.diff(lines).min() for lines in meshed.grid.lines):.3g}")
    shape = " × ".join(map(str, meshed.grid.shape))
    size = f"{shape} lines, the closest {format_quantity(finest, Dimension.LENGTH)} apart"
    caption = f"The conducting mesh edges that openEMS is given. The whole mesh has {size}."
    level = max(sheet.z for sheet in scene.sheets) if is_printed(scene) else None
    plot = mesh_plot(f"The meshed {name} from above", meshed, 0, 1, level)
    charts = {"Mesh, from above": Chart(f"mesh-{name}-top", caption, plot)}
    if np.ptp(scene.bounds()[:, 2]) > 0 and name == "element":
        plot = mesh_plot(f"The meshed {name} from the side", meshed, 0, 2)
        charts["Mesh, from the side"] = Chart(f"mesh-{name}-side", f"Seen along y. {caption}", plot)
    return charts
