"""Weights found on the coupling, read back from feeds.csv and solved whole in openEMS and in NEC-2."""

from collections.abc import Iterator

import numpy as np

from ...geometries.ndarrays import FloatArray
from ...solver.job import Drive, SolveJob
from ..arrays.beams.cut import cut_lobes
from ..arrays.patterns.gain import decibels
from ..results.folder import StoredRun
from .case import Case, Figure
from .runner import Runner, column

_DEGREES = np.linspace(-90, 90, 3601)
_COSECANT = {
    "array.count": 12,
    "scan.theta": ["10 deg", "10 deg"],
    "verify.scan": ["10 deg"],
    "beam": {"shape": "cosecant_squared", "width": "35 deg", "ripple": "1 dB", "max_sidelobe_level": "-20 dB"},
}


def _solved_cuts(runner: Runner, results: StoredRun) -> dict[str, FloatArray]:
    """Return each solver's power along the line, for the one beam of feeds.csv."""
    study, design = results.study, results.design
    assert design is not None and study.solved_element is not None  # noqa: PT018
    rows = np.genfromtxt(results.folder / "feeds.csv", delimiter=",", names=True)
    drive = Drive.of(rows["amplitude"] * np.exp(1j * np.radians(rows["phase_deg"])), rows["delay_s"])
    job = SolveJob(study.setup(study.solved_element.scene(design.layout)), drive, "from feeds.csv")
    solutions = {"openEMS": runner.solve_all([job])[0], "NEC-2": runner.second_opinion(job)}
    return {
        name: (np.abs(one.far_field(np.radians(_DEGREES), 0.0)[0]) ** 2).sum(axis=0) for name, one in solutions.items()
    }


def _dipole_figures(runner: Runner) -> Iterator[Figure]:
    for solver, power in _solved_cuts(runner, runner.run("dipole-null")).items():
        null = float(decibels(power[np.abs(_DEGREES + 25) <= 1 + 1e-9].max() / power.max()))
        yield Figure(f"`dipole-null`, {solver}: highest level in the null", "limit", -50, null, "dB", 5, "at_most")
        level = cut_lobes(np.radians(_DEGREES), power).sidelobe_level
        yield Figure(f"`dipole-null`, {solver}: sidelobes", "limit", -20, level, "dB", 0.5)
    for solver, power in _solved_cuts(runner, runner.run("dipole-null", _COSECANT)).items():
        shaped = np.abs(_DEGREES - 27.5) <= 17.5 + 1e-9
        ripple = float(np.ptp(decibels(power[shaped] * np.sin(np.radians(_DEGREES[shaped])) ** 2)))
        yield Figure(f"Cosecant squared, {solver}: ripple", "limit", 1, ripple, "dB", 0.5, "at_most")
        level = cut_lobes(np.radians(_DEGREES), power, cover=np.radians([10, 45]).tolist()).sidelobe_level
        yield Figure(f"Cosecant squared, {solver}: sidelobes", "limit", -20, level, "dB", 0.5, "at_most")


def _spiral_figures(runner: Runner) -> Iterator[Figure]:
    summary = runner.run("spiral-quick").summary
    solved, rows = summary["verified_weights"], summary["weights"]["levels"]
    level = float(np.max(column(solved, "sidelobe_level_db")))
    predicted, equal = (
        float(np.max(column([row for row in rows if (row["weights"], row["mode"]) == (name, 1)], "sidelobe_level_db")))
        for name in ("beam", "equal")
    )
    yield Figure("Sidelobes in openEMS", "moment method", predicted, level, "dB", 1)
    yield Figure("The same, against equal weights", "moment method", equal, level, "dB", -4, "at_most")


CASES = (Case("weights", _dipole_figures), Case("spiral-quick", _spiral_figures, long=True))
