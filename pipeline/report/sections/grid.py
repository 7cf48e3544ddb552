"""A solved grid: the centre element's match, gain against the aperture limit, and the infinite array."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from ...arrays.patterns.gain import decibels
from ...arrays.scans.infinite_estimate import SETTLED_CHANGE
from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Chart,
    Explorer,
    Table,
    Text,
    table_of,
)
from ..content.charts import (
    line_plot,
)
from ..content.plots import Curve
from ..content.wording import (
    frequency_unit,
    hertz,
    number,
)
from .beams import (
    Row,
    is_circular,
    mode_cells,
    mode_choice,
)

_MOST_SCANS = 4
_MOST_RESONANCES = 30


class _Plotter:
    """Draws over the band, with the arms' resonances and the onset of grating lobes marked."""

    def __init__(self, figures: Row, group: xr.Dataset) -> None:
        self._band = group["frequency"].values[[0, -1]]
        self.size, self._unit = frequency_unit(self._band[1])
        self.x = group["frequency"].values / self.size
        self._resonances = figures["arm_resonances_hz"][:_MOST_RESONANCES]

    def chart(self, name: str, title: str, y: str, curves: Sequence[Curve], beams: xr.Dataset, caption: str) -> Chart:
        widest = beams.isel(beam=int(beams["grating_lobe_onset"].values.argmin()))
        lines = {
            "Arm resonances": self._resonances,
            f"Grating lobes at {_scan(widest)}": [float(widest["grating_lobe_onset"])],
        }
        low, high = self._band
        marks = {label: [at / self.size for at in places if low <= at <= high] for label, places in lines.items()}
        levels = {"−10 dB": -10} if y.startswith("|Γ|") else None
        plot = line_plot(title, f"Frequency ({self._unit})", y, curves, levels=levels, marks=marks)
        return Chart(f"grid-{name}", caption, plot, mode_choice(int(beams["mode"][0])))


def build(results: StoredRun) -> list[Block]:
    if "grid" not in results.summary:
        return []
    figures, group = results.summary["grid"], results.groups["grid_centre"]
    plotter, modes = _Plotter(figures, group), list(dict.fromkeys(group["mode"].values.tolist()))
    circular, by_mode = is_circular(results), []
    for mode in modes:
        beams = group.isel(beam=np.flatnonzero(group["mode"].values == mode)[:_MOST_SCANS])
        name, suffix = f"mode{mode}", f", mode {number(mode, 0)}" * (len(modes) > 1)
        gains = _gain(plotter, beams, [row for row in figures["gain"] if row["mode"] == mode], name, suffix)
        by_mode.append(_match(plotter, beams, name, suffix) + gains[: 1 + circular])
    alike = itertools.zip_longest(*by_mode)
    blocks: list[Block] = [*(Explorer(list(filter(None, charts))) for charts in alike), _centre_table(results, figures)]
    if figures["gain"]:
        blocks.append(_gain_table(results, figures["gain"], circular))
    return blocks + (_infinite(plotter, group, figures["infinite_estimate"]) if "infinite_estimate" in figures else [])


def _scan(beam: xr.Dataset) -> str:
    return _angles(float(beam["scan_theta"]), float(beam["scan_phi"]))


def _angles(theta: float, phi: float) -> str:
    return f"{theta:g}°" + (f" (φ {phi:g}°)" if phi else "")


def _each(beams: xr.Dataset) -> list[xr.Dataset]:
    return [beams.isel(beam=index) for index in range(beams.sizes["beam"])]


def _columns(results: StoredRun, rows: list[Row], keys: dict[str, str]) -> dict[str, list[str]]:
    return {
        "Mode": mode_cells(results, rows),
        "Scan": [_angles(row["scan_theta_deg"], row["scan_phi_deg"]) for row in rows],
        "Frequency": [hertz(row["frequency_hz"]) for row in rows],
    } | {heading: [number(row[key], 1) for row in rows] for heading, key in keys.items()}


def _centre_table(results: StoredRun, figures: Row) -> Table:
    rows, keys = figures["centre"], {"Active |Γ| (dB)": "reflection_db", "Worst port (dB)": "worst_port_db"}
    columns = _columns(results, rows, keys | {"R at a port (Ω)": "resistance_ohm", "X at a port (Ω)": "reactance_ohm"})
    if columns["Worst port (dB)"] == columns["Active |Γ| (dB)"]:
        del columns["Worst port (dB)"]
    return table_of(f"The centre element, number {figures['centre_element']}", columns, folded=len(rows) > 10)


def _gain_table(results: StoredRun, rows: list[Row], circular: bool) -> Table:
    keys = {"Realised gain (dBi)": "realized_gain_dbi", "Limit (dBi)": "aperture_limit_dbi"}
    columns = _columns(results, rows, keys | ({"Axial ratio (dB)": "axial_ratio_db"} if circular else {}))
    sources = {"Source": [row["source"].replace("_", " ") for row in rows]}
    return table_of("Gain against the aperture limit", sources | columns, folded=_is_swept(rows))


def _is_swept(rows: list[Row]) -> bool:
    """At one frequency, the table says more than a plot."""
    return len({row["frequency_hz"] for row in rows}) > 1


def _match(plotter: _Plotter, beams: xr.Dataset, name: str, suffix: str) -> list[Chart]:
    curves = [
        Curve(_scan(one), plotter.x, decibels(np.abs(one.get("returned", one["reflection"]).values) ** 2))
        for one in _each(beams)
    ]
    ports = [Curve(_scan(one), plotter.x, decibels(one["worst_port_reflection"].values ** 2)) for one in _each(beams)]
    first = beams.isel(beam=[0])
    impedance = first["impedance"].values[0]
    parts = [Curve("Resistance", plotter.x, impedance.real), Curve("Reactance", plotter.x, impedance.imag)]
    seen = "All that comes back to the centre element while the whole array is driven."
    mixed = "The highest at any one of its ports."
    at_port = f"At a port of the centre element, with the beam at {_scan(_each(first)[0])}."
    worst = plotter.chart(f"worst-port-{name}", f"Centre element's worst port{suffix}", "|Γ| (dB)", ports, beams, mixed)
    one_port = all(np.allclose(a.y, b.y, atol=0.01) for a, b in zip(curves, ports, strict=True))
    return [
        plotter.chart(f"reflection-{name}", f"Centre element's reflection{suffix}", "|Γ| (dB)", curves, beams, seen),
        replace(worst, paper_only=one_port),
        plotter.chart(f"impedance-{name}", f"Active impedance{suffix}", "Impedance (Ω)", parts, first, at_port),
    ]


def _gain(plotter: _Plotter, beams: xr.Dataset, rows: list[Row], name: str, suffix: str) -> list[Chart]:
    gains, ratios = [], []
    for style, one in enumerate(_each(beams)):
        scan = (float(one["scan_theta"]), float(one["scan_phi"]))
        # A beam that was solved directly comes last, and so replaces the superposed one.
        own = {row["frequency_hz"]: row for row in rows if (row["scan_theta_deg"], row["scan_phi_deg"]) == scan}
        if own:
            x = np.array(list(own)) / plotter.size
            realized, limit, ratio = (
                np.array([row[key] for row in own.values()], dtype=np.float64)
                for key in ("realized_gain_dbi", "aperture_limit_dbi", "axial_ratio_db")
            )
            gains += [Curve(_scan(one), x, realized, points=True, style=style)]
            gains += [Curve(f"Limit at {_scan(one)}", x, limit, style=style + _MOST_SCANS)]
            ratios += [Curve(_scan(one), x, ratio, points=True, style=style)]
    if not gains:
        return []
    limit_caption = (
        "The limit is 4πA·cos θ / λ² for the fed elements' area, less 3 dB if the array radiates to both sides. "
        "An array under a wavelength or two across can exceed it, as its border and its edges radiate too."
    )
    sparse = "At the beam's peak, at the pattern frequencies alone: a resonance between them is not seen."
    charts = [
        plotter.chart(f"gain-{name}", f"Realised gain{suffix}", "Gain (dBi)", gains, beams, limit_caption),
        plotter.chart(f"axial-ratio-{name}", f"Axial ratio{suffix}", "Axial ratio (dB)", ratios, beams, sparse),
    ]
    return [replace(chart, paper_only=not _is_swept(rows)) for chart in charts]


def _infinite(plotter: _Plotter, group: xr.Dataset, figures: Row) -> list[Block]:
    beams = group.isel(beam=np.flatnonzero(group["mode"].values == group["mode"].values[0])[:_MOST_SCANS])
    levels = decibels(np.abs(beams["infinite_estimate"].values) ** 2)
    sides = 2 * beams["layers"].values + 1
    growing = [Curve(f"{side} × {side}", plotter.x, level[0]) for side, level in zip(sides, levels, strict=True)][-4:]
    scanned = [Curve(_scan(one), plotter.x, level) for one, level in zip(_each(beams), levels[-1], strict=True)]
    text = (
        "The infinite array is an estimate: a tapered sum of the centre element's coupling, with no periodic wall. "
        "It counts what comes back in the mode that was sent; in a scanned beam, single ports reflect more. "
        f"The last layer moved it by up to {figures['last_change']:.2f}, and by under {SETTLED_CHANGE} over "
        f"{figures['settled_share']:.0%} of the band and beams. Where the curves have not settled, use a larger array."
    )
    first = beams.isel(beam=[0])
    more = f"With the beam at {_scan(_each(first)[0])}, from ever more of the neighbours."
    return [
        Text(text, warning=figures["settled_share"] < 1),
        plotter.chart(
            "infinite-convergence", "Infinite array (estimate): convergence", "|Γ| (dB)", growing, first, more
        ),
        plotter.chart("infinite", "Infinite array (estimate)", "|Γ| (dB)", scanned, beams, "From all the neighbours."),
    ]
