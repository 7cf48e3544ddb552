"""The design beside the periodic arrays that it is to beat, and the course of the search."""

import math

import xarray as xr

from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Chart,
    Facts,
    Table,
)
from ..content.charts import (
    cut_plot,
    depth_below,
    line_plot,
)
from ..content.plots import Axis, Curve
from ..content.wording import (
    degrees,
    hertz,
    number,
)
from .beams import (
    final_rows,
    sidelobe_name,
)

PERIODIC_NAMES = {
    "same_count": "Periodic, same count",
    "least_spacing": "Periodic, least spacing",
    "half_wave": "Periodic, λ/2",
}


def build(results: StoredRun) -> list[Block]:
    blocks: list[Block] = []
    if search := results.summary.get("optimization"):
        facts = [(key.capitalize(), search[key].replace("_", " ")) for key in ("method", "objective", "pattern")]
        blocks.append(Facts([*facts, ("Evaluations", f"{search['evaluations']:,}")]))
    if "periodic" in results.summary:
        blocks.append(_references(results))
    if "periodic" in results.groups:
        blocks.append(_overlay(results.groups["periodic"], results.summary["array"]["sidelobe_level_db"]))
    if search and search["objective"] != "bandwidth" and results.groups["optimization"].sizes["step"] > 1:
        history = results.groups["optimization"]
        curve = Curve("", history["evaluations"].values, history["cost"].values, points=True)
        plot = line_plot("Course of the search", Axis("Evaluations", log=True), "Best cost (dB)", [curve])
        blocks.append(Chart("search", "Each improvement that the search made within its limits.", plot))
    return blocks


def _references(results: StoredRun) -> Table:
    summary, wavelength = results.summary, results.study.band.wavelength
    array, broadside = summary["array"], [row for row in final_rows(summary) if row["scan_theta_deg"] == 0]
    width = max(broadside, key=lambda row: row["frequency_hz"])["beamwidth_deg"] if broadside else None
    own = {"elements": array["elements"], "spacing_m": array["min_spacing_m"], "beamwidth_deg": width}
    coupled = array.get("sidelobe_source") == "embedded"
    named = [("This design" + ", with coupling" * coupled, own | {"sidelobe_level_db": array["sidelobe_level_db"]})]
    named += [(PERIODIC_NAMES[row["kind"]], row) for row in summary["periodic"]]
    rows: list[list[str | int]] = [
        [
            name,
            row["elements"],
            number((row["spacing_m"] or math.nan) / wavelength),
            number(row["sidelobe_level_db"]),
            number(row.get("beamwidth_deg")),
        ]
        for name, row in named
    ]
    header = [
        "Array",
        "Elements",
        "Closest spacing (λ)",
        f"Worst {sidelobe_name(results).lower()} (dB)",
        "Broadside beamwidth (°)",
    ]
    return Table("Beside evenly fed periodic arrays of the same aperture, by pattern product", header, rows)


def _overlay(group: xr.Dataset, level: float | None) -> Chart:
    kinds = group["array"].values.tolist()
    kind = "least_spacing" if "least_spacing" in kinds else kinds[1]
    curves = [
        Curve(label, group["theta"].values, group["level_db"].sel(array=name).values)
        for label, name in (("This design", "design"), (PERIODIC_NAMES[kind], kind))
    ]
    title = f"Scan {degrees(group.scan_theta_deg)}, {hertz(group.frequency_hz)}"
    plot = cut_plot(title, curves, "Relative level (dB)", depth=depth_below(level))
    return Chart("periodic", "Pattern products in the plane φ = 0°, each relative to its own peak.", plot)
