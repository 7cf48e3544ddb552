"""Where the incident power goes, for the element and for each verified beam."""

import numpy as np

from ...results.folder import StoredRun
from ..content.blocks import Block, Chart, Explorer, Table, Text, table_of
from ..content.charts import line_plot
from ..content.plots import Curve
from ..content.wording import frequency_unit, hertz, number
from .beams import Row, beam_choice, mode_choice

_PARTS = {
    "total_efficiency": "Radiated",
    "mismatch_loss_fraction": "Mismatch",
    "metal_loss_fraction": "Metal",
    "dielectric_loss_fraction": "Dielectric",
    "load_loss_fraction": "Loads",
    "termination_loss_fraction": "Terminated ports",
}
_FEWEST_FOR_A_CHART = 3
_LONGEST_OPEN_TABLE = 12


def build(results: StoredRun) -> list[Block]:
    """Elements that are not solved have no budget, and nor have the results of the first release."""
    alone, verified = (
        [row for row in results.summary.get(key, ()) if "metal_loss_fraction" in row]
        for key in ("element", "verification")
    )
    if not alone:
        return []
    text = "Percentages of the incident power. Each part is found from its own fields, so their sum is a check."
    if results.study.backend == "moments" and any(row["dielectric_loss_fraction"] for row in alone):
        text += " The exception is the element's dielectric part, which is the remainder and includes surface waves."
    if not any(row["metal_loss_fraction"] for row in alone):
        text += " The metal is perfect: element.conductivity gives it loss."
    explorers, tables = [], []
    for name, rows in (("The element alone", alone), ("Verified beams", verified)):
        if rows:
            choices = [_choice(row, len(results.modes) > 1) for row in rows]
            explorers.append(Explorer.of(_charts(name, rows, choices)))
            tables.append(_table(name, rows, choices))
    return [Text(text), *(explorer for explorer in explorers if explorer.charts), *tables]


def _choice(row: Row, name_mode: bool) -> dict[str, str]:
    scanned = "scan_theta_deg" in row
    key = row["mode"], row.get("scan_theta_deg", 0), row.get("scan_phi_deg", 0)
    choice = beam_choice(key) if scanned else mode_choice(row["mode"])
    return {name: value for name, value in choice.items() if name_mode or name != "Mode"}


def _parts(rows: list[Row]) -> dict[str, str]:
    return {key: name for key, name in _PARTS.items() if any(row[key] for row in rows)}


def _table(caption: str, rows: list[Row], choices: list[dict[str, str]]) -> Table:
    columns = {name: [choice[name] for choice in choices] for name in choices[0]}
    columns["Frequency"] = [hertz(row["frequency_hz"]) for row in rows]
    columns |= {f"{name} (%)": [number(100 * row[key]) for row in rows] for key, name in _parts(rows).items()}
    columns["Sum (%)"] = [number(100 * sum(row[key] for key in _PARTS), 1) for row in rows]
    columns["Directivity (dBi)"] = [number(row["directivity_dbi"]) for row in rows]
    columns["Gain (dBi)"] = [number(row["gain_dbi"]) for row in rows]
    columns["Realised (dBi)"] = [number(row["realized_gain_dbi"]) for row in rows]
    return table_of(caption, columns, folded=len(rows) > _LONGEST_OPEN_TABLE)


def _charts(title: str, rows: list[Row], choices: list[dict[str, str]]) -> list[Chart]:
    """A chart would add nothing where all that is not reflected is radiated."""
    charts, parts = [], _parts(rows)
    for choice in [choice for index, choice in enumerate(choices) if choice not in choices[:index]]:
        own = [row for row, other in zip(rows, choices, strict=True) if other == choice]
        if len(own) >= _FEWEST_FOR_A_CHART and len(parts) > 2:
            size, unit = frequency_unit(own[-1]["frequency_hz"])
            x = np.array([row["frequency_hz"] for row in own]) / size
            curves = [
                Curve(name, x, 100 * np.array([row[key] for row in own]), points=True) for key, name in parts.items()
            ]
            plot = line_plot(f"{title}: where the power goes", f"Frequency ({unit})", "Incident power (%)", curves)
            charts.append(Chart("", "At the pattern frequencies.", plot, choice))
    return charts
