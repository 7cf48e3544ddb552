"""Each `[require]` limit over frequency, and the band in which all hold."""

import numpy as np

from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Chart,
)
from ..content.charts import (
    bar_plot,
    line_plot,
)
from ..content.plots import Axis, Curve
from ..content.wording import (
    frequencies_text,
    frequency_unit,
)
from .beams import (
    sidelobe_name,
)


def build(results: StoredRun) -> list[Block]:
    rows = results.summary.get("requirements")
    if not rows or all(len(row["frequency_hz"]) == 1 for row in rows):
        return []
    lowest, highest = min(row["frequency_hz"][0] for row in rows), max(row["frequency_hz"][-1] for row in rows)
    size, unit = frequency_unit(highest)
    axis, names = f"Frequency ({unit})", [row["name"].partition("_")[2].replace("_", " ") for row in rows]
    bands = {name.capitalize(): row["bands_hz"] for name, row in zip(names, rows, strict=True)}
    bands["Usable"] = results.summary["usable_band_hz"]
    spans = {label: [(low / size, high / size) for low, high in own] for label, own in bands.items()}
    bars = bar_plot("Where each limit is met", Axis(axis, (lowest / size, highest / size)), spans)
    # The pattern product's sidelobes across the band have a section of their own.
    drawn = len(results.summary.get("sidelobe_band", {}).get("frequency_hz", ())) > 1
    repeats = [drawn and (row["name"], row["source"]) == ("max_sidelobe_level", "pattern_product") for row in rows]
    caption = "The usable band is the overlap of the others. Each is interpolated between the frequencies examined."
    blocks: list[Block] = [Chart("usable-band", caption, bars, paper_only=all(repeats) or len(rows) == 1)]
    for name, row, repeat in zip(names, rows, repeats, strict=True):
        frequencies, levels = np.array(row["frequency_hz"]) / size, np.array(row["level_db"], dtype=np.float64)
        curve = Curve("Worst of those examined", frequencies, levels, points=len(levels) < 30)
        title = name.replace("sidelobe level", sidelobe_name(results)).capitalize()
        plot = line_plot(title, axis, f"Level ({row['unit']})", [curve], levels={"Limit": row["limit"]})
        caption = f"Known at {frequencies_text(row['frequency_hz'])}."
        caption += f" Not examined {row.get('unexamined')}." * bool(row.get("unexamined"))
        blocks.append(Chart(f"require-{name.replace(' ', '-')}", caption, plot, paper_only=repeat))
    return blocks
