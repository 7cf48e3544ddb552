"""Active reflection: of each shown beam, and of the central element over scan and frequency."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.constants import c as LIGHT_SPEED

from ....geometries.layout import Layout
from ....geometries.ndarrays import BoolArray, FloatArray
from ...arrays.coupling.active import ActivePorts
from ...arrays.patterns.gain import decibels
from ...arrays.patterns.great_circle import line_of
from ...results.folder import StoredRun
from ..content.blocks import Block, Chart, Explorer, Text
from ..content.charts import BLACK_STYLE, line_plot, map_plot
from ..content.drawings import per_element_plot
from ..content.plots import Axis, Curve, Image
from ..content.wording import degrees, frequency_unit, hertz, number
from .beams import (
    beam_choice,
    beam_name,
    is_line,
    mode_choice,
    mode_suffix,
    row_beam,
    scan_beam,
)
from .coupling import COUPLING_SOURCES

_LEVEL = "Reflection (dB)"
_MOST_CURVES = 8
_STEERED = "Weights exist for some beams only. Over the scan, the array is steered with equal weights."
_BLIND = "It is blind where it accepts less than half the power that it does at its best angle."


def build(results: StoredRun) -> list[Block]:
    if results.design is None or not results.active:
        return []
    layout, solved = results.design.layout, set(map(row_beam, results.summary.get("verification", [])))
    beams = sorted(results.active, key=lambda beam: scan_beam(beam.mode, beam.scan) not in solved)
    blocks: list[Block] = [*_blindness(results), Explorer.of(_over_frequency(results, beam) for beam in beams)]
    if len(set(beams[0].elements.tolist())) > 1:
        blocks.append(Explorer.of(chart for beam in beams for chart in _over_elements(results, layout, beam)))
    if (group := results.groups.get("scan_reflection")) is not None:
        blocks += [Text(_STEERED)] * bool(results.design.feeds)
        blocks.append(Explorer([_in_plane(results, group.sel(mode=mode), layout) for mode in group["mode"].values]))
        if "reflection_map" in results.groups:
            blocks.append(Explorer.of(_over_scans(results)))
    return blocks


def _blindness(results: StoredRun) -> Iterator[Text]:
    for row in results.summary.get("scan_blindness", []):
        span = " to ".join(dict.fromkeys(map(hertz, row["frequency_span_hz"])))
        nearest, plane = number(row["nearest_theta_deg"], 0, "°"), number(row["scan_phi_deg"], 0, "°")
        place = "within" if row["within_scan_range"] else "outside"
        text = (
            f"The first blind angle at φ = {plane} is {nearest}. Blindness is seen at {span}, {place} the scan range."
        )
        yield Text(f"Mode {number(row['mode'], 0)}: " * (len(results.modes) > 1) + text, row["within_scan_range"])


def _origin(results: StoredRun, beam: ActivePorts) -> str:
    """Say where `Result.active` took this beam's reflection from."""
    coupling = results.summary.get("coupling")
    solved = scan_beam(beam.mode, beam.scan) in set(map(row_beam, results.summary.get("verification", [])))
    if coupling is not None:
        whole = coupling["source"] == "solve" and coupling["solved_ports"] == coupling["ports"]
        if whole or not solved or coupling["drive"] == "voltage":
            return f"From the S-matrix, which was found by {COUPLING_SOURCES[coupling['source']]}."
    return "From the beam's own full-wave solve."


def _levels(beam: ActivePorts) -> FloatArray:
    """Return |Γ| in dB, shaped (frequency, port), and -inf where it is not known."""
    return np.asarray(np.nan_to_num(decibels(np.abs(beam.reflection) ** 2), nan=-np.inf))


def _title(results: StoredRun, beam: ActivePorts) -> str:
    return f"Scan {beam_name(scan_beam(beam.mode, beam.scan), len(results.modes) > 1)}"


def _over_frequency(results: StoredRun, beam: ActivePorts) -> Chart:
    levels = _levels(beam)
    known = np.isfinite(levels).any(axis=1)
    levels, (size, unit) = np.where(np.isfinite(levels), levels, np.nan)[known], frequency_unit(beam.frequencies[-1])
    spread = {"Worst port": np.nanmax(levels, 1), "Median": np.nanmedian(levels, 1), "Best port": np.nanmin(levels, 1)}
    curves = [Curve(label, beam.frequencies[known] / size, level) for label, level in spread.items()]
    shown = curves if np.isfinite(levels).any(axis=0).sum() > 2 else curves[::2]
    plot = line_plot(_title(results, beam), f"Frequency ({unit})", "Active |Γ| (dB)", shown, levels={"−10 dB": -10})
    caption = f"With the whole array driven. {_origin(results, beam)}"
    return Chart("", caption, plot, beam_choice(scan_beam(beam.mode, beam.scan)))


def _over_elements(results: StoredRun, layout: Layout, beam: ActivePorts) -> Iterator[Chart]:
    levels, on_line, port = _levels(beam), is_line(results), "'s worst port" * bool(beam.terminals.any())
    for index in np.flatnonzero(np.isin(beam.frequencies, results.element().frequencies))[::-1]:
        worst, at = np.full(len(layout), -np.inf), hertz(beam.frequencies[index])
        np.maximum.at(worst, beam.elements, levels[index])
        if len(known := worst[np.isfinite(worst)]):
            scale = Axis("Active |Γ| (dB)", (float(np.floor(known.min() - 0.2)), float(np.ceil(known.max() + 0.2))))
            plot = per_element_plot(f"{_title(results, beam)}, {at}", layout, worst, scale, on_line=on_line)
            caption = f"At each element{port}. {_origin(results, beam)}"
            yield Chart("", caption, plot, beam_choice(scan_beam(beam.mode, beam.scan)) | {"Frequency": at})


def reflection_scale(level: FloatArray) -> Axis:
    """An element may be given back more than it is sent, by its neighbours."""
    low, high = np.clip(5 * np.floor(np.nanmin(level) / 5), -40, -10), max(np.ceil(np.nanmax(level)), 0)
    return Axis(_LEVEL, (float(low), float(high)))


def _edge_of_blindness(blind: BoolArray, x: FloatArray, y: FloatArray) -> list[Curve]:
    inner = np.pad(blind, 1, mode="edge")
    rows, columns = np.nonzero(blind & ~(inner[2:, 1:-1] & inner[:-2, 1:-1] & inner[1:-1, 2:] & inner[1:-1, :-2]))
    return [Curve("Edge of blindness", x[columns], y[rows], line=False, style=1, weight=0.5)] * bool(rows.size)


def _in_plane(results: StoredRun, data: xr.Dataset, layout: Layout) -> Chart:
    theta, frequencies, mode = data["scan_theta"].values, data["frequency"].values, int(data["mode"])
    level = decibels(np.abs(data.get("returned", data["central"]).values.T) ** 2)
    blind, (size, unit) = data["blind"].values.T.astype(bool), frequency_unit(frequencies[-1])
    phi, x = data.attrs["scan_phi"], Axis("Scan θ (degrees)", (-90, 90), step=30)
    title = f"Element {int(data['central_element'])}{mode_suffix(results, mode)}, scanned in φ = {degrees(phi)}"
    if len(frequencies) <= _MOST_CURVES:
        curves = [Curve(hertz(f), theta, row) for f, row in zip(frequencies, level, strict=True)]
        curves += [Curve("Blind", theta[np.nonzero(blind)[1]], level[blind], line=False)] * bool(blind.any())
        plot = line_plot(title, x, _LEVEL, curves)
    else:
        curves, line = _edge_of_blindness(blind, theta, frequencies / size), line_of(layout)
        gaps = np.linalg.norm(np.diff(layout.positions, axis=0), axis=1)
        along = line is not None and abs(np.cos(np.radians(phi) - line.azimuth) * np.cos(line.elevation)) > 1 - 1e-9
        if along and len(gaps) > 1 and np.ptp(gaps) < 1e-6 * gaps[0]:
            onset = LIGHT_SPEED / gaps[0] / (1 + np.abs(np.sin(np.radians(theta))))
            lobe = Curve("Grating lobe enters", theta, onset / size, style=BLACK_STYLE)
            curves += [lobe] * bool(onset.min() < frequencies[-1])
        image = Image(theta, frequencies / size, level)
        plot = map_plot(title, x, Axis(f"Frequency ({unit})"), image, reflection_scale(level), curves)
    caption = f"The central element, with the whole array steered. {_BLIND}"
    return Chart(f"active-reflection-mode{mode}", caption, plot, mode_choice(mode))


def _over_scans(results: StoredRun) -> Iterator[Chart]:
    group = results.groups["reflection_map"]
    theta, planes, frequencies = (group[name].values for name in ("scan_theta", "scan_phi", "frequency"))
    phi, ahead = np.concatenate([planes, planes + 180, planes[:1] + 360]), theta >= 0
    x, y = Axis("Scan φ (degrees)", (0, 360), step=90), Axis("Scan θ (degrees)", (0, 90), step=15)

    def all_round(values: FloatArray) -> FloatArray:
        """Return values in planes of signed θ as (θ, φ)."""
        return np.concatenate([values[:, ahead], values[:, ::-1][:, ahead], values[:1, ahead]]).T

    for mode in group["mode"].values.tolist():
        levels, blind = (group[name].sel(mode=mode).values for name in ("returned", "blind"))
        levels = decibels(levels.astype(np.float64) ** 2)
        element = int(results.groups["scan_reflection"]["central_element"].sel(mode=mode))
        for index in reversed(range(len(frequencies))):
            edge = _edge_of_blindness(all_round(blind[..., index]).astype(bool), phi, theta[ahead])
            image, at = Image(phi, theta[ahead], all_round(levels[..., index])), hertz(frequencies[index])
            title, curves = f"Element {element}{mode_suffix(results, mode)}, {at}", [*edge, scan_outline(results)]
            plot = map_plot(title, x, y, image, reflection_scale(levels), curves)
            caption = "All that returns to the central element" + ", in any mode" * (len(results.modes) > 1) + "."
            yield Chart("", caption, plot, mode_choice(mode) | {"Frequency": at})


def scan_outline(results: StoredRun) -> Curve:
    """Return the border of the scan range, over φ from 0 to 360° and θ from 0."""
    scan = results.study.scan
    thetas, phis = (np.degrees(np.linspace(low, high, 46)) for low, high in (scan.theta, scan.phi))
    inner = np.pad(np.ones((44, 44), dtype=bool), 1)
    theta, phi = (angles[~inner] for angles in np.meshgrid(thetas, phis))
    phi = phi + 180 * (theta < 0)
    x, y = np.unique([np.where((phi < 0) | (phi > 360), phi % 360, phi), np.abs(theta)], axis=1)
    return Curve("Scan range", x, y, line=False, style=BLACK_STYLE, weight=0.5)
