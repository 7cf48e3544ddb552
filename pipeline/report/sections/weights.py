"""The weights of `[beam]`, and what they reach beside their limits."""

from collections.abc import Iterator

import numpy as np

from ...arrays.feeds.design import Design
from ...arrays.patterns.gain import decibels
from ...comparison.subjects import SOURCE_NAMES
from ...results.folder import StoredRun
from ..content.blocks import Block, Chart, Explorer, Table, table_of
from ..content.drawings import per_element_plot
from ..content.plots import Axis
from ..content.wording import hertz, number
from .beams import (
    Row,
    beam_choice,
    beam_name,
    is_line,
    row_beam,
    scan_beam,
    sidelobe_name,
)

_MOST_UNFOLDED = 12
_LEVELS = {
    "null_level_db": "Nulls",
    "mask_excess_db": "Above the mask",
    "ripple_db": "Ripple",
    "active_reflection_db": "Active reflection",
    "amplitude_range_db": "Amplitude range",
    "pointing_loss_db": "Pointing loss",
}


def build(results: StoredRun) -> list[Block]:
    if (figures := results.summary.get("weights")) is None or results.design is None:
        return []
    headings = {key: f"{name} (dB)" for key, name in {"sidelobe_level_db": sidelobe_name(results), **_LEVELS}.items()}
    maps = [Explorer.of(_charts(results, results.design, phases)) for phases in (False, True)]
    return [_sets(results, figures, headings), *maps, _levels(results, figures, headings)]


def _sets(results: StoredRun, figures: Row, headings: dict[str, str]) -> Table:
    rows: list[tuple[str, str | bool, Row]] = [("Limits", "", figures["limits"])]
    for row in figures["sets"]:
        name = beam_name(row_beam(row), len(results.modes) > 1)
        name += f", {hertz(row['frequency_hz'])}" if row["frequency_hz"] else ""
        rows.append((name, row["met"], row))
        rows += [(f"{name}, before rounding", "", row["before_rounding"])] * bool(row["before_rounding"])
    columns = {heading: [number(row.get(key)) for _, _, row in rows] for key, heading in headings.items()}
    caption = f"What each set of weights reaches, by {SOURCE_NAMES[figures['source']].lower()}"
    return table_of(caption, {"Beam": [row[0] for row in rows], "Result": [row[1] for row in rows], **columns})


def _levels(results: StoredRun, figures: Row, headings: dict[str, str]) -> Table:
    rows = [*results.summary.get("verified_weights", []), *figures["levels"]]
    own = "Yours" if figures["given"] else "Found"
    columns = {
        "Source": [SOURCE_NAMES[row["source"]] for row in rows],
        "Weights": [own if row["weights"] == "beam" else "Equal" for row in rows],
        "Beam": [beam_name(row_beam(row), len(results.modes) > 1) for row in rows],
        "Frequency": [hertz(row["frequency_hz"]) for row in rows],
        "Realised gain (dBi)": [number(row["realized_gain_dbi"]) for row in rows],
    } | {heading: [number(row.get(key)) for row in rows] for key, heading in headings.items()}
    return table_of("At each pattern frequency, beside equal weights", columns, folded=len(rows) > _MOST_UNFOLDED)


def _charts(results: StoredRun, design: Design, phases: bool) -> Iterator[Chart]:
    on_line, first = is_line(results), True
    for feed in design.feeds:
        key = scan_beam(feed.mode, feed.scan)
        for frequency, waves in zip(design.frequencies[::-1], feed.waves(design.frequencies)[::-1], strict=True):
            values = np.degrees(np.angle(waves)) if phases else decibels(np.abs(waves / np.abs(waves).max()) ** 2)
            values = np.where(waves == 0, np.nan, values)
            amplitude = Axis("Amplitude (dB)", (float(np.floor(np.nanmin(values) - 0.5)), 0.5))
            scale = Axis("Phase (°)", (-190, 190), step=90) if phases else amplitude
            beam = f"scan {beam_name(key, len(results.modes) > 1)}, {hertz(frequency)}"
            title = f"{'Phases' if phases else 'Amplitudes'}, {beam}"
            plot = per_element_plot(title, design.layout, values, scale, on_line=on_line)
            name, first = f"weights-{'phase' if phases else 'amplitude'}" * first, False
            yield Chart(name, "The wave into each element.", plot, beam_choice(key) | {"Frequency": hertz(frequency)})
