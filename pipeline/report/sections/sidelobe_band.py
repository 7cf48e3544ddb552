"""A planar array's rings, its sidelobe level across the band, and the bands in which that holds."""

import numpy as np

from ...comparison.subjects import SOURCE_NAMES
from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Chart,
    Table,
)
from ..content.charts import (
    bar_plot,
    depth_below,
    line_plot,
    uv_plot,
)
from ..content.plots import Axis, Curve, Image
from ..content.wording import (
    frequencies_text,
    frequency_unit,
    hertz,
    length_unit,
    number,
)
from .beams import (
    Row,
    beam_name,
    row_beam,
    scans_text,
    shown_beams,
    sidelobe_name,
    worst_row,
)

_OPERATIONS = {"large": "Large", "both": "Both sizes", "small": "Small"}


def build(results: StoredRun) -> list[Block]:
    band, rings = results.summary.get("sidelobe_band"), results.summary.get("rings")
    blocks: list[Block] = [_ring_table(rings)] if rings else []
    if band is None:
        return blocks
    if len(band["frequency_hz"]) > 1:
        blocks += _over_frequency(
            band,
            sidelobe_name(results),
            scans_text(results, results.summary["array"].get("sampled_states")),
            _solved_beams(results),
            both_hands=bool(results.design and "lh" in results.design.layout.groups),
        )
    if schedule := band.get("schedule"):
        rows = [[_OPERATIONS[row["operation"]], hertz(row["start_hz"]), hertz(row["stop_hz"])] for row in schedule]
        blocks.append(Table("When to switch", ["Elements on", "From", "To"], rows))
    if (beam := results.groups.get("worst_beam")) is None:
        return blocks
    scan = beam_name((beam.mode, round(beam.scan_theta_deg, 1), round(beam.scan_phi_deg)), len(results.modes) > 1)
    title = f"Scan {scan}, {hertz(beam.frequency_hz)}"
    level = band["level_db"][int(np.abs(np.subtract(band["frequency_hz"], beam.frequency_hz)).argmin())]
    plot = uv_plot(title, Image(beam["u"].values, beam["v"].values, beam["level_db"].values), depth_below(level))
    repeat = not schedule and (row_beam(beam.attrs), beam.frequency_hz) in [
        (one.key, one.frequency) for one in shown_beams(results)
    ]
    caption = "The pattern product's beam that has the highest sidelobe at this frequency."
    return [*blocks, Chart("worst-beam-uv", caption, plot, paper_only=repeat)]


def _ring_table(rings: list[Row]) -> Table:
    size, unit = length_unit(max(ring["radius_m"] for ring in rings))
    rows: list[list[str | int]] = [
        [
            number(ring["radius_m"] / size, 3),
            ring["count"],
            *(number(ring[key], 3) for key in ("offset", "exponent", "scale")),
        ]
        for ring in rings
    ]
    return Table("Rings, for each hand", [f"Radius ({unit})", "Elements", "Offset", "Exponent", "Scale"], rows)


def _solved_beams(results: StoredRun) -> dict[str, list[Row]]:
    """Return the worst beam at each frequency, by each model that has the coupling."""
    rows = [*results.summary.get("prediction", []), *results.summary.get("verification", [])]
    found = {}
    for source in ("embedded", "full_wave"):
        own = [row for row in rows if row["source"] == source and row["sidelobe_level_db"] is not None]
        if frequencies := sorted({row["frequency_hz"] for row in own}):
            found[SOURCE_NAMES[source]] = [worst_row(r for r in own if r["frequency_hz"] == at) for at in frequencies]
    return found


def _over_frequency(
    band: Row, title: str, scans: str, solved: dict[str, list[Row]], *, both_hands: bool
) -> list[Chart]:
    size, unit = frequency_unit(band["frequency_hz"][-1])
    frequencies, axis = np.array(band["frequency_hz"]) / size, f"Frequency ({unit})"

    alone = len(band["curves"]) == 1

    def name(curve: Row) -> str:
        if alone:
            return SOURCE_NAMES["pattern_product"]
        feed = {1: "RH", -1: "LH"}[curve["mode"]] if both_hands else f"Mode {number(curve['mode'], 0)}"
        return f"{_OPERATIONS[curve['operation']]}, {feed}" if curve["operation"] else feed

    curves = [
        Curve(name(curve), frequencies, np.array(curve["level_db"], dtype=np.float64), points=len(frequencies) < 12)
        for curve in band["curves"]
    ]
    for label, rows in solved.items():
        x, y = np.array([(row["frequency_hz"] / size, row["sidelobe_level_db"]) for row in rows]).T
        curves.append(Curve(label, x, y, line=False, weight=1.5))
    levels = line_plot(title, axis, "Level (dB)", curves, levels={"Limit": band["limit_db"]})
    spans = {name(curve): curve["bands_hz"] for curve in band["curves"]} | {"Usable": band["bands_hz"]}
    scaled = {label: [(low / size, high / size) for low, high in own] for label, own in spans.items()}
    bars = bar_plot(
        f"Sidelobes at or below {number(band['limit_db'], 1, 'dB')}",
        Axis(axis, (frequencies[0], frequencies[-1])),
        scaled,
    )
    extent = f"{scans}, at {frequencies_text(band['frequency_hz'])}"
    marks = " The marks are the worst of the beams that are shown above, with coupling." * bool(solved)
    return [
        Chart("sidelobes-by-frequency", f"The pattern product's worst {extent}.{marks}", levels),
        Chart(
            "sidelobe-bands",
            f"Where each way of feeding the array holds the limit, judged at {frequencies_text(band['frequency_hz'])}.",
            bars,
            paper_only=alone,
        ),
    ]
