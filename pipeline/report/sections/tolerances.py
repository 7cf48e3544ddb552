"""The spread of each figure over faulty builds, and the yield."""

import numpy as np

from ...arrays.patterns.gain import FLOOR_DB
from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Chart,
    Facts,
    Table,
    Text,
)
from ..content.charts import (
    line_plot,
)
from ..content.plots import Curve
from ..content.wording import (
    number,
)
from .beams import (
    Row,
    is_circular,
    sidelobe_name,
)

_FIGURES = {
    "sidelobe_level_db": "Sidelobe level",
    "gain_change_db": "Gain change",
    "axial_ratio_db": "Axial ratio",
    "active_reflection_db": "Active reflection",
}
_STATISTICS = {"perfect": "No errors", "mean": "Mean", "percentile_5": "5%", "median": "50%", "percentile_95": "95%"}
_BINS = 40


def build(results: StoredRun) -> list[Block]:
    figures = results.summary.get("tolerances")
    if figures is None:
        return []
    names = {key: name for key, name in _FIGURES.items() if key in figures}
    if not is_circular(results):
        names.pop("axial_ratio_db", None)
    labels = names | {"sidelobe_level_db": sidelobe_name(results)}
    rows = [[labels[key], *(number(figures[key][column]) for column in _STATISTICS)] for key in names]
    caption = f"Each build's worst over {figures['beams']} beams and the pattern frequencies (dB)"
    blocks: list[Block] = [Facts(_facts(figures)), Table(caption, ["Figure", *_STATISTICS.values()], rows)]
    blocks += [
        Text(f"The yield leaves out require.{name}, which needs [coupling].", warning=True)
        for name in figures.get("limits_not_judged", ())
    ]
    for key, name in names.items():
        values = results.groups["tolerances"][key].values
        values = values[values > FLOOR_DB]
        if not values.size or np.ptp(values) < 1e-3:
            continue
        counts, edges = np.histogram(values, _BINS)
        outline = Curve("", np.repeat(edges, 2), np.pad(np.repeat(100 * counts / figures["trials"], 2), 1))
        limit = getattr(results.study.require, f"max_{key.removesuffix('_db')}", None)
        marks = {
            label: at for label, at in (("No errors", figures[key]["perfect"]), ("Limit", limit)) if at is not None
        }
        plot = line_plot(labels[key], f"{name} (dB)", "Builds (%)", [outline], marks=marks)
        blocks.append(Chart(f"tolerance-{name}", f"The {name.lower()} of the faulty builds.", plot))
    return blocks


def _facts(figures: Row) -> list[tuple[str, str]]:
    facts = [("Builds", f"{figures['trials']:,}")]
    if "yield" in figures:
        interval = " to ".join(number(100 * share, 1, "%") for share in figures["yield_interval"])
        facts += [("Yield", number(100 * figures["yield"], 1, "%")), ("With 95% confidence", interval)]
    if closed := figures.get("closed_form_axial_ratio"):
        means = " / ".join(number(closed[key], 3) for key in ("mean_db", "monte_carlo_mean_db"))
        facts.append(("Mean axial ratio nearest broadside: closed form / Monte Carlo", f"{means}\u00a0dB"))
    return facts
