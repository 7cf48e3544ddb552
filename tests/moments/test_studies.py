"""The moment method through whole runs: an infinite array, an array's coupling, and a second opinion."""

import csv
import math

import numpy as np
import pytest

from arraysmith.flows.plan import plan_study
from arraysmith.geometries.errors import InputError
from arraysmith.pipeline.report.page import build_page
from arraysmith.pipeline.results.folder import write_results
from arraysmith.pipeline.stages.step import Workers
from arraysmith.pipeline.stages.steps import run_steps
from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, Setup, SolveJob

DIPOLE = """
format = 1
name = "dipoles"
[band]
start = "280 MHz"
stop = "320 MHz"
points = 5
patterns_at = ["300 MHz"]
[element]
kind = "dipole"
length = "0.47 m"
wire_radius = "2 mm"
tilt = "90 deg"
height = "0.25 m"
"""
INFINITE = '[array]\nkind = "infinite"\nspacing = "0.6 m"\n[scan]\ntheta = ["10 deg", "30 deg"]\n'
GRID = '[array]\nkind = "grid"\ncolumns = 2\nrows = 2\nspacing = "0.6 m"\n'


@pytest.fixture
def run(tmp_path):
    def run(text):
        (tmp_path / "study.toml").write_text(text)
        study = load_study(tmp_path / "study.toml")
        return write_results(run_steps(study, Workers(CachedSolver())), tmp_path / "out")

    return run


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def backends(results):
    return {solve["backend"] for stage in results.summary["stages"] for solve in stage["solves"]}


def test_an_infinite_array_of_dipoles_goes_blind_where_its_grating_lobe_begins(run):
    results = run(
        DIPOLE.replace('height = "0.25 m"', "")
        + INFINITE
        + '[require]\nmax_active_reflection = "-1 dB"\nmin_radiated_power = "-0.01 dB"\n'
    )
    figures, active = results.summary["infinite"], table(results.folder / "active.csv")
    assert results.summary["trusted"]
    assert backends(results) == {"moments"}
    assert {float(row["scan_theta_deg"]) for row in active} == {0, 10, 20, 30}
    assert len(active) == 4 * 5
    assert figures["grating_lobe_onsets"][-1]["frequency_hz"] == pytest.approx(299792458 / 0.6 / 1.5)
    # In the H plane of a sheet without a ground, the grazing lobe's impedance has no bound.
    blind = [row["scan_theta_deg"] for row in figures["blind_angles"] if row["scan_phi_deg"] == 90]
    assert blind == pytest.approx(np.array([-1, 1]) * math.degrees(math.asin(299.792458 / 180 - 1)), abs=0.1)
    ahead = figures["rows"][0]
    assert ahead["realized_gain_dbi"] == pytest.approx(
        ahead["aperture_limit_dbi"] + 10 * math.log10(ahead["radiated_fraction"]), abs=0.01
    )
    cuts = [
        row for row in table(results.folder / "cuts.csv") if row["source"] == "embedded" and row["theta_deg"] == "0"
    ]
    assert [float(row["realized_gain_dbi"]) for row in cuts] == pytest.approx(
        [ahead["realized_gain_dbi"]] * 3, abs=0.01
    )
    assert results.summary["requirements"][0]["source"] == "infinite_array"
    least, floor = min(row["least_radiated_fraction"] for row in figures["scans"]), results.summary["requirements"][1]
    assert (floor["value"], floor["passed"]) == (pytest.approx(10 * math.log10(least), abs=1e-3), False)
    page = build_page(results)
    assert "moment method" in page.verdict
    assert "Infinite array" in dict(page.sections)


@pytest.mark.parametrize("lattice", ["square", "triangular"])
def test_a_studys_lattice_sets_the_resistance_and_the_grating_lobes(run, lattice):
    array = f'[array]\nkind = "infinite"\nspacing = "0.6 m"\nrow_spacing = "0.4 m"\nlattice = "{lattice}"\n'
    figures = run(DIPOLE.replace("0.47 m", "0.1 m").replace("2 mm", "0.1 mm") + array).summary["infinite"]
    # A short dipole a quarter wave over ground has η·(L/2)² / area.
    assert figures["rows"][0]["resistance_ohm"] == pytest.approx(376.73 * 0.05**2 / 0.24, rel=0.06)
    nearest = {"square": 1 / 0.6, "triangular": math.hypot(1 / 0.6, 1 / 0.8)}[lattice]
    assert figures["grating_lobe_onsets"][0]["frequency_hz"] == pytest.approx(299792458 * nearest)


def test_coupling_by_moments_writes_the_files_of_a_solve_and_is_never_called_full_wave(run):
    results = run(DIPOLE + GRID + '[coupling]\nmethod = "moments"\n')
    s = results.groups["coupling"]["s"].sel(frequency=3e8).values
    scene = results.study.solved_element.scene(results.design.layout)
    (nec2,) = CachedSolver()([SolveJob(Setup(scene, (3e8,), (3e8,)), Drive.one_port(3, 4), backend="nec2")])
    assert np.abs(s[:3, 3] - nec2.reflected[0, :3]).max() < 0.01
    assert results.summary["trusted"]
    assert backends(results) == {"moments"}
    assert {"array.s4p", "active.csv"} <= set(results.summary["files"])
    assert {cut.source for cut in results.cuts} >= {"embedded"}
    assert "full_wave" not in {cut.source for cut in results.cuts}
    assert "moment" in results.summary["versions"]["solver"]


def test_the_moment_method_gives_a_second_opinion_on_openems(run):
    results = run(DIPOLE + '[solver]\ncross_check = "moments"\n')
    (row,) = results.summary["cross_check"]["element"]
    assert backends(results) == {"openems", "moments"}
    assert 0 < row["reflection_error"] < 0.07
    assert {"moments_reflection", "moments_pattern"} <= {check.name for _, check in results.checks if check.passed}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DIPOLE + INFINITE + "[verify]\n", "verify: needs an array of finite size"),
        (DIPOLE + INFINITE.replace("0.6 m", "0.4 m"), "overlap"),
        (DIPOLE + INFINITE.replace("30 deg", "90 deg"), "within 89°"),
        (DIPOLE.replace("90 deg", "80 deg") + INFINITE, "not horizontal"),
        (DIPOLE.replace("90 deg", "80 deg") + '[solver]\ncross_check = "moments"\n', "cross_check: .*not horizontal"),
        (DIPOLE + INFINITE + '[solver]\ncross_check = "moments"\n', "second opinion on openEMS"),
    ],
    ids=["verify", "overlap", "horizon", "tilted", "tilted second opinion", "its own second opinion"],
)
def test_the_plan_refuses_what_cannot_be_solved(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        plan_study(load_study(tmp_path / "study.toml"))
