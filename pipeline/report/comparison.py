"""The page and the figures of `compare`."""

import json
import math
import re
from pathlib import Path

import numpy as np

from ..comparison.comparison import Comparison
from ..comparison.differences import LEAST_CROSS_POLAR_DB, CutPair
from ..formats.saving import save_text, sparing
from .content.blocks import (
    Block,
    Chart,
    Explorer,
    Facts,
    Page,
    Table,
    Text,
)
from .content.charts import (
    cut_plot,
    line_plot,
)
from .content.plots import Axis, Curve
from .content.wording import (
    hertz,
    number,
)
from .sections.polarisation import polarisation_text
from .web.render import write_page

_MOST_OVERLAYS = 16
_UNDRAWABLE = re.compile(r"[^ -#%-~À-ÿ]")  # A dollar sign would start a formula.
_HIGHEST_AXIAL_RATIO = 20.0
FIGURE_LABELS = {
    "gain_dbi": ("Gain", "dB"),
    "beamwidth_deg": ("Beamwidth", "°"),
    "pointing_deg": ("Pointing", "°"),
    "sidelobe_level_db": ("Sidelobe level", "dB"),
    "axial_ratio_db": ("Axial ratio", "dB"),
    "cross_polar_level_db": ("Cross-polar level", "dB"),
}


def write_comparison(comparison: Comparison, folder: Path) -> Path:
    """Write comparison.html, comparison.json and figures/ into `folder`, and return the page's path."""
    with sparing(comparison.inputs):
        save_text(folder / "comparison.json", [json.dumps(comparison.summary(), indent=2), "\n"])
        write_page(comparison_page(comparison), folder / "comparison.html")
    return folder / "comparison.html"


def comparison_page(comparison: Comparison) -> Page:
    a, b = comparison.sides
    largest = [
        (label, number(comparison.largest(key), 2, unit, signed=True)) for key, (label, unit) in FIGURE_LABELS.items()
    ]
    rms = max(pair.rms_difference_db for pair in comparison.pairs)
    summary: list[Block] = [Facts(largest), *(Text(note, warning=True) for note in comparison.notes)]
    shown = np.unique(np.linspace(0, len(comparison.pairs) - 1, _MOST_OVERLAYS).round().astype(int))
    labels = [f"{side}: {_UNDRAWABLE.sub('?', path.name)[-40:]}" for side, path in zip("AB", (a, b), strict=True)]
    charts = [_charts(comparison.pairs[n], n + 1, labels) for n in shown]
    overlays: list[Block] = [Explorer(own) for kind in (0, 1) if (own := [one[kind] for one in charts if one[kind:]])]
    if len(shown) < len(comparison.pairs):
        overlays.insert(0, Text(f"{len(shown)} of the {len(comparison.pairs)} cuts are drawn."))
    return Page(
        "Comparison",
        f"A is {a}. B is {b}.",
        f"Within 30 dB of the peak, the patterns differ by at most {number(rms, 2, 'dB')} rms on any cut.",
        "doubt" if comparison.notes else "good",
        [("Largest differences, B − A", summary), ("Overlays", overlays), ("Every cut", [_table(comparison)])],
    )


def _names(pair: CutPair) -> str:
    return " against ".join(dict.fromkeys(pair.names))


def _table(comparison: Comparison) -> Table:
    header = [
        "Pattern",
        "Frequency",
        "Cut",
        *(f"{label} ({unit})" for label, unit in FIGURE_LABELS.values()),
        "Rms (dB)",
    ]
    rows = [
        [
            _names(pair),
            hertz(pair.frequency),
            pair.plane,
            *(" / ".join(number(getattr(side, key)) for side in pair.figures) for key in FIGURE_LABELS),
            number(pair.rms_difference_db),
        ]
        for pair in comparison.pairs
    ]
    return Table("Each figure as A / B", header, rows)


def _charts(pair: CutPair, index: int, labels: list[str]) -> list[Chart]:
    angles, title = np.degrees(pair.angles), f"{pair.plane}, {hertz(pair.frequency)}"
    along = f"{'θ' if pair.fixed == 'phi' else 'φ'} (degrees)"
    unit = "dB" if pair.quantity == "level" else "dBi"
    curves = [Curve(name, angles, gains) for name, gains in zip(labels, pair.gains, strict=True)]
    overlay = cut_plot(title, curves, f"{pair.quantity.capitalize()} ({unit})", x=along)
    choice = {"Pattern": _names(pair), "Frequency": hertz(pair.frequency), "Cut": pair.plane}
    charts = [Chart(f"compare-{index}", f"{_names(pair)}: {title}.", overlay, choice)]
    if min(figures.axial_ratio_db for figures in pair.figures) < _HIGHEST_AXIAL_RATIO:
        # Polarisation means little in a null.
        curves = [
            Curve(name, angles, np.where(gains > gains.max() - 20, ratios, math.nan))
            for name, gains, ratios in zip(labels, pair.gains, pair.axial_ratios, strict=True)
        ]
        plot = line_plot(title, along, Axis("Axial ratio (dB)", (0, _HIGHEST_AXIAL_RATIO)), curves)
        charts.append(Chart(f"compare-{index}-axial-ratio", "Axial ratio within 20 dB of the peak.", plot, choice))
    elif max(figures.cross_polar_level_db for figures in pair.figures) > LEAST_CROSS_POLAR_DB:
        curves = [Curve(name, angles, gains) for name, gains in zip(labels, pair.cross_polar_gains, strict=True)]
        plot = cut_plot(title, curves, f"Cross-polar {pair.quantity} ({unit})", x=along)
        charts.append(Chart(f"compare-{index}-cross-polar", polarisation_text(pair.co_polar), plot, choice))
    return charts
