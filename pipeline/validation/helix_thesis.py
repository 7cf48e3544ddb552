"""The FEKO results of B. M. W. Baggett, Optimization of Aperiodically Spaced Phased Arrays for Wideband Applications.

The thesis (Virginia Tech, 2011) gives no wire radius or feed height: 0.1 mm and 1 mm reproduce its tables.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import skrf

from ...geometries.ndarrays import ComplexArray
from ...solver.job import Drive, Setup, SolveJob
from .case import Case, Figure
from .runner import Row, Runner, column

# Five helices half a wavelength apart at 7 GHz, on equal voltages, by the phase step in degrees.
_ACTIVE_IMPEDANCES = {
    0: (184.1 - 55.8j, 143.5 - 100.1j, 185.8 - 76.2j, 144.1 - 102.1j, 179.5 - 51.7j),
    -45: (158.2 - 49.1j, 185.6 - 100.7j, 157.5 - 86.8j, 159.7 - 71.4j, 200.5 - 61.6j),
}
_IDEAL_SOURCE_OHMS = 1e-3
_SIDELOBES_OF_63 = {0: -16.5, 30: -16.3}
_GOAL_FOR_63 = -18.5
_GOAL_OVER_BAND = -19.0
AT_8_GHZ = {"band.start": "8 GHz", "band.stop": "8 GHz", "band.patterns_at": ["8 GHz"]}


def _single_helices(runner: Runner) -> Iterator[Figure]:
    def first_row(settings: dict[str, Any]) -> Any:
        return runner.run("helix-element", settings).summary["element"][0]

    def beam(name: str, row: Any, gain: float, beamwidth: float) -> Iterator[Figure]:
        yield Figure(f"{name}: gain", "FEKO", gain, row["gain_dbi"], "dBi", 0.5)
        yield Figure(f"{name}: beamwidth", "FEKO", beamwidth, row["beamwidth_phi0_deg"], "°", 0.1, "relative")

    row = first_row({})
    ours = complex(row["resistance_ohm"], row["reactance_ohm"])
    yield Figure("2 turns, 7 GHz: impedance", "FEKO", 173.2 - 24j, ours, "Ω", 0.12, "relative")
    row = first_row(AT_8_GHZ | {"element.turns": 1})
    yield from beam("1 turn, 8 GHz", row, 8.4, 68)
    yield Figure(
        "1 turn, 8 GHz: minor / major axis", "FEKO", 0.16, 10 ** (-row["boresight_axial_ratio_db"] / 20), "", 0.05
    )
    row = first_row(
        AT_8_GHZ | {"element.turns": 10, "element.circumference": "0.92 lambda", "element.wire_radius": "0.2 mm"}
    )
    yield from beam("10 turns, 8 GHz", row, 11.0, 46)
    yield Figure("10 turns, 8 GHz: resistance", "FEKO", 153, row["resistance_ohm"], "Ω", 0.12, "relative")


def _five_helices(runner: Runner) -> Iterator[Figure]:
    run = runner.run("helix-coupling")
    element, layout = run.study.solved_element, run.study.given_layout()
    assert element is not None
    setup, network = run.study.setup(element.scene(layout)), skrf.Network(str(run.folder / "array.s5p"))
    for step, published in _ACTIVE_IMPEDANCES.items():
        voltages = np.exp(1j * np.radians(step) * np.arange(5))
        ours = voltages / np.linalg.solve(network.z[0], voltages)
        for source, theirs, limit in (
            ("FEKO", published, 0.15),
            ("NEC-2", _on_voltages(runner, setup, voltages), 0.12),
        ):
            for index in range(5):
                name = f"{step}° a step: helix {index + 1}"
                yield Figure(name, source, theirs[index], ours[index], "Ω", limit, "relative")
    yield Figure("largest |S - Sᵀ|", "theory", 0, np.abs(network.s - network.s.mT).max(), "", 0.01)
    yield Figure("largest singular value", "limit", 1.005, np.linalg.svd(network.s)[1].max(), "", 0, "at_most")
    for scan, rows in _by_scan(run.summary["embedded_errors"]).items():
        error = np.max(column(rows, "peak_error_db"))
        yield Figure(f"{scan:g}°: superposed less direct beam", "limit", -40, error, "dB", 0, "at_most")


def _on_voltages(runner: Runner, setup: Setup, voltages: ComplexArray) -> tuple[complex, ...]:
    """Return NEC-2's impedances at the lowest frequency with ideal sources, from one solve and no S-matrix."""
    frequency, scene = setup.frequencies[0], setup.scene
    ideal = replace(scene, ports=tuple(replace(port, impedance=_IDEAL_SOURCE_OHMS) for port in scene.ports))
    job = SolveJob(replace(setup, scene=ideal, pattern_frequencies=(frequency,)), Drive.of(voltages))
    return tuple(runner.second_opinion(job).active_impedance()[0])


def _by_scan(rows: list[Row]) -> dict[float, list[Row]]:
    return {scan: list(own) for scan, own in groupby(rows, key=lambda row: row["scan_theta_deg"])}


def _sixty_three_helices(runner: Runner) -> Iterator[Figure]:
    figures = runner.run("helix-63", {"solver.cross_check": "nec2"}).summary
    worst = np.max(column(figures["verification"], "sidelobe_level_db"))
    cause = "The layout is designed without coupling, which lifts the first sidelobe at the bottom of the band."
    yield Figure("worst sidelobes of the band", "target", _GOAL_OVER_BAND, worst, "dB", 0, "at_most", cause)
    for ours, theirs in zip(figures["verification"], figures["cross_check"]["array"], strict=True):
        if ours["frequency_hz"] == 10.5e9:
            scan, level = round(ours["scan_theta_deg"]), ours["sidelobe_level_db"]
            yield Figure(
                f"{scan}°: sidelobes of our layout",
                "FEKO, its own layout",
                _SIDELOBES_OF_63[scan],
                level,
                "dB",
                round(_GOAL_FOR_63 - _SIDELOBES_OF_63[scan], 2),
                "at_most",
            )
            yield Figure(f"{scan}°: sidelobes", "NEC-2", theirs["nec2_sidelobe_level_db"], level, "dB", 0.7)
            yield Figure(f"{scan}°: gain", "NEC-2", ours["gain_dbi"] - theirs["gain_db"], ours["gain_dbi"], "dBi", 0.5)
            if scan == 0:
                yield Figure("0°: beamwidth", "limit", 1.0, ours["beamwidth_deg"], "°", 0.0, "at_most")


def _scanned_both_ways(runner: Runner) -> Iterator[Figure]:
    """Each figure is the worst of the pattern frequencies."""
    figures = runner.run("helix-63-two-sided", {"solver.cross_check": "nec2"}).summary
    verified, checked = _by_scan(figures["verification"]), _by_scan(figures["cross_check"]["array"])
    for scan, errors in _by_scan(figures["embedded_errors"]).items():
        level = np.max(column(verified[scan], "sidelobe_level_db"))
        yield Figure(f"{scan:g}°: sidelobes", "limit", -17, level, "dB", 0, "at_most")
        row = max(checked[scan], key=lambda row: abs(row["sidelobe_level_db"]))
        theirs, name = row["nec2_sidelobe_level_db"], f"{scan:g}°: sidelobes at {row['frequency_hz'] / 1e9:g} GHz"
        yield Figure(name, "NEC-2", theirs, theirs + row["sidelobe_level_db"], "dB", 0.7)
        share = np.max(np.divide(column(errors, "rms_error"), column(errors, "product_rms_error")))
        yield Figure(f"{scan:g}°: model's error / pattern product's", "limit", 0.5, share, "", 0, "at_most")
    yield Figure("0°: beamwidth at 10.5 GHz", "limit", 1.0, verified[0][-1]["beamwidth_deg"], "°", 0, "at_most")


CASES = (
    Case("helix-published", _single_helices),
    Case("helix-coupling", _five_helices, long=True),
    Case("helix-63", _sixty_three_helices, long=True),
    Case("helix-63-two-sided", _scanned_both_ways, long=True),
)
