"""The element alone: its impedance, its pattern, and the nearest cos^q."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays.patterns.element import ElementPattern
from ...arrays.patterns.fit import FIT_LIMIT, fit_cosq
from ...arrays.patterns.gain import decibels, gain
from ...results.cuts import Cut
from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Chart,
    Explorer,
    Table,
    table_of,
)
from ..content.charts import (
    cut_plot,
    line_plot,
    lobes_plot,
    polar_plot,
    smith_plot,
)
from ..content.plots import Axis, Curve, Lobes
from ..content.wording import (
    degrees,
    frequency_unit,
    hertz,
    impedance_text,
    number,
)
from .beams import (
    LINEAR_FROM_DB,
    Row,
    mode_choice,
)
from .polarisation import cross_polar, element_parts

_MOST_FREQUENCIES = 4
_FEWEST_ROWS, _MOST_ROWS = 4, 70


def build(results: StoredRun) -> list[Block]:
    element, rows = results.element(), results.summary["element"]
    if element.round and results.study.array is not None:
        return []
    cuts = [cut for cut in results.cuts if cut.source == "element"]
    # The figures that are saved are the first mode's at the highest frequency, so those lead.
    cuts.sort(key=lambda cut: (cut.mode != rows[0]["mode"], -cut.frequency))
    circular = bool(cuts) and cuts[0].axial_ratio_db[cuts[0].gain_dbi.argmax()] < LINEAR_FROM_DB
    explorers = [
        Explorer.of(map(_with_mode, charts) if len(results.modes) > 1 else charts)
        for charts in (
            _solids(results),
            _planes(cuts),
            _hands(cuts) if circular else element_parts(cuts),
            _fits(element, cuts),
        )
    ]
    return [*(explorer for explorer in explorers if explorer.charts), *_impedance(results), _table(rows)]


def _with_mode(chart: Chart) -> Chart:
    return replace(chart, caption=f"Mode {chart.choice['Mode']}. {chart.caption}") if "Mode" in chart.choice else chart


def _table(rows: list[Row]) -> Table:
    circular = any(row["axial_ratio_db"] is not None and row["axial_ratio_db"] < LINEAR_FROM_DB for row in rows)
    columns = {
        "Mode": [number(row["mode"], 0) for row in rows] if len({row["mode"] for row in rows}) > 1 else [],
        "Frequency": [hertz(row["frequency_hz"]) for row in rows],
        "Impedance (Ω)": [
            impedance_text(row["resistance_ohm"], row["reactance_ohm"]) for row in rows if "resistance_ohm" in row
        ],
        "Reflection (dB)": [number(row["reflection_db"], 1) for row in rows if "reflection_db" in row],
        "Peak gain (dBi)": [number(row["gain_dbi"]) for row in rows],
        "Realised (dBi)": [number(row["realized_gain_dbi"]) for row in rows],
        "Boresight gain (dBi)": [number(row["boresight_gain_dbi"]) for row in rows],
        "Boresight axial ratio (dB)": [number(row["boresight_axial_ratio_db"], 1) for row in rows if circular],
        "Boresight cross-polar (dBi)": [cross_polar(row, "boresight_") for row in rows if not circular],
        "Beamwidth at φ 0 / 90 (°)": [
            " / ".join(number(row[f"beamwidth_phi{p}_deg"], 1) for p in (0, 90)) for row in rows
        ],
        "q": [number(row["q"]) for row in rows],
        "Fit error (dB rms)": [number(row["q_error_db"]) for row in rows],
    }
    return table_of("At each pattern frequency", columns)


def _impedance(results: StoredRun) -> list[Chart]:
    if "element_network" not in results.groups:
        return []
    network = results.groups["element_network"].isel(mode=0)
    frequencies, impedance, reflection = (network[name].values for name in ("frequency", "impedance", "reflection"))
    size, unit = frequency_unit(frequencies[-1])
    axis, x, reference = f"Frequency ({unit})", frequencies / size, float(network["port_impedance"][0])
    parts = [Curve("Resistance", x, impedance.real), Curve("Reactance", x, impedance.imag)]
    match = [Curve("", x, decibels(np.abs(reflection) ** 2))]
    floor = float(np.clip(5 * np.floor(np.min(match[0].y) / 5), -50, -15))
    port = f"{reference:g} Ω"
    solved = results.study.solved_element
    return [
        Chart(
            "impedance",
            "The impedance at a port of the element alone.",
            line_plot("Input impedance", axis, "Impedance (Ω)", parts, levels={f"Port, {port}": reference}),
            paper_only=solved is not None and solved.arm_set is not None,  # The section on its arms has it.
        ),
        Chart(
            "reflection",
            f"The reflection on {port}.",
            line_plot("Reflection", axis, Axis("|Γ| (dB)", (floor, 0)), match, levels={"−10 dB": -10}),
        ),
        Chart("smith", f"The centre is {port}.", smith_plot("Smith chart", frequencies, reflection, reference)),
    ]


def _plane(cut: Cut) -> str:
    return f"φ = {degrees(math.degrees(cut.phi))}"


def _planes(cuts: list[Cut]) -> Iterator[Chart]:
    for mode, phi in dict.fromkeys((cut.mode, cut.phi) for cut in cuts):
        plane = [cut for cut in cuts if (cut.mode, cut.phi) == (mode, phi)][::-1]
        shown = np.unique(np.linspace(0, len(plane) - 1, _MOST_FREQUENCIES).round().astype(int))
        curves = [Curve(hertz(plane[n].frequency), np.degrees(plane[n].theta), plane[n].gain_dbi) for n in shown]
        name = f"element-phi-{math.degrees(phi):g}" * (mode == cuts[0].mode)
        plot = polar_plot(f"Element gain at {_plane(plane[0])}", curves)
        yield Chart(name, "Gain against θ, with +z upwards.", plot, mode_choice(mode) | {"Plane": _plane(plane[0])})


def _hands(cuts: list[Cut]) -> Iterator[Chart]:
    for cut in cuts:
        theta, at = np.degrees(cut.theta), hertz(cut.frequency)
        curves = [Curve("Right-handed", theta, cut.rhcp_dbi), Curve("Left-handed", theta, cut.lhcp_dbi)]
        plot = cut_plot(f"Circular parts at {_plane(cut)}, {at}", curves, depth=30)
        choice = mode_choice(cut.mode) | {"Frequency": at, "Plane": _plane(cut)}
        yield Chart("element-circular" * (cut is cuts[0]), "The two parts of the gain.", plot, choice)


def _solids(results: StoredRun) -> Iterator[Chart]:
    """Yield the stored grid, which resolves the pattern, in each mode and at each frequency."""
    group = results.groups["element"]
    for index, mode in enumerate(group["mode"].values.tolist()):
        data = group.isel(mode=index).isel(theta=slice(None, None, 1 + group.sizes["theta"] // _MOST_ROWS))
        data = data.isel(phi=[*range(0, group.sizes["phi"], 1 + group.sizes["phi"] // (2 * _MOST_ROWS)), 0])
        theta, phi, fields = np.radians(data["theta"].values), np.radians(data["phi"].values), data["field"].values
        if np.isfinite(fields[-1, 0]).all(axis=1).sum() < _FEWEST_ROWS:
            return
        for count, step in enumerate(reversed(range(len(fields)))):
            at, level = hertz(data["frequency"].values[step]), gain(fields[step], data["accepted_power"].values[step])
            plot = lobes_plot(f"Element gain at {at}", Lobes(theta, phi, decibels(level)))
            caption, choice = "The radius spans the top 30 dB. Drag to rotate.", mode_choice(mode) | {"Frequency": at}
            yield Chart("element-3d" * (index == count == 0), caption, plot, choice)


def _fits(element: ElementPattern, cuts: list[Cut]) -> Iterator[Chart]:
    fit = None if element.round else fit_cosq(element.far_field)
    if fit is None or not cuts:
        return
    theta = np.linspace(-FIT_LIMIT, FIT_LIMIT, 141)
    for count, index in enumerate(reversed(range(len(fit.frequencies)))):
        planes = [cut for cut in cuts if (cut.mode, cut.frequency) == (cuts[0].mode, fit.frequencies[index])]
        q, at = fit.q[index], hertz(fit.frequencies[index])
        fitted = decibels(gain(fit.amplitude[index] * np.cos(theta)[None] ** q + 0j, element.accepted[index] / 2))
        curves = [Curve(_plane(cut), np.degrees(cut.theta), cut.gain_dbi) for cut in planes]
        plot = cut_plot(f"The cos^q fit at {at}", [*curves, Curve(f"q = {q:.2f}", np.degrees(theta), fitted)], depth=20)
        caption = f"The field is fitted as cos^q θ at all azimuths out to 70°, to {fit.error_db[index]:.2f} dB rms."
        front = replace(plot, x=replace(plot.x, limits=(-90, 90), step=30))
        yield Chart("element-fit" * (count == 0), caption, front, {"Frequency": at})
