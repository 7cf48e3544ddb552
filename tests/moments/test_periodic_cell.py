"""Infinite arrays, against closed forms, a published blind angle and an independent code's values."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks

from arraysmith.geometries.grid import lattice_basis
from arraysmith.geometries.scene import Load, Placement, Sheet, merge
from arraysmith.geometries.unit_cell import unit_cell
from arraysmith.pipeline.validation.cases import chosen_cases
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, Periodic, Setup, SolveJob
from arraysmith.solver.moments.infinite import InfiniteArray
from arraysmith.solver.moments.periodic import Cell, MeshedCell, Steering

ONE = np.ones(1)


def test_dense_dipoles_are_wheelers_sheet_and_printed_ones_go_blind_where_published():
    (case,) = chosen_cases(["moments-theory"], long=False)
    findings = case.run(CachedSolver())
    assert [figure.met for figure in findings.figures] == [True] * 7
    assert not findings.failed_checks


@pytest.mark.parametrize("lattice", ["square", "triangular"])
def test_an_embedded_elements_gain_is_that_of_its_area_less_its_mismatch(kit, lattice):
    steps, theta = lattice_basis(0.52, lattice, 0.4), np.radians([0, 20, -40])
    scene = kit.strip(0.45, 0.01, 0.01, 0.25, infinite_ground=True)
    response = InfiniteArray(MeshedCell.of(scene, steps, kit.ONE_METRE)).at(kit.ONE_METRE, theta, 0.5)
    expected = 4 * math.pi * 0.52 * 0.4 * np.cos(theta) * (1 - response.reflected_fraction(ONE))
    assert response.realised_gain(ONE)[:, 0] == pytest.approx(expected, rel=2e-3)


def test_a_triangular_lattice_equals_the_rectangular_one_with_two_elements(kit):
    steps, one = lattice_basis(0.7, "triangular"), kit.strip(0.45, 0.01, 0.01)
    two = merge([one, one.placed(Placement((*steps[1], 0.0)), 1)])
    steering = Steering(kit.ONE_METRE, 1.0, 1.4)  # with a grating lobe
    single = Cell(MeshedCell.of(one, steps, kit.ONE_METRE, cell_size=0.014)).solve(steering)[0]
    double = Cell(MeshedCell.of(two, [steps[0], 2 * steps[1] - steps[0]], kit.ONE_METRE, cell_size=0.014))
    waves = np.array([1, np.exp(-1j * steps[1] @ steering.wavevector)])
    assert double.solve(steering)[0].reflection(waves) == pytest.approx(single.reflection(ONE), abs=3e-3)
    assert single.radiated_fraction(ONE) + single.reflected_fraction(ONE) == pytest.approx(1, abs=1e-3)


def test_a_load_across_the_cells_edge_equals_one_within_it(kit):
    arms = kit.strip(0.28, 0.02, 0.02)
    across = replace(arms, loads=(Load((0.14, 0, 0), (0.16, 0, 0), 10.0, capacitance=2e-12),))
    within = replace(across, sheets=(arms.sheets[0], arms.sheets[1].placed(Placement((0.3, 0, 0)))))
    first, second = (
        Cell(MeshedCell.of(scene, 0.3 * np.eye(2), kit.ONE_METRE)).solve(Steering(kit.ONE_METRE, 0.7))[0]
        for scene in (across, within)
    )
    assert first.s == pytest.approx(second.s, abs=3e-3)
    spent = first.radiated_fraction(ONE) + first.reflected_fraction(ONE) + first.load_fraction(ONE)
    assert first.load_fraction(ONE) > 0.01
    assert spent == pytest.approx(1, abs=1e-3)


def test_the_sweep_finds_a_resonance_far_narrower_than_its_steps(kit):
    # A hairpin beside the dipole radiates next to nothing, so it rings for thousands of cycles.
    path = ((0, 0), (0.26, 0), (0.26, 0.002), (0.002, 0.002), (0.002, 0.004), (0.26, 0.004), (0.26, 0.006), (0, 0.006))
    dipole = kit.strip(0.4, 0.01, 0.01)
    scene = replace(dipole, sheets=(*dipole.sheets, Sheet(path).placed(Placement((-0.13, 0.04, 0.0)))))
    array = InfiniteArray(MeshedCell.of(scene, 0.5 * np.eye(2), 1.3 * kit.ONE_METRE, "draft"))
    asked = np.array([0.7, 1.3]) * kit.ONE_METRE
    response = array.sweep(asked)
    fast = np.abs(np.gradient(response.reflection(ONE), response.frequencies)) * response.frequencies
    row = fast.argmax()
    assert fast[row] > 300
    assert response.frequencies[row] == pytest.approx(kit.ONE_METRE / (4 * 0.26), rel=0.02)
    assert array.cell.solve(Steering(response.frequencies[row]))[0].s[0] == pytest.approx(response.s[row], abs=0.01)


@pytest.mark.parametrize(("ground", "frequency", "impedance"), [(False, 3e9, 115.6 - 34.2j), (True, 4e9, 171 + 111j)])
def test_connected_spirals_have_the_independent_codes_impedance(kit, ground, frequency, impedance):
    spiral, steps = kit.spiral(backing={"kind": "ground", "depth": 0.02} if ground else None), 0.048 * np.eye(2)
    response = Cell(MeshedCell.of(unit_cell(spiral, steps, True), steps, 4e9, "draft")).solve(Steering(frequency))[0]
    assert abs(response.reflection(spiral.mode_weights(1))[0] - (impedance - 145) / (impedance + 145)) < 0.02


def test_scanned_spirals_return_the_other_hand_almost_whole_at_their_first_resonance(kit):
    spiral, steps = kit.spiral(), 0.048 * np.eye(2)
    array = InfiniteArray(MeshedCell.of(unit_cell(spiral, steps, True), steps, 1e9, "draft", coarser=True))
    response, waves = array.sweep([0.8e9, 1e9], math.radians(30)), spiral.mode_weights(-1)
    (dip,), _ = find_peaks(-response.radiated_fraction(waves), prominence=0.3)
    assert response.frequencies[dip] == pytest.approx(0.9e9, rel=0.02)
    assert response.radiated_fraction(waves)[dip] < 0.03
    assert abs(response.reflection(waves)[dip]) < 0.2


def test_a_cell_goes_through_the_cache_whole(kit, tmp_path):
    frequencies = tuple(np.linspace(0.8, 1.1, 7) * kit.ONE_METRE)
    periodic = Periodic(((0.5, 0.0), (0.0, 0.5)), ((0.0, 0.0), (0.5, 0.0)), (1.0,))
    setup = Setup(kit.strip(0.45, 0.01, 0.01), frequencies, frequencies[2:4], periodic=periodic)
    (fresh,), (stored,) = (CachedSolver()([SolveJob(setup, Drive.one_port(0, 1), backend="moments")]) for _ in range(2))
    assert stored.cached
    assert all(check.passed for check in stored.checks)
    assert set(frequencies) < set(stored.scans[1].frequencies)
    assert np.array_equal(stored.scans[2].field, fresh.scans[2].field)
    assert [cut.s[cut.theta == 0].item() for cut in stored.scans[2:]] == pytest.approx(
        stored.reflected[2:4, 0], abs=1e-3
    )
