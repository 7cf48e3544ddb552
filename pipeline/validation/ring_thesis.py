"""Mendes Ruiz's rings: the printed layouts, our searches on his cost and beyond it, and axial ratio under errors."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...geometries.layout import Layout
from ..arrays.envelope.factor import Arrays
from ..arrays.envelope.lobes import PlaneLobes
from ..arrays.envelope.weighting import Weighting
from ..results.folder import StoredRun
from ..study.loader import load_study
from ..synthesis.objectives.costs import level_db
from ..synthesis.objectives.regions import full_region, reduced_region
from .case import Case, Figure
from .runner import Runner

_SPACING = 0.073758
_REDUCED = reduced_region(_SPACING)
FIRST_LOBE = Weighting.disc(0.41 / _SPACING)
_HANDS = ("RH", "LH")


class PrintedRings(NamedTuple):
    """A table's rings, and its figures: the published one first, then those recomputed for each hand.

    `levels` are the array factor's sidelobes in `region`, and `edges` the tops of the -10 dB band in GHz.
    """

    steps_cm: tuple[float, ...]
    counts: tuple[int, ...]
    offsets: tuple[float, ...]
    region: Weighting
    levels: tuple[float, ...]
    edges: tuple[float, ...]

    def settings(self) -> dict[str, Any]:
        radii = [f"{radius:.2f} cm" for radius in np.cumsum(self.steps_cm)]
        return {"array.radii": radii, "array.counts": self.counts, "array.offsets": self.offsets, "band.stop": "8 GHz"}


TABLES = {
    "2.7": PrintedRings(
        (12.82, 5.96, 5.28, 5.44),
        (10, 15, 20, 25),
        (0, 0.24, 0.33, 0.25),
        full_region(6.9e9, math.pi / 6),
        (-10.5, -10.35, -10.54),
        (5.2, 5.1, 4.9),
    ),
    "2.9": PrintedRings(
        (12.9, 5.85, 5.37, 5.24),
        (10, 15, 20, 25),
        (0, 0.77, 0.24, 0.62),
        _REDUCED,
        (-11.7, -11.69, -11.23),
        (7.2, 7.3, 6.3),
    ),
    "2.10": PrintedRings(
        (7.24, 8.01, 8.42, 9.18), (6, 13, 20, 27), (0, 0.64, 0.52, 0.52), _REDUCED, (-11.5, -11.21), (6.9, 5.95, 5.95)
    ),
    "2.12": PrintedRings((15.26, 9.2, 8.39), (13, 20, 27), (0, 0, 0.11), _REDUCED, (-10, -9.7), (4.2, 4.15, 4.1)),
}


def region_levels(layout: Layout, region: Weighting) -> list[float]:
    """Return the highest sidelobe of the right- and of the left-handed elements' array factor in `region`."""
    places = (layout.positions[:, :2] @ np.array([1, 1j])).reshape(-1, 2).T
    width = 2 * float(np.abs(places).max())
    arrays = Arrays(places, np.full(places.shape, 1 / places.shape[1]))
    return list(level_db(PlaneLobes(region, (width, width), 40).highest(arrays).levels.max(axis=1)))


def _band_edges(run: StoredRun) -> list[float]:
    """Return in GHz how far from the band's start each curve holds its limit."""
    start, curves = run.study.band.start, run.summary["sidelobe_band"]["curves"]
    return [next((high / 1e9 for low, high in curve["bands_hz"] if low == start), 0.0) for curve in curves]


def table_figures(name: str, runner: Runner) -> Iterator[Figure]:
    table = TABLES[name]
    run = runner.run("rings-published", table.settings() | {"band.patterns_at": ["1 GHz"]})
    layout = run.study.given_layout()
    for quantity, unit, references, ours in (
        ("array-factor sidelobe", "dB", table.levels, region_levels(layout, table.region)),
        ("-10 dB band edge", "GHz", table.edges, _band_edges(run)),
    ):
        yield Figure(f"{name}, RH: {quantity}", "thesis", references[0], ours[0], unit, None)
        for hand, reference, value in zip(_HANDS, references[1:], ours, strict=False):
            yield Figure(f"{name}, {hand}: {quantity}", "recomputed", reference, value, unit, 0.15)
    if name == "2.10":
        yield Figure("2.10, RH: first lobe", "thesis", -17.8, region_levels(layout, FIRST_LOBE)[0], "dB", 0.15)


def _printed_tables(runner: Runner) -> Iterator[Figure]:
    for name in TABLES:
        yield from table_figures(name, runner)


def _waves(runner: Runner) -> Iterator[Figure]:
    schedule = runner.run("rings-waves").summary["sidelobe_band"]["schedule"]
    stops = {row["operation"]: row["stop_hz"] / 1e9 for row in schedule}
    for operation, published in (("large", 4.2), ("small", 14.7)):
        yield Figure(f"{operation} on: up to", "thesis", published, stops.get(operation, 0), "GHz", 0.03, "relative")


def thesis_cost(layout: Layout) -> float:
    """Return -(RH dB × LH dB) over the reduced region, with the first lobe's field weighted by √2."""
    return -float(np.prod(region_levels(layout, reduced_region(_SPACING, math.sqrt(2)))))


def _searches(runner: Runner) -> Iterator[Figure]:
    published = load_study("rings-published").given_layout()
    ours = Layout.at(runner.run("rings-compact").groups["layout"]["position"].values)
    yield Figure("the thesis's cost", "table 2.10", thesis_cost(published), thesis_cost(ours), "dB²", 0, "at_most")
    # The band's edge would only repeat the study's `band.stop`.
    band = runner.run("rings-wideband").summary["sidelobe_band"]
    reaching = int(np.searchsorted(band["frequency_hz"], 9e9)) + 1
    for hand, curve in zip(_HANDS, band["curves"], strict=True):
        worst = np.max(np.array(curve["level_db"][:reaching], dtype=float))
        yield Figure(f"rings-wideband, {hand}: sidelobes from 1 to 9 GHz", "target", -10, worst, "dB", 0, "at_most")


def _axial_ratio(runner: Runner) -> Iterator[Figure]:
    settings = {
        "array": {"kind": "linear", "count": 1, "spacing": "1 m"},
        "band.stop": "1 GHz",
        "scan": None,
        "tolerances": {"amplitude": 0.1, "phase": "0.2 rad", "trials": 50_000},
    }
    found = runner.run("rings-published", settings).summary["tolerances"]["closed_form_axial_ratio"]
    yield Figure(
        "one element: mean |closed form - Monte Carlo|", "thesis", 0.088, found["mean_difference_db"], "dB", 0.005
    )
    yield Figure(
        "one element: mean axial ratio", "closed form", found["mean_db"], found["monte_carlo_mean_db"], "dB", 0.09
    )


CASES = (
    Case("rings-published", _printed_tables, long=True),
    Case("rings-waves", _waves, long=True),
    Case("rings-search", _searches, long=True),
    Case("axial-ratio-errors", _axial_ratio),
)
