"""A plot as Plotly's traces and layout. Its Python classes would only check the same JSON, and slowly."""

import html
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from ....geometries.ndarrays import FloatArray
from ..content.plots import (
    FAINT,
    GREY,
    INK,
    Axis,
    Beads,
    Curve,
    Image,
    Labels,
    Lobes,
    Patch,
    Plot,
    Solid,
    Stroke,
    joined,
    look_of,
)
from .numbers import Json, Numbers

_MARKERS = ("circle", "square", "triangle-up", "diamond", "triangle-down", "triangle-left", "triangle-right", "cross")
_CYCLIC = [[step / 4, colour] for step, colour in enumerate(("#222222", "#0072B2", "#cfd8c8", "#D55E00", "#222222"))]
_PIXELS_PER_POINT = 1.4
_PIXELS_PER_INCH = 105
_SCENERY: Json = {"hoverinfo": "skip", "showlegend": False}


def plotly_figure(plot: Plot | Solid, numbers: Numbers) -> Json:
    if isinstance(plot, Solid):
        data = [_in_space(layer, plot, numbers) for layer in plot.layers]
        layout = _solid_layout(plot)
    else:
        data, layout = list(_flat(plot, numbers)), _flat_layout(plot)
    legend = any(part.get("showlegend") for part in (*data, *layout.get("shapes", ())))
    height = round(_PIXELS_PER_INCH * plot.height) + 45 * legend
    return {"data": data, "layout": layout | {"height": height, "showlegend": legend}}


def _text(plain: str) -> str:
    """Plotly reads tags and %{fields} in its text."""
    return html.escape(plain, quote=False).replace("%", "&#37;")


def _named(label: str) -> Json:
    return {"name": _text(label), "showlegend": bool(label)}


def _dash(dash: Sequence[float]) -> str:
    return ",".join(f"{2 * length:g}px" for length in dash) or "solid"


def _shown(label: str, source: str) -> str:
    digits = ".2f" if "dB" in label else ".5~g"
    return f"{_text(label)}: %{{{source}:{digits}}}"


def _colours(scale: Axis | None) -> Json:
    assert scale is not None
    bar = {"title": {"text": _text(scale.label), "side": "right"}, "thickness": 14, "len": 0.85, "outlinewidth": 0}
    low, high = scale.limits or (0, 1)
    return {"colorscale": _CYCLIC if scale.cyclic else "Viridis", "cmin": low, "cmax": high, "colorbar": bar}


def _flat(plot: Plot, numbers: Numbers) -> Iterator[Json]:
    styles = plot.curves
    for layer in plot.layers:
        match layer:
            case Curve():
                yield _curve(layer, styles[layer], plot, numbers)
            case Image():
                assert plot.scale is not None
                lines = [_shown(plot.x.label, "x"), _shown(plot.y.label, "y"), _shown(plot.scale.label, "z")]
                places = {"x": numbers.exact(layer.x), "y": numbers.exact(layer.y), "z": numbers.rounded(layer.values)}
                yield {"type": "heatmap", **places, "coloraxis": "coloraxis", "hoverongaps": False, "cursor": lines}
            case Patch():
                x, y = map(numbers.rounded, joined(layer.outlines).T)
                look = {"mode": "lines", "line": {"width": 0}, "fill": "toself", "fillcolor": layer.colour}
                yield {"x": x, "y": y, **look, **_SCENERY, **_named(layer.label)}
            case _:
                yield _scenery(layer, numbers)


def _scenery(layer: Stroke | Labels, numbers: Numbers) -> Json:
    places: Json = dict(zip("xyz", map(numbers.rounded, layer.places.T), strict=False))
    if isinstance(layer, Labels):
        words = {"text": list(map(_text, layer.texts)), "textfont": {"color": layer.colour, "size": 11}}
        return places | {"mode": "text", "textposition": "middle center", **words, **_SCENERY}
    width = _PIXELS_PER_POINT * layer.width * (2 if "z" in places else 1)
    return places | {"mode": "lines", "line": {"color": layer.colour, "width": width}, **_SCENERY} | _named(layer.label)


def _curve(curve: Curve, style: int, plot: Plot, numbers: Numbers) -> Json:
    colour, dash = look_of(style)
    marker: Json = {"symbol": _MARKERS[style % len(_MARKERS)], "size": 4 * _PIXELS_PER_POINT * curve.weight}
    if curve.values is not None:
        marker |= {"color": numbers.exact(curve.values), "coloraxis": "coloraxis"}
    trace = _named(curve.label) | {
        "x": (numbers.rounded if curve.readout else numbers.exact)(curve.x),
        "y": (numbers.rounded if curve.readout or "dB" in plot.y.label else numbers.exact)(curve.y),
        "mode": "+".join(["lines"] * curve.line + ["markers"] * curve.marked),
        "line": {"color": colour, "dash": _dash(dash), "width": _PIXELS_PER_POINT * curve.width},
        "marker": {"color": colour} | marker,
        "cursor": [_shown(plot.x.label, "x"), _shown(plot.y.label, "y")],
    }
    if curve.readout:
        columns = [(numbers.exact if "Ω" in key else numbers.rounded)(own) for key, own in curve.readout.items()]
        trace["customdata"] = {"$columns": columns}
        trace["cursor"] = [_shown(label, f"customdata[{index}]") for index, label in enumerate(curve.readout)]
    return trace


def _axis(axis: Axis, plot: Plot) -> Json:
    layout: Json = {
        "title": {"text": _text(axis.label), "standoff": 6},
        "visible": not plot.bare,
        "showgrid": not any(isinstance(layer, Image | Stroke) for layer in plot.layers),
        "type": "log" if axis.log else "linear",
        "minorloglabels": "complete",
        "gridcolor": FAINT,
        "linecolor": GREY,
        "mirror": True,
        "ticks": "outside",
        "zeroline": False,
        "automargin": True,
        "showspikes": not plot.equal,
        "spikemode": "across",
        "spikethickness": -2,
        "spikedash": "dot",
        "spikecolor": GREY,
    }
    if axis.limits and axis.limits[0] != axis.limits[1]:
        layout |= {"range": list(map(float, axis.limits)), "constrain": "domain"}
    if axis.names:
        layout |= {"tickvals": list(axis.names), "ticktext": list(map(_text, axis.names.values()))}
    elif axis.step:
        layout |= {"dtick": axis.step}
    return layout


def _flat_layout(plot: Plot) -> Json:
    shapes = [
        {
            "type": "line",
            **{f"{axis}{end}": place for end in (0, 1)},
            **{f"{other}{end}": end for end in (0, 1)},
            f"{other}ref": f"{other} domain",
            "line": {"color": INK, "width": 1, "dash": _dash(dash)},
            "legendgroup": _text(label),
            **_named("" if count else label),
        }
        for axis, label, places, dash in plot.references
        for other in ["x" if axis == "y" else "y"]
        for count, place in enumerate(places)
    ]
    layout = {
        "xaxis": _axis(plot.x, plot),
        "yaxis": _axis(plot.y, plot) | ({"scaleanchor": "x"} if plot.equal else {}),
        "shapes": shapes,
        "margin": {"l": 8, "r": 12, "t": 26, "b": 8},
    }
    return layout | ({"coloraxis": _colours(plot.scale)} if plot.scale else {})


def _in_space(layer: Stroke | Patch | Labels | Beads | Lobes, solid: Solid, numbers: Numbers) -> Json:
    if isinstance(layer, Beads):
        assert solid.scale is not None
        marker = {"size": 4, "color": numbers.rounded(layer.values), "showscale": True, **_colours(solid.scale)}
        beads = {"type": "scatter3d", "mode": "markers", "marker": marker, "showlegend": False}
        places = dict(zip("xyz", map(numbers.rounded, layer.places.T), strict=True))
        return beads | places | {"cursor": [_shown(solid.scale.label, "marker.color")]}
    if isinstance(layer, Lobes):
        assert solid.scale is not None
        # page.js makes the surface's points from these, which take a quarter of the room.
        angles = {"polar": numbers.exact(layer.polar), "around": numbers.exact(layer.around)}
        lobes = angles | {"frame": layer.frame.tolist(), "label": _text(solid.scale.label)}
        return {
            "type": "surface",
            "lobes": lobes,
            "surfacecolor": numbers.rounded(layer.level),
            **_colours(solid.scale),
        }
    if isinstance(layer, Patch):
        corners = np.concatenate([_triangles(outline) for outline in layer.outlines])
        points, indices = np.unique(corners, axis=0, return_inverse=True)
        trace: Json = dict(zip("xyz", map(numbers.rounded, points.T), strict=True))
        trace |= dict(zip("ijk", map(numbers.whole, indices.reshape(-1, 3).T), strict=True))
        look = {"color": layer.colour, "lighting": {"ambient": 1, "diffuse": 0, "specular": 0}}
        return trace | {"type": "mesh3d", **look, **_SCENERY} | _named(layer.label)
    trace = _scenery(layer, numbers) | {"type": "scatter3d"}
    if isinstance(layer, Labels) and layer.readout:
        trace |= {"mode": "markers+text", "marker": {"size": 2, "color": INK}, "textposition": "top center"}
        trace |= {"hoverinfo": "text", "hovertext": list(map(_text, layer.readout))}
    if solid.unit and isinstance(layer, Stroke) and layer.label:
        trace |= {"hoverinfo": None, "cursor": [_shown(f"{axis} ({solid.unit})", axis) for axis in "xyz"]}
    return trace


def _triangles(outline: FloatArray) -> FloatArray:
    """Return the corners of triangles that fill a level polygon, three rows for each."""
    polygon = shapely.make_valid(shapely.Polygon(outline[:, :2]), method="structure", keep_collapsed=False)
    corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(polygon)).reshape(-1, 4, 2)[:, :3]
    return np.pad(corners.reshape(-1, 2), ((0, 0), (0, 1)), constant_values=outline[0, 2])


def _solid_layout(solid: Solid) -> Json:
    """The box round the plot is scaled to fit, so that a long line fills the view as a lone element does."""
    places = [layer.places for layer in solid.layers if isinstance(layer, Stroke | Labels | Beads)]
    places += [joined(layer.outlines) for layer in solid.layers if isinstance(layer, Patch)]
    places += [layer.directions.reshape(-1, 3) for layer in solid.layers if isinstance(layer, Lobes)]
    low, high = np.nanmin(np.concatenate(places), axis=0), np.nanmax(np.concatenate(places), axis=0)
    margin = 0.04 * (high - low).max()
    sides = high - low + 2 * margin
    ratios = (1.9 * sides / np.linalg.norm(sides)).tolist()
    scene: Json = {"aspectmode": "manual", "aspectratio": dict(zip("xyz", ratios, strict=True))}
    for name, start, stop, ratio in zip("xyz", (low - margin).tolist(), (high + margin).tolist(), ratios, strict=True):
        scene[f"{name}axis"] = {
            "title": {"text": f"{name} ({solid.unit})" if ratio > 0.4 else ""},
            "range": [start, stop],
            "tickangle": 0,
            "visible": bool(solid.unit),
            "showticklabels": ratio > 0.4,
            "showspikes": False,
            "nticks": 5,
            "gridcolor": FAINT,
            "zeroline": False,
        }
    distance = 2.5 if solid.unit else 1.45
    eye = {"x": 0.4 * distance, "y": -0.78 * distance, "z": 0.48 * distance}
    scene["camera"] = {"eye": eye, "center": {"x": 0, "y": 0, "z": -0.1 if solid.unit else 0.05}}
    return {"scene": scene, "margin": {"l": 0, "r": 0, "t": 0, "b": 0}}
