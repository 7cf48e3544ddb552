"""The power in loads and dielectrics, against NEC-2 and closed forms, and the checks that count it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import c as LIGHT_SPEED

from arraysmith.geometries.elements.dipole import Dipole
from arraysmith.geometries.layout import Layout
from arraysmith.geometries.scene import Dielectric, Load, Port, Scene, Sheet, Wire
from arraysmith.pipeline.arrays.coupling.checks import network_checks
from arraysmith.pipeline.arrays.coupling.solves import PortSolves
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.farfield import Radiator
from arraysmith.solver.job import Drive, Setup, SolveJob
from arraysmith.solver.nec2.solve import solve_nec2
from arraysmith.solver.openems.solve import solve
from arraysmith.solver.store import read_solution, write_solution

BAND = (0.9 * LIGHT_SPEED, LIGHT_SPEED)


def loaded_dipole(x=0.0, element=0):
    points = tuple((x, 0.0, z) for z in (-0.24, -0.13, -0.11, -0.01, 0.01, 0.11, 0.13, 0.24))
    loads = (Load(*points[1:3], 60.0), Load(*points[5:7], 60.0))
    return Scene(wires=(Wire(points, 0.001),), loads=loads, ports=(Port(*points[3:5], 100.0, element),))


def job_of(scene, band=BAND, **keys):
    return SolveJob(Setup(scene, band, band, "draft", **keys), Drive.one_port(0, len(scene.ports)))


def balance(solution):
    return next(check for check in solution.checks if check.name == "power_balance")


@pytest.mark.parametrize("accuracy", ["draft", "standard"])
def test_a_loaded_dipole_loses_what_nec2s_does_and_keeps_that_in_the_cache(tmp_path, accuracy):
    job = job_of(loaded_dipole())
    job = replace(job, setup=replace(job.setup, accuracy=accuracy))
    write_solution(CachedSolver()([job])[0], tmp_path / "stored")
    ours, theirs = read_solution(tmp_path / "stored"), solve_nec2(job)
    assert ours.load_power / ours.radiated_power == pytest.approx(theirs.load_power / theirs.radiated_power, rel=0.1)
    assert ours.load_power.min() > 0.1
    assert balance(ours).value < 0.02
    assert balance(theirs).value < 0.02


@pytest.mark.parametrize("solver", [solve, solve_nec2])
def test_a_lossy_solve_that_radiates_nothing_fails(solver, monkeypatch):
    monkeypatch.setattr(Radiator, "radiated_power", lambda radiator: np.zeros(len(radiator.frequencies)))
    assert not balance(solver(job_of(loaded_dipole()))).passed


def test_a_small_capacitor_in_a_lossy_block_has_the_blocks_loss_tangent():
    """Two plates with a slot narrower than a cell between them, so most of the field is on corrected edges."""
    plates = tuple(
        Sheet(tuple((side * x, y) for x, y in ((0.3e-3, -3e-3), (4.2e-3, -3e-3), (4.2e-3, 3e-3), (0.3e-3, 3e-3))))
        for side in (1, -1)
    )
    block = Dielectric((-0.012, -0.012, -0.012), (0.012, 0.012, 0.012), 2.0, 0.2)
    scene = Scene(sheets=plates, dielectrics=(block,), ports=(Port((-0.3e-3, 0, 0), (0.3e-3, 0, 0), 500.0),))
    setup = Setup(scene, (1e9, 1.5e9, 2e9), (1.5e9,), "draft", 1.7e-3)
    (solution,) = CachedSolver()([SolveJob(setup, Drive.one_port(0, 1))])
    admittance = 1 / solution.active_impedance()[1, 0]
    assert admittance.real / admittance.imag == pytest.approx(0.2, rel=0.1)
    assert solution.dielectric_power > 50 * solution.radiated_power
    assert balance(solution).value < 0.01


def test_a_dipole_beside_a_lossy_block_balances():
    block = Dielectric((0.03, -0.1, -0.15), (0.15, 0.1, 0.15), 2.0, 0.5)
    (solution,) = CachedSolver()(
        [job_of(replace(Dipole(length=0.48, wire_radius=0.001).scene(), dielectrics=(block,)))]
    )
    assert (solution.dielectric_power > 0.1 * solution.radiated_power).all()
    assert balance(solution).value < 0.02


@pytest.mark.parametrize("second_group", ["main", "passive"])
@pytest.mark.parametrize("scale", [1.0, 0.8, 1.2, math.nan])
def test_embedded_patterns_that_are_too_weak_or_too_strong_fail(second_group, scale):
    first, second = loaded_dipole(), loaded_dipole(0.15, 1)
    scene = Scene(first.wires + second.wires, loads=first.loads + second.loads, ports=first.ports + second.ports)
    plan = PortSolves.plan(job_of(scene).setup, replace(Layout.along_x([0.0, 0.15]), groups=("main", second_group)))
    array = plan.assemble([solve_nec2(job) for job in plan.jobs()])
    array = replace(array, embedded=replace(array.embedded, mixing=scale * array.embedded.mixing))
    assert [check.name for check in network_checks(array, "") if not check.passed] == ["embedded_power"] * (scale != 1)
