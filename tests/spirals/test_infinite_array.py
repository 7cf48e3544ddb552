import math

import numpy as np
import pytest

from arraysmith.geometries.grid import grid, lattice_basis
from arraysmith.pipeline.coupling.infinite import whole_layers, windowed_reflection
from arraysmith.pipeline.metrics.lattice import aperture_gain, grating_lobe_onset
from arraysmith.pipeline.patterns.steering import Direction

STEP = np.array([0.6, 0.5])  # wavelengths


def dipole_impedances(positions):
    """Return the induced-EMF matrix of half-wave dipoles along x, at positions in wavelengths."""
    along, across = np.abs(positions[:, None, :2] - positions[:, :2]).transpose(2, 0, 1)[..., None]
    x = (np.arange(100) + 0.5) / 200 - 0.25
    to_tips = [np.hypot(np.maximum(across, 0.01), along + x + tip) for tip in (-0.25, 0.25)]
    return 30j * (sum(np.exp(-2j * np.pi * r) / r for r in to_tips) * np.cos(2 * np.pi * x)).sum(axis=-1) / 200


@pytest.mark.parametrize("degrees", [0, 25])
def test_estimate_reaches_the_floquet_resistance_of_an_infinite_dipole_array(degrees):
    theta = math.radians(degrees)
    exact = 120 * math.pi / (2 * math.pi**2 * STEP.prod() * math.cos(theta))
    positions = grid(9, 9, STEP[0], row_spacing=STEP[1]).positions
    impedances, unit = dipole_impedances(positions), 73 * np.eye(81)
    coupling = np.linalg.solve(impedances + unit, impedances - unit)[[40]]
    phases, steps = np.exp(-2j * np.pi * positions[:, 1] * math.sin(theta)), positions[:, :2] / STEP

    def error(reflection):
        return abs((73 * (1 + reflection) / (1 - reflection)).real.item() / exact - 1)

    assert error(windowed_reflection(coupling, steps, phases, whole_layers(steps))) < 0.02
    assert error(coupling @ phases) > 0.04


def test_layers_are_counted_to_the_nearest_edge():
    assert whole_layers(grid(7, 5, 1.0).positions[:, :2]) == 2
    assert whole_layers(grid(4, 4, 1.0).positions[:, :2] + 0.5) == 1
    assert whole_layers(grid(5, 5, 1.0, "triangular").positions[:, :2] / [1, math.sqrt(3) / 2]) == 2


def test_grating_lobes_begin_at_the_published_frequencies():
    onsets = [grating_lobe_onset(lattice_basis(0.048), Direction(math.radians(angle))) for angle in (30, 5)]
    assert onsets == pytest.approx([4.16e9, 5.75e9], rel=2e-3)


def test_triangular_lattice_holds_off_grating_lobes_by_two_over_root_three():
    square, triangular = (
        grating_lobe_onset(lattice_basis(0.1, kind), Direction(0)) for kind in ("square", "triangular")
    )
    assert triangular / square == pytest.approx(2 / math.sqrt(3))


def test_half_wavelength_cell_has_the_gain_pi():
    assert aperture_gain(0.25, np.array([299792458.0]), 0, both_sides=False) == pytest.approx([math.pi])
    assert aperture_gain(0.25, np.array([299792458.0]), math.pi / 3, both_sides=True) == pytest.approx([math.pi / 4])
