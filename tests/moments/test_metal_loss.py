"""Conductor loss in the moment method, against closed forms and NEC-2."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import mu_0

from arraysmith.geometries.elements.dipole import Dipole
from arraysmith.geometries.errors import InputError
from arraysmith.geometries.layout import Layout
from arraysmith.solver.job import Drive, Periodic, Setup, SolveJob
from arraysmith.solver.moments.infinite import InfiniteArray
from arraysmith.solver.moments.periodic import Cell, MeshedCell, Steering
from arraysmith.solver.nec2.solve import solve_nec2
from arraysmith.solver.store import read_solution, write_solution

COPPER, ONE = 5.8e7, np.ones(1)


def made_of(scene, conductivity, thickness=35e-6):
    sheets = tuple(replace(sheet, conductivity=conductivity, thickness=thickness) for sheet in scene.sheets)
    return replace(scene, sheets=sheets)


def ohms_per_metre(kit, scene, length, pitch):
    """Of endless strips along x, fed in phase every `length`, which is too short for their current to vary."""
    response, _ = Cell(MeshedCell.of(scene, np.diag([length, pitch]), kit.ONE_METRE)).solve(Steering(kit.ONE_METRE))
    squared_current = abs(1 - response.s.item()) ** 2 / scene.ports[0].impedance
    return response.metal_fraction(ONE).item() / squared_current / length


def surface_resistance(kit):
    return math.sqrt(math.pi * kit.ONE_METRE * mu_0 / COPPER)


@pytest.mark.parametrize(("width", "thickness"), [(0.0005, 35e-6), (0.002, 35e-6), (0.002, 2e-4)])
def test_a_copper_strip_has_the_resistance_of_a_thin_rectangular_bar(kit, width, thickness):
    """Cockcroft, 1929."""
    found = ohms_per_metre(kit, made_of(kit.strip(0.02, width, 0.002), COPPER, thickness), 0.02, 0.03)
    crowding = (math.pi + math.log(4 * math.pi * width / thickness)) / math.pi**2
    assert found == pytest.approx(surface_resistance(kit) / width * crowding, rel=0.05)


def test_a_film_far_thinner_than_its_skin_depth_has_its_direct_current_resistance(kit):
    found = ohms_per_metre(kit, made_of(kit.strip(0.02, 0.002, 0.002), 1e5, 1e-7), 0.02, 0.03)
    assert found == pytest.approx(1 / (1e5 * 1e-7 * 0.002), rel=0.02)


@pytest.mark.parametrize("heights", [1, 3, 10])
def test_a_microstrip_and_its_ground_lose_what_wheelers_incremental_inductance_gives(kit, heights):
    """R = Rs / 377 Ω times the growth of Z₀ as every wall recedes, with Hammerstad and Jensen's Z₀ (1980)."""

    def impedance(recess):
        height, thickness = 0.001 + 2 * recess, 35e-6 - 2 * recess
        u, t = (0.001 * heights - 2 * recess) / height, thickness / height
        u += t / math.pi * math.log(1 + 4 * math.e * math.tanh(math.sqrt(6.517 * u)) ** 2 / t)
        shape = 6 + (2 * math.pi - 6) * math.exp(-((30.666 / u) ** 0.7528))
        return math.log(shape / u + math.hypot(1, 2 / u)) / (2 * math.pi)

    strip = kit.strip(0.02, 0.001 * heights, 0.002, 0.001, infinite_ground=True, ground_conductivity=COPPER)
    wanted = surface_resistance(kit) * (impedance(1e-9) - impedance(0)) / 1e-9
    assert ohms_per_metre(kit, made_of(strip, COPPER), 0.02, 0.05) == pytest.approx(wanted, rel=0.1)


def test_a_lossy_cell_balances_its_power_in_full_and_reduced_solves(kit):
    scene = made_of(kit.strip(0.45, 0.01, 0.01, 0.25, infinite_ground=True), 1e5, 1e-5)
    array = InfiniteArray(MeshedCell.of(scene, 0.5 * np.eye(2), kit.ONE_METRE))
    full = array.cell.solve(Steering(kit.ONE_METRE, 0.6, 0.4))[0]
    for response in (full, array.at(kit.ONE_METRE, np.radians([0, 30, 60]), 0.4)):
        in_metal = response.metal_fraction(ONE)
        assert in_metal.min() > 0.1
        assert in_metal + response.radiated_fraction(ONE) + response.reflected_fraction(ONE) == pytest.approx(1, 1e-3)


def test_a_pair_of_lossy_wires_heats_as_in_nec2(kit):
    dipole = Dipole(length=0.47, wire_radius=0.001, tilt=math.pi / 2, rotation=math.pi / 2, conductivity=1e4)
    scene, waves = dipole.scene(Layout.along_x([0.0, 0.3])), [1, 0.5j]
    ours = kit.solve(scene, kit.ONE_METRE, waves)
    theirs = solve_nec2(SolveJob(Setup(scene, (kit.ONE_METRE,), (kit.ONE_METRE,)), Drive.of(waves)))
    assert ours.metal_power / ours.radiated_power == pytest.approx(theirs.metal_power / theirs.radiated_power, rel=0.05)
    assert np.abs(ours.reflected - theirs.reflected).max() < 0.04
    assert all(check.passed for check in ours.checks)


def test_parts_of_different_metals_are_refused(kit):
    strip = kit.strip(0.47, 0.01, 0.01)
    with pytest.raises(InputError, match="differ in their metal"):
        kit.solve(replace(strip, sheets=(strip.sheets[0], made_of(strip, COPPER).sheets[1])), kit.ONE_METRE)


def test_a_cell_stored_before_metal_had_loss_opens_with_none(kit, tmp_path):
    solution = kit.solve(kit.strip(0.1, 0.01, 0.01), kit.ONE_METRE, periodic=Periodic(((0.2, 0.0), (0.0, 0.2))))
    write_solution(solution, tmp_path / "new.npz")
    with np.load(tmp_path / "new.npz") as stored:
        np.savez(tmp_path / "old.npz", **{key: stored[key] for key in stored if not key.endswith("in_metal")})
    (scan,) = read_solution(tmp_path / "old.npz").scans
    assert np.array_equal(scan.s, solution.scans[0].s)
    assert not scan.metal_fraction(ONE).any()
