"""An infinite array: what it radiates over frequency and scan, its embedded pattern, and where it resonates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ...results.folder import StoredRun
from ..content.blocks import Block, Chart, Explorer, Table, Text, table_of
from ..content.charts import cut_plot, line_plot
from ..content.plots import Axis, Curve
from ..content.wording import degrees, frequency_unit, hertz, number
from .beams import LINEAR_FROM_DB, Row, beam_name, mode_cells, mode_choice, row_beam

_MOST_CURVES = 6
_METHOD = (
    "One cell was solved by the moment method, with every other cell fed alike. Reflection counts all that comes back "
    "to the element, in any mode. Gains are those of one element fed among terminated neighbours."
)
# key: (heading, digits)
_COLUMNS = {
    "radiated_fraction": ("Radiated fraction", 3),
    "reflection_db": ("Reflection (dB)", 1),
    "modal_reflection_db": ("In the mode sent (dB)", 1),
    "resistance_ohm": ("R at a port (Ω)", 1),
    "reactance_ohm": ("X at a port (Ω)", 1),
    "realized_gain_dbi": ("Realised gain (dBi)", 1),
    "aperture_limit_dbi": ("Limit (dBi)", 1),
    "axial_ratio_db": ("Axial ratio (dB)", 1),
    "realized_cross_polar_dbi": ("Cross-polar (dBi)", 1),
    "width_deg": ("Width (°)", 2),
}
# key: (the stem of its figures' names, title, axis, caption)
_OVER_SCAN = {
    "realized_gain_dbi": ("pattern", "Embedded pattern", Axis("Realised gain (dBi)"), "A null is a blind angle."),
    "reflection_db": ("", "Active reflection", Axis("Reflection (dB)"), "All that returns, with the beam at θ."),
    "axial_ratio_db": ("axial-ratio", "Axial ratio", Axis("Axial ratio (dB)", (0, 20)), "Of the beam, steered to θ."),
}
_TABLES = {"resonances": "Resonances", "blind_angles": "Blind angles", "rows": "At the pattern frequencies"}


def opening_charts(results: StoredRun) -> list[Explorer]:
    if "infinite" not in results.summary:
        return []
    radiated = _over_frequency(results, "radiated_fraction", "Power radiated", Axis("Fraction of the incident power"))
    return [Explorer.of(radiated), Explorer.of(_over_scan(results, "realized_gain_dbi"))]


def build(results: StoredRun) -> list[Block]:
    if (figures := results.summary.get("infinite")) is None:
        return []
    ratios = [row["axial_ratio_db"] for row in figures["rows"] if row["axial_ratio_db"] is not None]
    circular = min(ratios, default=LINEAR_FROM_DB) < LINEAR_FROM_DB
    return [
        Text(_METHOD),
        Explorer.of(_over_frequency(results, "reflection_db", "Active reflection", Axis("Reflection (dB)"))),
        *(Explorer.of(_over_scan(results, key)) for key in ("reflection_db", "axial_ratio_db")[: 1 + circular]),
        *(_table(results, caption, figures[key], circular) for key, caption in _TABLES.items() if figures[key]),
    ]


def _curves(group: xr.Dataset) -> list[xr.Dataset]:
    numbers = group["curve"].values
    return [group.isel(sample=numbers == curve) for curve in np.unique(numbers)]


def _in_sets(curves: list[xr.Dataset]) -> list[list[xr.Dataset]]:
    """Return a spread of the curves to draw together, and if that leaves some out, each alone."""
    spread = [curves[round(place)] for place in np.linspace(0, len(curves) - 1, min(len(curves), _MOST_CURVES))]
    return [spread, *([curve] for curve in curves if len(curves) > _MOST_CURVES)]


def _suffix(results: StoredRun, mode: int) -> str:
    return f", mode {number(mode, 0)}" * (results.groups["infinite_sweep"].sizes["mode"] > 1)


def _over_frequency(results: StoredRun, key: str, title: str, y: Axis) -> Iterator[Chart]:
    group = results.groups["infinite_sweep"]
    onset = min(row["frequency_hz"] for row in results.summary["infinite"]["grating_lobe_onsets"])
    low, high = float(group["frequency"].min()), float(group["frequency"].max())
    size, unit = frequency_unit(high)
    marks = {"Grating lobes begin": [onset / size] if low <= onset <= high else []}
    caption = "Points were added between the band's own until every resonance was resolved."
    sets = {mode: _in_sets(_curves(group.sel(mode=mode))) for mode in group["mode"].values.tolist()}
    for index, row in enumerate(zip(*sets.values(), strict=True)):
        for mode, own in zip(sets, row, strict=True):
            names = [beam_name((mode, one["scan_theta"].item(0), one["scan_phi"].item(0))) for one in own]
            curves = [
                Curve(at, one["frequency"].values / size, one[key].values) for at, one in zip(names, own, strict=True)
            ]
            plot = line_plot(title + _suffix(results, mode), f"Frequency ({unit})", y, curves, marks=marks)
            choice = mode_choice(mode) | {"Scan": names[0] if index else "Several"}
            yield Chart(f"infinite-{key}-mode{mode}" * (index == 0), caption, plot, choice)


def _over_scan(results: StoredRun, key: str) -> Iterator[Chart]:
    group, (stem, title, y, caption) = results.groups["infinite_scan"], _OVER_SCAN[key]
    charts = []
    for mode in group["mode"].values.tolist():
        cuts = _curves(group.sel(mode=mode))
        for phi in np.unique(group["scan_phi"].values).tolist():
            for index, own in enumerate(_in_sets([cut for cut in cuts if cut["scan_phi"].item(0) == phi])):
                curves = [
                    Curve(hertz(one["frequency"].item(0)), one["scan_theta"].values, one[key].values) for one in own
                ]
                plane = f"φ = {degrees(phi)}"
                plot = cut_plot(
                    f"{title} at {plane}{_suffix(results, mode)}", curves, y.label, x="Scan θ (degrees)", depth=30
                )
                name = f"infinite-{stem}-{phi:g}-mode{mode}" * (bool(stem) and phi in (0, 90) and index == 0)
                choice = mode_choice(mode) | {"Plane": plane, "Frequency": curves[0].label if index else "Several"}
                charts.append(Chart(name, caption, plot if key == "realized_gain_dbi" else replace(plot, y=y), choice))
    yield from sorted(charts, key=lambda chart: not chart.name)


def _table(results: StoredRun, caption: str, rows: list[Row], circular: bool) -> Table:
    columns = {
        "Mode": mode_cells(results, rows),
        "Scan": [beam_name(row_beam(row)) for row in rows],
        "Frequency": [hertz(row["frequency_hz"]) for row in rows],
    }
    unsuited = "realized_cross_polar_dbi" if circular else "axial_ratio_db"
    for key, (heading, digits) in _COLUMNS.items():
        columns[heading] = [number(row.get(key), digits) for row in rows if key != unsuited]
    return table_of(caption, columns, folded=len(rows) > 10)
