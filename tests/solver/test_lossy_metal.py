"""Lossy metal and reactive loads in openEMS, against closed forms and NEC-2."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import c as LIGHT_SPEED
from scipy.constants import mu_0

from arraysmith.geometries.scene import Dielectric, Load, Port, Scene, Sheet, Wire
from arraysmith.pipeline.arrays.patterns.gain import decibels, gain
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.conductors import wire_impedance
from arraysmith.solver.job import Drive, Setup, SolveJob
from arraysmith.solver.nec2.solve import solve_nec2
from arraysmith.solver.openems.mesh.build import mesh

COPPER = 5.8e7


def dipole(half, at=None, conductivity=None, **load):
    """With two loads `at` that distance from the middle, or else with any one in the port's own gap."""
    sides = [0.01, *([at - 0.01, at + 0.01] if at else []), half]
    points = tuple((0.0, 0.0, z) for z in sorted([*sides, *np.negative(sides).tolist()]))
    gaps = [points[1:3], points[5:7]] if at else [points[1:3]] * bool(load)
    port = Port(*points[len(sides) - 1 : len(sides) + 1], 100.0)
    return Scene((Wire(points, 0.001, conductivity),), loads=tuple(Load(*gap, **load) for gap in gaps), ports=(port,))


def job_of(scene, *band, accuracy="standard"):
    return SolveJob(Setup(scene, band, band, accuracy), Drive.one_port(0, 1))


def checks(solution):
    return {check.name: check for check in solution.checks}


def broadside_gain(solution):
    accepted = (1 - np.abs(solution.reflected[:, 0]) ** 2) / 2
    return decibels(gain(solution.far_field(math.pi / 2, 0.0).T, accepted))


def rectangle(x, y):
    return ((-x, -y), (x, -y), (x, y), (-x, y))


@pytest.mark.parametrize(
    ("scene", "band"),
    [
        (dipole(0.15, 0.075, resistance=4.0, inductance=160e-9), (2.4e8, 2.7e8)),
        (dipole(0.35, 0.15, resistance=0.0, capacitance=2e-12), (2.85e8, 3.15e8)),
        (dipole(0.33, 0.23, resistance=2e4, inductance=112.6e-9, capacitance=2.5e-12, parallel=True), (1.85e8, 3e8)),
        (dipole(0.15, conductivity=1e4, resistance=4.0, inductance=200e-9), (3.15e8, 3.3e8)),
    ],
    ids=["coils", "capacitors", "traps", "at_the_port"],
)
def test_a_loaded_dipole_has_nec2s_impedance_gain_and_losses(scene, band):
    (ours,), theirs = CachedSolver()([job_of(scene, *band)]), solve_nec2(job_of(scene, *band))
    assert ours.active_impedance() == pytest.approx(theirs.active_impedance(), rel=0.1)
    assert broadside_gain(ours) == pytest.approx(broadside_gain(theirs), abs=0.3)
    for cause, watts in ours.losses.items():
        assert watts / ours.radiated_power == pytest.approx(theirs.losses[cause] / theirs.radiated_power, rel=0.1)
    assert all(checks(ours)[name].passed for name in ("power_balance", "drive", "load_impedance"))


def test_coils_along_a_wire_widen_the_tolerance_of_its_length_and_one_at_its_port_does_not():
    scenes = (
        dipole(0.15),
        dipole(0.15, resistance=0, inductance=2e-7),
        dipole(0.15, 0.07, resistance=0, inductance=2e-7),
    )
    bare, at_port, along = (mesh(job_of(scene, 3e8).setup).length_tolerance for scene in scenes)
    assert bare == at_port < along / 2


def test_a_short_dipole_loses_a_third_of_its_wires_resistance_and_says_that_its_band_is_too_wide():
    """Its current is triangular, so it radiates as 20 π² (L / λ)² ohms and loses as R·L / 3."""
    (solution,) = CachedSolver()([job_of(dipole(0.1, conductivity=1e4), 1e8, 2e8, 3e8)])
    lost, radiating = wire_impedance(0.001, 1e4, 2e8).real * 0.2 / 3, 20 * (math.pi * 0.2 * 2e8 / LIGHT_SPEED) ** 2
    assert broadside_gain(solution)[1] == pytest.approx(decibels(1.5 * radiating / (radiating + lost)), abs=0.3)
    # At 100 MHz the true resistance is a fifth lower.
    assert checks(solution)["loss_bandwidth"].value == pytest.approx(0.8, abs=0.2)
    assert not checks(solution)["loss_bandwidth"].passed


@pytest.mark.parametrize("ground", ["sheet", "infinite"])
def test_a_copper_patch_has_the_conductor_q_of_the_cavity_model(ground):
    """That Q is the board's height in skin depths, and the board's is 1 / tan δ on the 94% of the field within it."""
    height, frequency = 0.787e-3, 5e9
    sheets = [Sheet(rectangle(0.00975, 0.01175), height, conductivity=COPPER)]
    sheets += [Sheet(rectangle(0.016, 0.018), conductivity=COPPER)] * (ground == "sheet")
    scene = Scene(
        sheets=tuple(sheets),
        dielectrics=(Dielectric((-0.016, -0.018, 0.0), (0.016, 0.018, height), 2.2, 0.001),),
        ports=(Port((0.0035, 0.0, 0.0), (0.0035, 0.0, height), 50.0, radius=4e-4),),
    )
    if ground == "infinite":
        scene = replace(scene, infinite_ground=True, ground_conductivity=COPPER)
    (solution,) = CachedSolver()([job_of(scene, frequency, accuracy="draft")])
    found = solution.dielectric_power / solution.metal_power / (0.94 * 0.001)
    assert found == pytest.approx(height * math.sqrt(math.pi * frequency * mu_0 * COPPER), rel=0.1)
    assert checks(solution)["power_balance"].value < 0.02


@pytest.mark.parametrize("radius", [2e-4, 2e-3])
def test_a_via_has_its_wires_resistance_on_however_many_edges(radius):
    via = Wire(((-0.007, 0.0, 0.0), (-0.007, 0.0, 0.002)), radius, 1e6)
    port = Port((0.0, 0.0, 0.0), (0.0, 0.0, 0.002), 50.0, radius=4e-4)
    scene = Scene((via,), (Sheet(rectangle(0.01, 0.01), 0.002),), ports=(port,), infinite_ground=True)
    lossy = mesh(job_of(scene, 5e9, accuracy="draft").setup).edge_resistances
    in_layers = np.bincount(lossy.places[:, 3], 1 / lossy.ohms)
    assert np.sum(1 / in_layers) == pytest.approx(0.002 * wire_impedance(radius, 1e6, 5e9).real, rel=0.01)
