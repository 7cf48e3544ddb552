"""Spirals in openEMS, with few turns so that the cells can be large."""

import numpy as np
import pytest

import arraysmith.api as arraysmith
from arraysmith.geometries.elements.spiral.spiral import Spiral
from arraysmith.pipeline.stages.step import Workers
from arraysmith.pipeline.validation.runner import run_example
from arraysmith.pipeline.validation.spiral_thesis import SMALL_RINGS, endless_arm_impedance
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, Setup, SolveJob
from arraysmith.solver.openems import solve

SHORT = {"solver.max_ring_down": "3 ns"}


def small(start, stop, **settings):
    band = {"band.start": f"{start} GHz", "band.stop": f"{stop} GHz", "band.patterns_at": [f"{stop} GHz"]}
    return band | {"band.points": 21, "element.turns": 1, "solver.accuracy": "draft"} | settings


def result_of(name, settings):
    return run_example(name, Workers(CachedSolver()), settings)


def failed_checks(result):
    return [check.name for checks in result.checks.values() for check in checks if not check.passed]


@pytest.mark.parametrize(("hand", "sense"), [("right", 1), ("left", -1)])
def test_spiral_radiates_its_own_hand_upwards_and_the_other_downwards(hand, sense):
    result = result_of("spiral-element", small(4, 7, **{"element.handedness": hand}))
    rows = result.figures["spiral"]["sides"]
    assert len(rows) == 4
    for row in rows:
        assert sense * row["mode"] * (1 if row["side"] == "+z" else -1) * (row["rhcp_dbi"] - row["lhcp_dbi"]) > 40
    assert failed_checks(result) == []


@pytest.mark.parametrize("fill", [0.5, 0.8])
def test_modal_resistance_is_that_of_endless_arms(fill):
    result = result_of("spiral-element", small(4, 7, **{"element.fill": fill}))
    resistance = result.entries.groups["element_network"]["impedance"].sel(mode=1).real.mean()
    assert resistance == pytest.approx(endless_arm_impedance(Spiral(turns=1, radius=0.024, fill=fill)), rel=0.15)


def test_half_space_on_a_magnetic_wall_gives_the_waves_and_fields_of_the_whole(monkeypatch):
    scene = Spiral(turns=1, radius=0.024, resistors=[{"at": 0.6, "resistance": 50, "arms": [1]}]).scene()
    job = SolveJob(Setup(scene, (3e9, 3.5e9, 4e9), (3e9, 4e9), "draft"), Drive.one_port(0, 4))
    half = solve.solve(job, threads=1)
    monkeypatch.setattr(solve, "is_own_mirror_image", lambda scene: False)
    whole = solve.solve(job, threads=1)
    directions = np.meshgrid(np.linspace(0, np.pi, 13), np.linspace(0, 6, 7))
    planes = solve.mesh(job.setup).grid.shape[2]
    assert half.cells * planes == whole.cells * (planes // 2 + 2)  # those above, the sheet's own, and the wall's
    assert np.array_equal(half.impedances, whole.impedances)
    assert half.reflected == pytest.approx(whole.reflected, abs=2e-3)
    assert half.far_field(*directions) == pytest.approx(whole.far_field(*directions), abs=5e-3)
    assert half.radiated_power == pytest.approx(whole.radiated_power, rel=2e-3)


@pytest.fixture(scope="module")
def grid_run(tmp_path_factory):
    array = {"array.columns": 3, "array.rows": 3, "array.passive_border": 0, "coupling.ports": "centre"}
    return arraysmith.run("spiral-5x5", tmp_path_factory.mktemp("grid"), settings=small(1.5, 2, **array) | SHORT)


def test_joined_arms_match_a_spiral_that_is_too_small_alone(grid_run):
    alone = grid_run.datasets["element_network"]["reflection"].sel(mode=1)
    joined = grid_run.datasets["grid_centre"]["reflection"].isel(beam=0)
    assert np.abs(alone).min() > 0.6
    assert np.abs(joined).max() < 0.4


def test_solve_that_is_cut_short_while_ringing_is_not_trusted(grid_run):
    failed = [check for check in grid_run.summary["checks"] if not check["passed"]]
    assert any(check["name"] == "signal_decay" and "solver.max_ring_down" in check["detail"] for check in failed)
    assert not grid_run.trusted


def test_one_solve_turned_four_ways_gives_the_reflection_of_a_direct_solve(grid_run):
    stages = {stage["name"]: stage for stage in grid_run.summary["stages"]}
    assert len(stages["coupling"]["solves"]) == 1
    assert next(check["value"] for check in grid_run.summary["checks"] if check["subject"] == "grid") < 0.01


def test_report_shows_the_meshed_element_and_grid(grid_run):
    shown = {path.stem for path in (grid_run.folder / "figures").iterdir()}
    assert {"mesh-element-top", "mesh-array-top", "grid-reflection-mode1", "grid-gain-mode-1"} <= shown


def test_the_grids_report_works_in_a_browser(grid_run, visit):
    assert visit(grid_run.folder / "report.html").read_through(solids=False, repeats=False) == []


def test_ground_doubles_the_gain_and_a_lossy_board_takes_power():
    ground = {"element.backing.kind": "ground", "element.backing.depth": "11 mm"}
    board = {"permittivity": 1.2, "thickness": "3 mm", "loss_tangent": 0.2}
    free = result_of("spiral-element", small(4, 7))
    # A board has its loss tangent at mid-band, so one this lossy is trusted only over a narrow band.
    backed = result_of("spiral-element", small(6.5, 7, **ground, **{"element.substrate": board}))
    gains = [result.figures["element"][0]["directivity_dbi"] for result in (free, backed)]
    assert 2 < gains[1] - gains[0] < 5
    assert free.design.element[1].efficiency == pytest.approx(1, abs=0.03)
    assert 0.3 < backed.design.element[1].efficiency < 0.9
    assert failed_checks(backed) == []


@pytest.fixture(scope="module")
def rings_run(tmp_path_factory):
    return arraysmith.run("spiral-ring-array", tmp_path_factory.mktemp("rings"), settings=SMALL_RINGS)


def test_optimised_rings_solved_whole_radiate_as_one_spiral_in_its_ring_predicts(rings_run):
    (solved,) = rings_run.summary["verification"]
    assert len(rings_run.summary["rings"]) == 2
    assert solved["hand"] == "right"
    assert solved["axial_ratio_db"] < 3
    for row in rings_run.summary["differences"]:
        if row["source"] != "array_factor":
            assert abs(row["sidelobe_level_db"]) < 1.5
            assert abs(row["gain_db"]) < 1.5
            assert row["pointing_deg"] < 2


def test_report_shows_the_meshed_ring_and_rings(rings_run):
    shown = {path.stem for path in (rings_run.folder / "figures").iterdir()}
    assert {"mesh-element-side", "mesh-ring-top", "mesh-array-top", "ring-q", "ring-reflection"} <= shown


def test_scanning_sends_back_other_modes_which_only_the_ports_show(grid_run):
    centre = grid_run.datasets["grid_centre"]
    excess = (centre["worst_port_reflection"] - np.abs(centre["reflection"])).values
    assert excess[centre["scan_theta"] == 0] == pytest.approx(0, abs=1e-3)
    assert excess[centre["scan_theta"] == 30].min() > 0.01
