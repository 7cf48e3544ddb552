"""Mutual coupling: the S-matrix and embedded patterns."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ....geometries.ndarrays import FloatArray
from ...arrays.coupling.active import nearest_indices
from ...arrays.coupling.array import CoupledArray
from ...arrays.patterns.gain import decibels, gain
from ...arrays.patterns.great_circle import line_of
from ...results.coupling_groups import stored_array
from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Chart,
    Explorer,
    Facts,
    Table,
    table_of,
)
from ..content.charts import (
    cut_plot,
    line_plot,
    matrix_plot,
)
from ..content.plots import Curve
from ..content.wording import (
    degrees,
    hertz,
    length_unit,
    number,
)
from .beams import mode_cells, scans_text

COUPLING_SOURCES = {
    "solve": "one solve per port",
    "moments": "the moment method",
    "file": "imported files",
    "model": "the coupling model",
}
_MOST_POINTS = 3000


def build(results: StoredRun) -> list[Block]:
    if "coupling" not in results.groups or results.design is None:
        return []
    array, figures = stored_array(results.groups, results.design.layout), results.summary["coupling"]
    # The ratio falls again once a port gets back more than it sends, and would then pass for a fair match.
    passive = (figures["worst_active_reflection_db"] or 0) < 0
    facts = [
        ("Found by", COUPLING_SOURCES[figures["source"]]),
        ("Ports", f"{figures['solved_ports']} of {figures['ports']}"),
        ("Strongest coupling", number(figures["strongest_coupling_db"], 1, "dB")),
        (
            f"Worst active reflection at a port, {scans_text(results, figures.get('sampled_states'))}",
            number(figures["worst_active_reflection_db"], 1, "dB"),
        ),
        *[("Worst active VSWR", number(figures["worst_active_vswr"]))] * passive,
        ("Drive", "ideal voltages" if figures["drive"] == "voltage" else "incident waves"),
    ]
    embedded = [] if array.embedded is None else [Explorer.of(_embedded(results, array))]
    return [Facts([*facts, *_model(results)]), *_network(results, array), *embedded, *_fits(results), *_errors(results)]


def _network(results: StoredRun, array: CoupledArray) -> Iterator[Block]:
    def levels_at(index: int) -> FloatArray:
        return decibels(np.abs(array.s[index]) ** 2)

    def matrix(index: int) -> Chart:
        at = hertz(array.frequencies[index])
        plot = matrix_plot(f"Coupling at {at}", levels_at(index))
        return Chart("coupling-matrix" * (index == top), "The S-matrix.", plot, {"Frequency": at})

    top, patterns = len(array.frequencies) - 1, nearest_indices(array.frequencies, results.element().frequencies)
    yield Explorer.of(map(matrix, sorted({0, top, *patterns.tolist()}, reverse=True)))
    positions = array.layout.positions[array.elements]
    rows, columns = np.nonzero((array.elements[:, None] != array.elements) & array.solved)
    if not rows.size:
        return
    distances = np.linalg.norm(positions[rows] - positions[columns], axis=1)
    shown = np.argsort(distances, kind="stable")[:: 1 + len(distances) // _MOST_POINTS]
    (size, unit), weight = length_unit(float(distances.max())), 0.4 if len(shown) > 100 else 1.0
    curves = [
        Curve(hertz(array.frequencies[index]), distances[shown] / size, level[shown], line=False, weight=weight)
        for index in dict.fromkeys([0, top])
        for level in [levels_at(index)[rows, columns]]
    ]
    plot = line_plot("Coupling against distance", f"Distance between elements ({unit})", "|S| (dB)", curves)
    yield Chart("coupling-distance", "Pairs of ports on different elements.", plot)


def _embedded(results: StoredRun, array: CoupledArray) -> Iterator[Chart]:
    """Yield cuts in the plane of the line, or else of the scan, and across it."""
    patterns, line = array.patterns, line_of(array.layout)
    theta, known = np.arange(-90, 90.1, 1.0), np.flatnonzero(patterns.known)
    central = known[array.elements[known] == results.summary["embedded_elements"][0]["element"] - 1][0]
    ports = dict.fromkeys([known[0], central, known[-1]])
    phis = (results.study.scan.phi[0] if line is None else line.azimuth) + np.array([0, math.pi / 2])
    fields = {port: patterns.of_port(port).field(np.radians(theta), phis[:, None]) for port in ports}
    caption = "One port driven and all others matched" + ": the first, central and last" * (len(ports) > 2) + "."
    steps = itertools.product(reversed(range(len(patterns.frequencies))), range(len(phis)))
    for count, (index, side) in enumerate(steps):
        at, plane = hertz(patterns.frequencies[index]), f"φ = {degrees(math.degrees(phis[side]))}"
        curves = [Curve(f"Port {n + 1}", theta, decibels(gain(own[index, :, side], 0.5))) for n, own in fields.items()]
        plot = cut_plot(f"Embedded patterns at {at}, {plane}", curves, "Realised gain (dBi)", depth=25)
        yield Chart("embedded-patterns" * (count == 0), caption, plot, {"Frequency": at, "Plane": plane})


def _fits(results: StoredRun) -> Iterator[Block]:
    if rows := results.summary["embedded_elements"]:
        yield Table(
            "cos^q fitted to embedded patterns, the central element's first",
            ["Element", "Frequency", "Realised gain at broadside (dBi)", "q", "Error (dB rms)"],
            [
                [
                    row["element"],
                    hertz(row["frequency_hz"]),
                    *(number(row[key]) for key in ("boresight_realized_gain_dbi", "q", "q_error_db")),
                ]
                for row in rows
            ],
            folded=True,
        )


def _model(results: StoredRun) -> Iterator[tuple[str, str]]:
    if model := results.summary.get("coupling_model"):
        yield "Solves behind the coupling model", str(model["solves"])
        yield "Scattered field that it misses", number(100 * max(model["unexplained_share"]), 0, "%")
        if "evaluation_seconds" in model:
            yield "One evaluation of it", number(1e3 * model["evaluation_seconds"], 0, "ms")


def _errors(results: StoredRun) -> Iterator[Block]:
    if rows := results.summary.get("embedded_errors"):
        columns = {
            "Scan": [number(row["scan_theta_deg"], 1, "°") for row in rows],
            "Mode": mode_cells(results, rows),
            "Frequency": [hertz(row["frequency_hz"]) for row in rows],
            "Embedded (rms)": [number(100 * row["rms_error"], 2, "%") for row in rows],
            "Pattern product (rms)": [number(100 * row["product_rms_error"], 2, "%") for row in rows],
            "Embedded (peak, dB)": [number(row["peak_error_db"], 1) for row in rows],
            "|ΔΓ|": [number(row["reflection_error"], 3) for row in rows],
        }
        yield table_of("The complex field and the active reflection against the full-wave solve", columns)
