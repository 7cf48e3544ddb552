"""The beams of a stored run: each with every model's figures and cuts, in the order in which they are shown."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ...arrays.beams.beam import SOURCES, Source
from ...arrays.patterns.directions import Direction
from ...arrays.patterns.great_circle import GreatCircle
from ...results.cuts import Cut
from ...results.folder import StoredRun
from ...results.rows import sidelobe_region
from ...study.tables.beam import BeamTable
from ..content.charts import depth_below
from ..content.wording import degrees, hertz, number

Row = Mapping[str, Any]
BeamKey = tuple[int, float, float]
"""A mode, and the scan's theta and phi in degrees."""

LINEAR_FROM_DB = 20.0
"""The axial ratio above which a polarisation is taken as linear."""


@dataclass(frozen=True, eq=False)
class ShownBeam:
    """One beam at one frequency. `rows` has each model's figures, the nearest to the truth first."""

    key: BeamKey
    frequency: float
    name: str
    rows: Mapping[Source, Row]
    cuts: list[Cut]
    in_cut: bool
    limits: BeamTable | None

    @property
    def best(self) -> Row:
        return next(iter(self.rows.values()))

    @property
    def scan(self) -> Direction:
        return Direction(math.radians(self.key[1]), math.radians(self.key[2]))

    @property
    def title(self) -> str:
        return f"Scan {self.name}, {hertz(self.frequency)}"

    @property
    def choice(self) -> dict[str, str]:
        return beam_choice(self.key) | {"Frequency": hertz(self.frequency)}

    @property
    def planes(self) -> list[GreatCircle]:
        """Those in which the best model is cut: first the one in which its figures were taken."""
        row = self.best
        tilt, phi = (
            math.radians(at or 0) for at in (row.get("cut_tilt_deg"), row.get("cut_phi_deg", row["peak_phi_deg"]))
        )
        planes = dict.fromkeys(cut.plane for cut in self.cuts if cut.source == row["source"])
        return sorted(planes, key=lambda plane: abs(math.sin(plane.azimuth - phi)) + abs(plane.tilt - tilt))

    def depth(self, source: Source) -> float:
        """Return how many dB a scale must span to reach below the sidelobes, and any mask or null."""
        asked = (
            []
            if self.limits is None
            else [self.limits.null_depth or -40 * bool(self.limits.nulls), *(part.level for part in self.limits.mask)]
        )
        return max(map(depth_below, [self.rows[source]["sidelobe_level_db"], *asked]))

    def cuts_in(self, plane: GreatCircle) -> list[Cut]:
        """Return each model's cut, the best first."""
        return sorted((cut for cut in self.cuts if cut.plane == plane), key=lambda cut: -SOURCES.index(cut.source))


def shown_beams(results: StoredRun) -> list[ShownBeam]:
    """Return verified beams, then the others. The worst leads, then each beam's worst, then the top frequency."""
    rows: dict[tuple[BeamKey, float], dict[Source, Row]] = defaultdict(dict)
    every = [*results.summary.get("verification", []), *results.summary.get("prediction", [])]
    for row in sorted(every, key=lambda row: -SOURCES.index(row["source"])):
        rows[row_beam(row), row["frequency_hz"]][row["source"]] = row
    cuts = defaultdict(list)
    for cut in (*results.cuts, *results.tilted_cuts):
        if cut.scan is not None:
            cuts[scan_beam(cut.mode, cut.scan), cut.frequency].append(cut)
    several_modes, in_cut = len({key[0] for key, _ in rows}) > 1, is_line(results)
    beams = [
        ShownBeam(key, at, beam_name(key, several_modes), own, cuts[key, at], in_cut, results.study.beam)
        for (key, at), own in rows.items()
    ]
    if not beams:
        return []
    worst = [worst_row(one.best for one in beams if one.key == key) for key in dict.fromkeys(one.key for one in beams)]
    first = worst_row(row for row in worst if row["source"] == beams[0].best["source"])
    top = max(one.frequency for one in beams)
    return sorted(
        beams,
        key=lambda one: (
            one.best is not first,
            "full_wave" not in one.rows,
            one.best not in worst,
            one.frequency != top,
        ),
    )


def row_beam(row: Row) -> BeamKey:
    return (row["mode"], round(row["scan_theta_deg"], 6), round(row["scan_phi_deg"], 6))


def scan_beam(mode: int, scan: Direction) -> BeamKey:
    return (mode, round(math.degrees(scan.theta), 6), round(math.degrees(scan.phi), 6))


def beam_name(beam: BeamKey, several_modes: bool = False) -> str:
    mode, theta, phi = beam
    return degrees(theta) + (f" at φ {degrees(phi)}" if phi else "") + f", mode {number(mode, 0)}" * several_modes


def beam_choice(beam: BeamKey) -> dict[str, str]:
    return {"Scan": beam_name(beam), **mode_choice(beam[0])}


def mode_choice(mode: int) -> dict[str, str]:
    return {"Mode": number(mode, 0)}


def mode_suffix(results: StoredRun, mode: int) -> str:
    return f", mode {number(mode, 0)}" * (list(results.modes) != [1])


def mode_cells(results: StoredRun, rows: Iterable[Row]) -> list[str]:
    """Return a table's column of modes, which is empty if the element has only the first."""
    return [number(row["mode"], 0) for row in rows if mode_suffix(results, row["mode"])]


def worst_row(rows: Iterable[Row]) -> Row:
    """Return the row with the highest sidelobe; of equal ones, that of the highest frequency."""
    return max(
        rows,
        key=lambda row: (
            -math.inf if row["sidelobe_level_db"] is None else row["sidelobe_level_db"],
            row["frequency_hz"],
        ),
    )


def final_rows(summary: Row) -> list[Row]:
    """Return the rows of the prediction that is nearest to the truth."""
    rows = summary.get("prediction", [])
    best = max((row["source"] for row in rows), key=SOURCES.index, default=None)
    return [row for row in rows if row["source"] == best]


def is_line(results: StoredRun) -> bool:
    """A line is judged in a cut, as in the papers, and any other array over the half-space."""
    return results.design is not None and sidelobe_region(results.design.layout) == "cut"


def sidelobe_name(results: StoredRun) -> str:
    return "Sidelobe level" + " in the cut" * is_line(results)


def is_circular(results: StoredRun) -> bool:
    """Whether an axial ratio says anything: it is limited, or a beam of the element or the array is not linear."""
    summary, limits = results.summary, results.study.require
    rows = (*summary["element"], *final_rows(summary), *summary.get("verification", []))
    ratios = [row["axial_ratio_db"] for row in rows if row["axial_ratio_db"] is not None]
    return min(ratios, default=math.inf) < LINEAR_FROM_DB or (limits is not None and limits.max_axial_ratio is not None)


def scans_text(results: StoredRun, sampled_states: int | None) -> str:
    """Say which scans a worst case covers."""
    if results.study.beam is not None:
        return "of the beams that have weights"
    return f"in {sampled_states:,} sampled states of the phase shifters" if sampled_states else "over the scan range"
