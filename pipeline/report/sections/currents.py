"""The currents on the lone element, drawn on its metal."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely
import xarray as xr

from ....geometries.ndarrays import ComplexArray, FloatArray
from ....geometries.scene import Scene
from ....solver.currents import planes
from ...arrays.patterns.gain import decibels
from ...results.folder import StoredRun
from ..content.blocks import Block, Chart, Explorer
from ..content.charts import line_plot
from ..content.drawings import is_printed, scene_solid
from ..content.plots import INK, Axis, Beads, Curve, Image, Layer, Plot, Stroke, joined
from ..content.wording import hertz, length_unit
from .beams import mode_choice

_DRIVE = "for an incident wave of 1 √W peak (0.5 W)"
_PHASE = Axis("Phase (°)", (-180, 180), step=90, cyclic=True)
_RANGE_DB = 35
_MOST_NUMBERS = 150_000
_MOST_TRACED = 6  # wires


def build(results: StoredRun) -> list[Block]:
    group, element = results.groups.get("currents"), results.study.solved_element
    if group is None or element is None:
        return []
    scene, modes = element.scene(), group["mode"].values.tolist()
    views = [
        (group.isel(mode=mode, frequency=index), mode_choice(modes[mode]) | {"Frequency": hertz(frequency)})
        for mode in range(len(modes))
        for index, frequency in reversed(list(enumerate(group["frequency"].values.tolist())))
    ]
    # Vias are hidden under the metal, on which their currents show.
    kinds = [_on_sheets] * ("sheet_current" in group) + [_on_wires] * (
        "wire_current" in group and not is_printed(scene)
    )
    kinds += [_along_wires] * ("wire" in group and not scene.sheets and int(group["wire"].max()) <= _MOST_TRACED)
    return [
        Explorer.of(
            (
                replace(chart, name=chart.name * (view is views[0]), choice=view[1] | dict(chart.choice))
                for view in views
                for chart in kind(view[0], scene, view[1]["Frequency"])
            ),
            _MOST_NUMBERS,
        )
        for kind in kinds
    ]


def _on_wires(data: xr.Dataset, scene: Scene, at: str) -> Iterator[Chart]:
    current, solid = 1e3 * data["wire_current"].values, scene_solid("", scene)
    known, (size, _) = np.isfinite(current), length_unit(float(np.ptp(scene.bounds(), axis=0).max()))
    places, current = data["piece_ends"].values.mean(axis=1)[known] / size, current[known]
    if not known.any():
        return
    scenery = [
        replace(one, colour=INK, width=0.4) if isinstance(one, Stroke) and one.label == "Wire" else one
        for one in solid.layers
    ]
    for name, show, values, scale in (
        ("currents-wires", "Magnitude", np.abs(current), Axis("Current (mA)", (0, float(np.abs(current).max())))),
        ("", "Phase", np.angle(current, deg=True), _PHASE),
    ):
        plot = replace(solid, title=f"Current at {at}", layers=[*scenery, Beads(places, values)], scale=scale)
        caption = f"Peak current, {_DRIVE}. It counts as positive from a wire's first point to its last."
        yield Chart(name, f"{caption} Drag to rotate.", plot, {"Show": show})


def _along_wires(data: xr.Dataset, scene: Scene, at: str) -> Iterator[Chart]:
    lengths, wires = np.linalg.norm(np.diff(data["piece_ends"].values, axis=1)[:, 0], axis=1), data["wire"].values
    current, (size, unit) = 1e3 * data["wire_current"].values, length_unit(float(lengths.sum()))
    for show, axis in (("Magnitude", "Current (mA)"), ("Phase", "Phase (°)")):
        curves = []
        for wire in np.unique(wires).tolist():
            own = wires == wire
            values = np.abs(current[own]) if show == "Magnitude" else np.degrees(np.unwrap(np.angle(current[own])))
            arcs = (np.cumsum(lengths[own]) - lengths[own] / 2) / size
            curves.append(Curve(f"Wire {wire}" * (len(scene.wires) > 1), arcs, values))
        plot = line_plot(f"Current along the wire at {at}", f"Distance from its first point ({unit})", axis, curves)
        yield Chart("", f"Peak current, {_DRIVE}.", plot, {"Show": show})


def _on_sheets(data: xr.Dataset, scene: Scene, at: str) -> Iterator[Chart]:
    centres, (size, unit) = data["square_centre"].values, length_unit(float(np.ptp(scene.bounds(), axis=0).max()))
    levels = decibels((np.abs(data["sheet_current"].values) ** 2).sum(axis=1))
    top = float(np.ceil(np.percentile(levels, 99.8)))  # The density has no bound at an edge.
    by_height = planes(scene)
    for count, (z, metal) in enumerate(reversed(by_height.items())):
        if not (own := np.isclose(centres[:, 2], z, rtol=0, atol=1e-12)).any():
            continue
        side, density = float(data["square_side"][own][0]), data["sheet_current"].values[own]
        rims = [
            shapely.get_coordinates(ring.simplify(side / 10)) for ring in shapely.get_rings(shapely.get_parts(metal))
        ]
        over: list[Layer] = [Stroke(joined(rims) / size, INK)]
        ends = np.array([(port.start, port.stop) for port in scene.ports])
        if len(ports := ends[np.isclose(ends[..., 2], z, rtol=0, atol=1e-9).any(axis=1)].mean(axis=1) / size):
            over.append(Curve("Port", ports[:, 0], ports[:, 1], line=False, style=1))
        shown = {"Magnitude": (levels[own], Axis("Density (dB A/m)", (top - _RANGE_DB, top)))}
        for name, part in zip("xy", density.T, strict=True):
            shown[f"Phase of the {name} part"] = (_phase(part, top), _PHASE)
        for show, (values, scale) in shown.items():
            image = _image(centres[own, :2] / size, side / size, values)
            x, y = Axis(f"x ({unit})"), Axis(f"y ({unit})")
            plot = Plot(f"Surface current at {at}", x, y, [image, *over], scale, equal=True, height=4.0)
            caption = f"Both faces together, {_DRIVE}." + " A part that is faint is blank." * (scale is _PHASE)
            name = "currents-sheets" * (not count and show == "Magnitude")
            yield Chart(name, caption, plot, {"Metal at": f"z = {z / size:.4g} {unit}", "Show": show})


def _phase(part: ComplexArray, top: float) -> FloatArray:
    return np.where(decibels(np.abs(part) ** 2) > top - _RANGE_DB, np.angle(part, deg=True), np.nan)


def _image(centres: FloatArray, side: float, values: FloatArray) -> Image:
    """A blank square all round keeps the outline off the frame."""
    low = centres.min(axis=0) - side
    columns, rows = np.rint((centres - low) / side).astype(np.int64).T
    table = np.full((rows.max() + 2, columns.max() + 2), np.nan)
    table[rows, columns] = values
    return Image(low[0] + side * np.arange(table.shape[1]), low[1] + side * np.arange(table.shape[0]), table)
