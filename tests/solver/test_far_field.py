import math

import numpy as np
import pytest
from scipy.constants import c as LIGHT_SPEED

from arraysmith.solver.farfield import FREE_SPACE_IMPEDANCE, CurrentSheet, Radiator

FREQUENCY = np.array([LIGHT_SPEED])  # a wavelength of 1 m
K = 2 * math.pi


def radiator(positions, moments, ground=False):
    return Radiator.of_dipoles(FREQUENCY, np.array(positions, float), np.array([moments], complex), ground)


def summed_field(positions, moments, theta, phi):
    """The textbook sum over current elements."""
    ahead = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    down = np.array([np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)])
    around = np.array([-np.sin(phi), np.cos(phi), 0 * phi])
    vector = moments.T @ np.exp(1j * K * positions @ ahead)
    return -1j * K * FREE_SPACE_IMPEDANCE / (4 * math.pi) * np.array([(vector * down).sum(0), (vector * around).sum(0)])


def test_a_current_element_radiates_what_hertz_found():
    power = radiator([[0.3, -0.2, 0.1]], [[0, 0, 0.01]]).radiated_power()
    assert power[0] == pytest.approx(FREE_SPACE_IMPEDANCE * math.pi / 3 * 0.01**2, rel=1e-6)


def test_an_upright_element_on_the_ground_radiates_twice_as_much_and_only_upwards():
    grounded = radiator([[0, 0, 0]], [[0, 0, 1]], ground=True)
    assert grounded.radiated_power() == pytest.approx(2 * radiator([[0, 0, 0]], [[0, 0, 1]]).radiated_power())
    assert not grounded.field(math.radians(91), 0.0).any()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("ground", [False, True])
def test_the_transform_equals_the_direct_sum_over_currents_and_their_images(seed, ground):
    random = np.random.default_rng(seed)
    positions = random.uniform(0, 1, (200, 3)) * random.permutation([12, 2, 1])
    moments = random.normal(size=(200, 3, 2)) @ [1, 1j]
    theta, phi = random.uniform(-math.pi / 2, math.pi / 2, 50), random.uniform(0, 2 * math.pi, 50)
    expected = summed_field(positions, moments, theta, phi)
    if ground:
        expected += summed_field(positions * [1, 1, -1], moments * [-1, -1, 1], theta, phi)
    found = radiator(positions, moments, ground).field(theta, phi)[0]
    assert np.abs(found - expected).max() < 1e-6 * np.abs(expected).max()


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_power_of_a_long_line_is_the_sum_of_its_mutual_resistances(axis):
    places = np.sort(np.random.default_rng(axis).uniform(0, 30, 60))
    x = K * np.abs(places[:, None] - places) + 1e-3
    side_by_side = 1.5 * (np.sin(x) / x + np.cos(x) / x**2 - np.sin(x) / x**3)
    line = radiator(np.outer(places, np.eye(3)[axis]), np.tile(np.eye(3)[axis - 1], (60, 1)))
    expected = FREE_SPACE_IMPEDANCE * math.pi / 3 * side_by_side.sum()
    assert line.radiated_power()[0] == pytest.approx(expected, rel=1e-3)


def test_an_aperture_lit_by_a_plane_wave_has_the_directivity_of_its_area():
    lines = [np.linspace(-4, 4, 161), np.linspace(-3, 3, 121), np.zeros(1)]
    electric, magnetic = np.zeros((2, 1, 3, 161, 121, 1), complex)
    electric[:, 0], magnetic[:, 1] = 1, 1 / FREE_SPACE_IMPEDANCE
    aperture = Radiator(FREQUENCY, (CurrentSheet.on_face(2, 1, lines, electric, magnetic).compressed(K),), False)
    ahead, behind = np.sum(np.abs(aperture.field([0, math.pi], 0.0)[0]) ** 2, axis=0)
    assert 4 * math.pi * ahead / 48 == pytest.approx(4 * math.pi * 48, rel=1e-5)
    assert behind < 1e-12 * ahead


def test_a_face_on_uneven_lines_radiates_the_sinc_of_a_uniform_aperture():
    across = np.cumsum(np.random.default_rng(0).uniform(0.04, 0.09, 40))
    lines = [across - (across[0] + across[-1]) / 2, np.linspace(-0.1, 0.1, 4), np.zeros(1)]
    electric, magnetic = np.zeros((2, 1, 3, 40, 4, 1), complex)
    electric[:, 0] = 1
    theta = np.radians(np.arange(0, 90.0))
    field = Radiator(FREQUENCY, (CurrentSheet.on_face(2, 1, lines, electric, magnetic),), False).field(theta, 0.0)[0, 0]
    assert field / field[0] == pytest.approx(np.sinc(np.ptp(across) * np.sin(theta)), abs=2e-4)
