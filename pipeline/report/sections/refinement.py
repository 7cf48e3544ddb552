"""What each round of refinement promised, and what the solver found."""

from ...results.folder import StoredRun
from ..content.blocks import Block, Chart, Facts, Table
from ..content.charts import counting_axis, line_plot
from ..content.plots import Curve
from ..content.wording import number
from .beams import sidelobe_name

_FACTS = {
    "on_product_sidelobe_level_db": "Modelled sidelobes, if optimised without coupling",
    "model_sidelobe_level_db": "Modelled sidelobes over the scan range",
    "model_active_reflection_db": "Modelled active reflection",
}
_LEVELS = {"Predicted": "predicted_sidelobe_level_db", "Verified": "verified_sidelobe_level_db"}


def build(results: StoredRun) -> list[Block]:
    figures = results.summary.get("refinement")
    if figures is None:
        return []
    blocks: list[Block] = [
        Facts([(text, number(figures[key], 2, "dB")) for key, text in _FACTS.items() if key in figures])
    ]
    if rounds := figures.get("rounds"):
        levels = {label: [row[key] or float("nan") for row in rounds] for label, key in _LEVELS.items()}
        curves = [Curve(label, range(len(rounds)), values, points=True) for label, values in levels.items()]
        plot = line_plot(
            f"{sidelobe_name(results)}, by round",
            counting_axis("Round", len(rounds)),
            "Worst sidelobe level (dB)",
            curves,
        )
        rows: list[list[str | int]] = [
            [
                f"{row['round']}" + " (kept)" * (row["round"] == figures["best_round"]),
                row["predicted_by"].replace("_", " "),
                *(number(row[key]) for key in (*_LEVELS.values(), "verified_active_reflection_db")),
            ]
            for row in rounds
        ]
        header = ["Round", "Predicted by", "Predicted (dB)", "Verified (dB)", "Active reflection (dB)"]
        blocks += [
            Chart("refinement", "The worst over the verified scan angles and the pattern frequencies.", plot),
            Table("Sidelobe level by round", header, rows),
        ]
    return blocks
