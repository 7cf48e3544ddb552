"""One cell of an infinite array: reflection over scan and frequency, the embedded pattern, and where it is blind."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...geometries.scene import Scene
from ...geometries.unit_cell import unit_cell
from ...solver.job import Drive, Periodic, SolveJob
from ..arrays.coupling.active import active_impedance, nearest_indices
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.gain import decibels
from ..arrays.patterns.polarisation import name_of
from ..arrays.scans.bands import bands_within, hertz_text
from ..arrays.scans.dips import blind_angles, resonances
from ..arrays.scans.lattice import aperture_gain, grating_lobe_onset
from ..results.infinite import InfiniteResult
from ..results.result import Result
from ..results.rows import Row, rows_of, scan_columns
from ..study.tables.study import Study
from .arms import MATCHED_DB
from .step import Workers

_PRINCIPAL_PLANES = (0.0, 45.0, 90.0)
_JUDGED_STEPS = (math.radians(15), math.radians(30))
_MOST_NAMED = 8


def _scans(study: Study) -> list[Direction]:
    """Return broadside and the scans that are shown; and more between them, if a limit is to hold over the range."""
    judged = study.scan.range.directions(*_JUDGED_STEPS) if study.require and study.require.limits else ()
    return sorted({Direction(0.0), *study.shown_scans, *judged}, key=lambda scan: (abs(scan.theta), scan))


def cell_scene(study: Study) -> Scene:
    assert study.infinite is not None and study.solved_element is not None  # noqa: PT018
    return unit_cell(study.solved_element, study.infinite.basis, study.infinite.connected)


def cell_lattice(study: Study, scans: Iterable[Direction], planes: Iterable[float] = ()) -> Periodic:
    assert study.infinite is not None
    (x0, y0), (x1, y1) = study.infinite.basis.tolist()
    return Periodic(((x0, y0), (x1, y1)), tuple((scan.theta, scan.phi) for scan in scans), tuple(planes))


def jobs(result: Result) -> list[SolveJob]:
    study, element = result.study, result.study.solved_element
    assert element is not None
    planes = np.unique(np.degrees([scan.phi for scan in study.shown_scans]).round(9) % 180)
    periodic = cell_lattice(study, _scans(study), np.radians(np.union1d(planes, _PRINCIPAL_PLANES)).tolist())
    setup = replace(study.setup(cell_scene(study)), periodic=periodic)
    return [
        SolveJob(setup, Drive.of(element.mode_weights(mode)), f"cell, mode {mode}", "moments") for mode in element.modes
    ]


def compute(result: Result, workers: Workers) -> Result:
    study, table, element = result.study, result.study.infinite, result.study.solved_element
    assert table is not None and element is not None  # noqa: PT018
    solution, scans = workers.solve_all(jobs(result))[0], _scans(study)
    found = InfiniteResult(
        {mode: element.mode_weights(mode) for mode in element.modes},
        solution.impedances,
        dict(zip(scans, solution.scans, strict=False)),
        solution.scans[len(scans) :],
        solution.radiator.infinite_ground,
        study.stated_polarisation,
    )
    beams = [(mode, scan) for mode in found.modes for scan in scans]
    figures = {
        "cell_area_m2": table.cell_area,
        "scans": [_scan_row(found, *beam) for beam in beams],
        "rows": [row for beam in beams for row in _rows(study, found, *beam, table.cell_area)],
        "resonances": [row for beam in beams for row in _resonances(found, *beam)],
        "blind_angles": [row for mode in found.modes for row in _blind_angles(study, found, mode)],
        "grating_lobe_onsets": [
            _angles(scan) | {"frequency_hz": grating_lobe_onset(table.basis, scan)} for scan in scans
        ],
    }
    return replace(result, infinite=found).with_entries(
        figures={"infinite": figures}, groups=found.groups, headlines=_headlines(study, figures)
    )


def _angles(scan: Direction) -> Row:
    return {key: value for key, value in scan_columns(0, scan).items() if key != "mode"}


def _scan_row(found: InfiniteResult, mode: int, scan: Direction) -> Row:
    sweep = found.sweeps[scan]
    levels = found.levels(sweep, mode)
    return scan_columns(mode, scan) | {
        "least_radiated_fraction": levels["radiated_fraction"].min(),
        "least_at_hz": sweep.frequencies[levels["radiated_fraction"].argmin()],
        "worst_returned_power_db": levels["reflection_db"].max(),
        "worst_active_reflection_db": levels["worst_port_db"].max(),
        "worst_axial_ratio_db": levels["axial_ratio_db"].max(),
        "matched_bands_hz": bands_within(sweep.frequencies, levels["reflection_db"], MATCHED_DB),
        "frequencies_solved": len(sweep.frequencies),
    }


def _rows(study: Study, found: InfiniteResult, mode: int, scan: Direction, area: float) -> list[Row]:
    sweep = found.sweeps[scan]
    kept = sweep.rows(nearest_indices(sweep.frequencies, study.band.pattern_frequencies))
    impedance = active_impedance(kept.reflection(found.modes[mode]), found.impedances[:1])
    limit = aperture_gain(area, kept.frequencies, scan.theta, both_sides=not found.half_space)
    columns = {"frequency_hz": kept.frequencies, "resistance_ohm": impedance.real, "reactance_ohm": impedance.imag}
    columns |= found.levels(kept, mode) | {"aperture_limit_dbi": decibels(limit)}
    reference = {"co_polar": name_of(found.polarisation(mode))}
    return [scan_columns(mode, scan) | row | reference for row in rows_of(columns)]


def _resonances(found: InfiniteResult, mode: int, scan: Direction) -> list[Row]:
    sweep = found.sweeps[scan]
    levels = found.levels(sweep, mode)
    return [
        scan_columns(mode, scan)
        | {"frequency_hz": sweep.frequencies[dip.row], "width_hz": dip.width}
        | {name: levels[name][dip.row] for name in ("radiated_fraction", "reflection_db", "modal_reflection_db")}
        for dip in resonances(sweep.frequencies, levels["radiated_fraction"])
    ]


def _blind_angles(study: Study, found: InfiniteResult, mode: int) -> list[Row]:
    rows = []
    for plane in found.planes:
        radiated = plane.radiated_fraction(found.modes[mode])
        for dip in blind_angles(plane.theta, radiated):
            theta, phi = float(plane.theta[dip.row]), float(plane.phi[dip.row])
            u, v = math.sin(theta) * np.array([[math.cos(phi)], [math.sin(phi)]])
            rows.append(
                scan_columns(mode, Direction(theta, phi))
                | {"frequency_hz": plane.frequencies[0], "width_deg": math.degrees(dip.width)}
                | {"radiated_fraction": radiated[dip.row], "within_scan_range": len(study.scan.range.within(u, v)) > 0}
            )
    return rows


def _headlines(study: Study, figures: Row) -> list[str]:
    def scan_of(row: Row) -> Direction:
        return Direction(*np.radians(np.round([row["scan_theta_deg"], row["scan_phi_deg"]], 1)).tolist())

    def in_mode(row: Row) -> str:
        return f" in mode {row['mode']}" * (len(study.modes) > 1)

    def listed(names: list[str]) -> str:
        return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)

    lines, angles = [], [abs(row["scan_theta_deg"]) for row in figures["scans"]]
    for angle in dict.fromkeys([min(angles), max(angles)]):
        own = (row for row in figures["scans"] if abs(row["scan_theta_deg"]) == angle)
        worst = min(own, key=lambda row: row["least_radiated_fraction"])
        lines.append(
            f"Infinite array at {angle:g}°: radiates at least {worst['least_radiated_fraction']:.0%} of the incident "
            f"power over the band; least at {hertz_text(worst['least_at_hz'])}{in_mode(worst)}."
        )
        dips = [row for row in figures["resonances"] if all(row[key] == worst[key] for key in scan_columns(0, None))]
        if dips:
            places = listed([hertz_text(row["frequency_hz"]) for row in dips])
            lines.append(f"It resonates at {places} when scanned to {scan_of(worst)}{in_mode(worst)}.")
    if blind := figures["blind_angles"]:
        nearest = min(
            blind,
            key=lambda row: (
                not row["within_scan_range"],
                round(abs(row["scan_theta_deg"]), 1),
                -row["scan_theta_deg"],
            ),
        )
        lines.append(
            f"Of the planes and pattern frequencies examined, it first goes blind at {scan_of(nearest)} and "
            f"{hertz_text(nearest['frequency_hz'])}{in_mode(nearest)}, "
            f"{'within' if nearest['within_scan_range'] else 'outside'} the scan range."
        )
    onset = min(figures["grating_lobe_onsets"], key=lambda row: row["frequency_hz"])
    return [*lines, f"Grating lobes begin at {hertz_text(onset['frequency_hz'])}, with the beam at {scan_of(onset)}."]
