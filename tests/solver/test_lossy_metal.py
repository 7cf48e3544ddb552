"""Lossy metal and reactive loads in openEMS, against closed forms and NEC-2."""

import math
from functools import partial

import numpy as np
import pytest
from scipy.constants import c as LIGHT_SPEED

from arraysmith.geometries.scene import Port, Scene, Sheet, Wire
from arraysmith.pipeline.arrays.patterns.gain import decibels
from arraysmith.pipeline.validation import losses
from arraysmith.pipeline.validation.case import Case
from arraysmith.pipeline.validation.losses import broadside_gain, dipole, one_port
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.conductors import wire_impedance
from arraysmith.solver.openems.mesh.build import mesh


def checks(solution):
    return {check.name: check for check in solution.checks}


def assert_met(figures, name):
    findings = Case(name, partial(figures, name)).run(CachedSolver())
    assert findings.figures
    assert findings.missed == []
    assert not {"power_balance", "drive", "load_impedance"} & set(findings.failed_checks)


@pytest.mark.parametrize("name", losses.LOADED_DIPOLES)
def test_a_loaded_dipole_has_nec2s_impedance_gain_and_losses(name):
    assert_met(losses.loaded_dipole, name)


def test_a_strip_dipole_loses_what_nec2s_current_does_in_a_copper_bar():
    assert_met(losses.copper_strip, "moments")


def test_coils_along_a_wire_widen_the_tolerance_of_its_length_and_one_at_its_port_does_not():
    scenes = (
        dipole(0.15),
        dipole(0.15, resistance=0, inductance=2e-7),
        dipole(0.15, 0.07, resistance=0, inductance=2e-7),
    )
    bare, at_port, along = (mesh(one_port(scene, 3e8).setup).length_tolerance for scene in scenes)
    assert bare == at_port < along / 2


def test_a_short_dipole_loses_a_third_of_its_wires_resistance_and_says_that_its_band_is_too_wide():
    """Its current is triangular, so it radiates as 20 π² (L / λ)² ohms and loses as R·L / 3."""
    (solution,) = CachedSolver()([one_port(dipole(0.1, conductivity=1e4), 1e8, 2e8, 3e8)])
    lost, radiating = wire_impedance(0.001, 1e4, 2e8).real * 0.2 / 3, 20 * (math.pi * 0.2 * 2e8 / LIGHT_SPEED) ** 2
    assert broadside_gain(solution)[1] == pytest.approx(decibels(1.5 * radiating / (radiating + lost)), abs=0.3)
    # At 100 MHz the true resistance is a fifth lower.
    assert checks(solution)["loss_bandwidth"].value == pytest.approx(0.8, abs=0.2)
    assert not checks(solution)["loss_bandwidth"].passed


@pytest.mark.parametrize("ground", ["sheet", "infinite"])
def test_a_copper_patch_has_the_conductor_q_of_the_cavity_model(ground):
    assert_met(losses.copper_patch, ground)


@pytest.mark.parametrize("radius", [2e-4, 2e-3])
def test_a_via_has_its_wires_resistance_on_however_many_edges(radius):
    via = Wire(((-0.007, 0.0, 0.0), (-0.007, 0.0, 0.002)), radius, 1e6)
    port = Port((0.0, 0.0, 0.0), (0.0, 0.0, 0.002), 50.0, radius=4e-4)
    square = ((-0.01, -0.01), (0.01, -0.01), (0.01, 0.01), (-0.01, 0.01))
    scene = Scene((via,), (Sheet(square, 0.002),), ports=(port,), infinite_ground=True)
    lossy = mesh(one_port(scene, 5e9, accuracy="draft").setup).edge_resistances
    in_layers = np.bincount(lossy.places[:, 3], 1 / lossy.ohms)
    assert np.sum(1 / in_layers) == pytest.approx(0.002 * wire_impedance(radius, 1e6, 5e9).real, rel=0.01)
