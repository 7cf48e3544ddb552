"""The few stretched layers round a scene, and the far-field box inside them."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import c as LIGHT_SPEED

from arraysmith.geometries.elements.dipole import Dipole
from arraysmith.geometries.layout import Layout
from arraysmith.geometries.scene import Port, Scene, Wire
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, Setup, SolveJob
from arraysmith.solver.nec2.solve import solve_nec2
from arraysmith.solver.openems.absorber import LAYERS
from arraysmith.solver.openems.mesh.grid import build_grid

DESIGN = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "design_absorber.py"))


def job_of(scene, band, accuracy):
    frequencies = tuple(LIGHT_SPEED * np.array(band))
    return SolveJob(Setup(scene, frequencies, frequencies, accuracy), Drive.one_port(0, len(scene.ports)))


@pytest.mark.parametrize(("count", "most"), [(3, 0.02), (5, 0.002)])
def test_the_layers_absorb_waves_up_to_60_degrees_over_a_decade(count, most):
    layers, cosines = np.array(LAYERS[count]), np.linspace(0.5, 1, 11) + 0j
    for fraction in np.geomspace(0.1, 1, 9):
        assert np.abs(DESIGN["reflection"](layers, fraction * DESIGN["TOP"], cosines)).max() < most
    assert layers.min() >= 1, "the time step is found for layers as wide as the last cell of air"


@pytest.mark.parametrize("accuracy", ["draft", "standard", "fine"])
def test_the_last_cell_of_air_is_no_larger_than_the_layers_are_fitted_for(accuracy):
    grid = build_grid(job_of(Dipole(length=0.47, wire_radius=0.001).scene(), (0.4, 1.0), accuracy).setup)
    assert max(np.diff(lines)[[0, -1]].max() for lines in grid.lines) <= DESIGN["TOP"] / (2 * np.pi) + 1e-9


def test_dipoles_far_apart_couple_as_in_nec2_although_their_wave_grazes_the_layers():
    scene = Dipole(length=0.47, wire_radius=0.001).scene(Layout.along_x(np.array([-2.5, -0.5, 2.5])))
    job = job_of(scene, (0.9, 1.0), "standard")
    (ours,), theirs = CachedSolver()([job]), solve_nec2(job)
    assert np.abs(ours.reflected[:, 1]) == pytest.approx(np.abs(theirs.reflected[:, 1]), rel=0.03)


@pytest.mark.parametrize("band", [(0.9, 1.0, 1.1), (0.5, 0.9, 1.3)])
def test_a_monopole_radiates_what_it_accepts(band):
    wire = Wire(((0, 0, 0), (0, 0, 0.24)), 0.001)
    scene = Scene(wires=(wire,), ports=(Port((0, 0, 0), (0, 0, 0.016), 50),), infinite_ground=True)
    (solution,) = CachedSolver()([job_of(scene, band, "standard")])
    accepted = (1 - np.abs(solution.reflected[:, 0]) ** 2) / 2
    assert solution.radiated_power == pytest.approx(accepted, rel=0.02)
