"""Conductor loss and load circuits against closed forms, with no solve."""

import math

import numpy as np
import pytest
from scipy.constants import mu_0
from scipy.optimize import brentq

from arraysmith.geometries.scene import Load, Port, Scene, Sheet
from arraysmith.solver.conductors import Foil, wire_impedance
from arraysmith.solver.crowding import band_resistance
from arraysmith.solver.dissipation import compressed, superposed_watts, watts
from arraysmith.solver.job import Setup
from arraysmith.solver.openems.mesh.build import mesh
from arraysmith.solver.openems.mesh.circuits import fitted_circuit

COPPER, ORIGIN = 5.8e7, (0.0, 0.0, 0.0)


def surface_resistance(frequency):
    return math.sqrt(math.pi * frequency * mu_0 / COPPER)


def test_a_wire_goes_from_its_direct_current_resistance_to_its_skin_resistance():
    low, high = wire_impedance(1e-3, COPPER, [1.0, 1e11])
    assert low.real == pytest.approx(1 / (COPPER * math.pi * 1e-6), rel=1e-6)
    assert low.imag == pytest.approx(2 * math.pi * mu_0 / (8 * math.pi), rel=1e-4)
    assert high == pytest.approx((1 + 1j) * surface_resistance(1e11) / (2 * math.pi * 1e-3), rel=1e-3)


@pytest.mark.parametrize("skin_depths", [0.01, 0.5, 1, math.pi / 2, 2.3, 3, 6, 1000])
def test_a_foil_with_current_on_one_side_has_the_resistance_of_a_slab(skin_depths):
    foil, x = Foil.of(COPPER, skin_depths / (COPPER * surface_resistance(1e9)), 1e9), min(2 * skin_depths, 100)
    slab = (math.sinh(x) + math.sin(x)) / (math.cosh(x) - math.cos(x))
    assert foil.shared + foil.each_side == pytest.approx(surface_resistance(1e9) * slab)
    assert min(foil.shared, foil.each_side) >= 0
    assert (foil.each_side < 1e-3 * foil.shared) == (skin_depths < 0.1)


@pytest.mark.parametrize("heights", [0.01, 0.3, 1, 3, 10, 100])
def test_the_rim_of_a_half_plane_over_a_ground_loses_what_the_conformal_map_gives(heights):
    """With z = (1 + w + e^w) / π, the current is 1 / |1 + e^w| on a plate one unit above its ground."""
    under = brentq(lambda u: u - 1 + math.exp(-u) - math.pi * heights, 0, 1e3)
    over = brentq(lambda u: math.exp(u) - 1 - u - math.pi * heights, 0, 20)
    stop = 1e-4 * min(heights, 1)
    squares = under + math.log(math.expm1(-under) * math.expm1(-over) / (2 * math.pi * stop))
    found = band_resistance(heights, 1e9, 1.0, Foil(0.0, 1.0, stop))
    assert found == pytest.approx(math.pi * squares / (under + over) ** 2, rel=0.05)


@pytest.mark.parametrize("seed", range(24))
def test_any_rlc_load_is_met_over_two_octaves_by_a_circuit_that_adds_no_stiffness(seed):
    random, frequencies, step = np.random.default_rng(seed), np.geomspace(0.25e9, 1e9, 15), 2e-11
    ohms, henries, farads = 10 ** random.uniform([-1, -10, -13], [4, -6.5, -10]) * (np.arange(3) != seed % 4)
    load = Load(ORIGIN, ORIGIN, ohms, henries, farads or None, parallel=seed >= 12)
    wanted = np.array([load.impedance_at(frequency) for frequency in frequencies])
    circuit = fitted_circuit(wanted, frequencies, step)
    found = circuit.impedance(frequencies, step)
    assert np.abs((found - 100) / (found + 100) - (wanted - 100) / (wanted + 100)).max() < 0.005
    assert found.real == pytest.approx(0, abs=1e-9) if ohms == 0 else (found.real > 0).all()
    if circuit.inductance:  # at the Nyquist frequency the edge must still be capacitive, or the time step is too long
        nyquist = 2 / step
        branch = nyquist * circuit.inductance - circuit.elastance / nyquist
        assert nyquist * circuit.capacitance * branch > 1 - 1e-9


@pytest.mark.parametrize(("reactance", "half_band", "passed"), [(200, 0.01, True), (200, 0.1, False), (3, 0.1, True)])
def test_a_fixed_reactance_is_trusted_only_where_a_coil_can_stand_for_it(reactance, half_band, passed):
    strips = [
        Sheet(((a, -0.02), (b, -0.02), (b, 0.02), (a, 0.02))) for a, b in ((-0.2, -0.01), (0.01, 0.1), (0.12, 0.2))
    ]
    load = Load((0.1, 0, 0), (0.12, 0, 0), 1.0, reactance=reactance)
    scene = Scene(sheets=tuple(strips), loads=(load,), ports=(Port((-0.01, 0, 0), (0.01, 0, 0), 50.0),))
    meshed = mesh(Setup(scene, (3e8 * (1 - half_band), 3e8 * (1 + half_band)), (), "draft"))
    assert {check.name: check.passed for check in meshed.checks}["load_impedance"] == passed


def test_compressed_fields_give_the_loss_of_a_sum_of_solves():
    phases = np.linspace(0, 40, 100_000)[None]
    parts, factors = [np.cos(phases) + 0j, np.exp(1j * phases) * phases / 20], np.array([1, -1j * np.exp(1j)])
    kept = [compressed(part) for part in parts]
    exact = watts(np.tensordot(factors, parts, 1))
    assert kept[0].size <= 8192
    assert superposed_watts(factors, list(map(watts, parts)), kept) == pytest.approx(exact, rel=0.03)
    assert exact != pytest.approx(sum(map(watts, parts)), rel=0.2)
