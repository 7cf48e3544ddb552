"""The ring thesis: its printed layouts, our searches on its cost and beyond it, and its axial ratio under errors."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from arraysmith.geometries.layout import Layout
from arraysmith.pipeline.stages.framework import Run, Workers
from arraysmith.pipeline.study.loader import load_study
from arraysmith.pipeline.synthesis.lobes import decibels
from arraysmith.pipeline.synthesis.plane_factor import Arrays
from arraysmith.pipeline.synthesis.plane_lobes import PlaneLobes
from arraysmith.pipeline.synthesis.weighting import Weighting, full_region, reduced_region
from arraysmith.pipeline.validation.case import Case, Figure, run_example

_SPACING = 0.073758
_REDUCED = reduced_region(_SPACING)
FIRST_LOBE = Weighting(np.full(2, 0.41 / _SPACING), np.ones((2, 2)))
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
    factor, weight = PlaneLobes(region, (width, width), 120, exact=True).located(arrays)
    return list(decibels((factor.power * weight).max(axis=1)))


def _band_edges(run: Run) -> list[float]:
    """Return in GHz how far from the band's start each curve holds its limit."""
    start, curves = run.study.band.start, run.outcome.figures["sidelobe_band"]["curves"]
    return [next((high / 1e9 for low, high in curve["bands_hz"] if low == start), 0.0) for curve in curves]


def table_figures(name: str, workers: Workers) -> Iterator[Figure]:
    table = TABLES[name]
    run = run_example("rings-published", workers, table.settings() | {"band.patterns_at": ["1 GHz"]})
    for quantity, unit, references, ours in (
        ("array-factor sidelobe", "dB", table.levels, region_levels(run.design.layout, table.region)),
        ("-10 dB band edge", "GHz", table.edges, _band_edges(run)),
    ):
        yield Figure(f"{name}, RH: {quantity}", "thesis", references[0], ours[0], unit, None)
        for hand, reference, value in zip(_HANDS, references[1:], ours, strict=False):
            yield Figure(f"{name}, {hand}: {quantity}", "recomputed", reference, value, unit, 0.15)
    if name == "2.10":
        yield Figure(
            "2.10, RH: first lobe", "thesis", -17.8, region_levels(run.design.layout, FIRST_LOBE)[0], "dB", 0.15
        )


def _printed_tables(workers: Workers) -> Iterator[Figure]:
    for name in TABLES:
        yield from table_figures(name, workers)


def _waves(workers: Workers) -> Iterator[Figure]:
    schedule = run_example("rings-waves", workers).outcome.figures["sidelobe_band"]["schedule"]
    stops = {row["operation"]: row["stop_hz"] / 1e9 for row in schedule}
    for operation, published in (("large", 4.2), ("both", 9.5), ("small", 14.7)):
        yield Figure(f"{operation} on: up to", "thesis", published, stops.get(operation, 0), "GHz", 0.03, "relative")


def thesis_cost(layout: Layout) -> float:
    """Return -(RH dB × LH dB) over the reduced region, with the first lobe's field weighted by √2."""
    return -float(np.prod(region_levels(layout, reduced_region(_SPACING, math.sqrt(2)))))


def _searches(workers: Workers) -> Iterator[Figure]:
    published, ours = load_study("rings-published").given_layout(), run_example("rings-compact", workers).design.layout
    yield Figure("the thesis's cost", "table 2.10", thesis_cost(published), thesis_cost(ours), "dB²", 0, "at_most")
    for hand, edge in zip(_HANDS, _band_edges(run_example("rings-wideband", workers)), strict=True):
        yield Figure(f"rings-wideband, {hand}: band edge", "target", 9, edge, "GHz", 0, "at_least")


def _axial_ratio(workers: Workers) -> Iterator[Figure]:
    settings = {
        "array": {"kind": "linear", "count": 1, "spacing": "1 m"},
        "band.stop": "1 GHz",
        "scan": None,
        "tolerances": {"amplitude": 0.1, "phase": "0.2 rad", "trials": 50_000},
    }
    found = run_example("rings-published", workers, settings).outcome.figures["tolerances"]["closed_form_axial_ratio"]
    yield Figure(
        "one element: mean |closed form - Monte Carlo|", "thesis", 0.088, found["mean_difference_db"], "dB", 0.005
    )
    yield Figure(
        "one element: mean axial ratio", "closed form", found["mean_db"], found["monte_carlo_mean_db"], "dB", 0.09
    )


CASES = (
    Case("rings-published", _printed_tables),
    Case("rings-waves", _waves),
    Case("rings-search", _searches, long=True),
    Case("axial-ratio-errors", _axial_ratio),
)
