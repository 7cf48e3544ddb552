"""A feed and an arm's end have their drawn size on the mesh: static energies in closed form, and a real solve."""

import math

import numpy as np
import pytest
import shapely

from arraysmith.geometries.elements.spiral.spiral import Spiral
from arraysmith.geometries.scene import Placement, Port, Scene, Sheet, merge
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.farfield import FREE_SPACE_IMPEDANCE
from arraysmith.solver.job import Drive, Setup, SolveJob
from arraysmith.solver.openems.mesh.build import mesh
from arraysmith.solver.openems.mesh.sheets import feed_matching
from arraysmith.solver.openems.mesh.sheets.end_matching import match_ends
from arraysmith.solver.openems.mesh.sheets.energy import capacitance, inductance
from arraysmith.solver.openems.mesh.sheets.plane import BARE, Plane
from arraysmith.solver.openems.mesh.sheets.subcell import subcell_factors

LINES = np.arange(-14, 15.0)
NODES = LINES[:, None] + 1j * LINES


def meshed_plane(shape):
    plane = Plane.of([shape], LINES, LINES)
    return plane, subcell_factors(plane.cover, plane.owners != BARE, plane.metal, 1.0, 1.0)


def feed_check(scene):
    checks = mesh(Setup(scene, (2e9, 5e9), ())).checks
    return next(check for check in checks if check.name == "feed_mismatch")


def test_a_gaussian_potential_has_its_closed_form_energy():
    inside, volts = np.abs(NODES) < 13, np.exp(-(np.abs(NODES / 4) ** 2) / 2) + 0j
    assert capacitance(volts, inside, inside, np.ones((2, *NODES.shape)), 1.0) == pytest.approx(math.pi**1.5 * 4, 0.02)


def test_a_round_hole_in_a_sheet_has_an_inductance_of_its_diameter():
    plane, (_, permeability) = meshed_plane(shapely.box(-13.5, -13.5, 13.5, 13.5) - shapely.Point(0.2, 0.3).buffer(6))
    along_x, along_y = plane.metal
    pierced = ~(along_x & np.roll(along_x, -1, 1) & along_y & np.roll(along_y, -1, 0)) & (np.abs(NODES) < 10)
    assert inductance(np.ones_like(NODES), pierced, permeability, 1.0) == pytest.approx(12, rel=0.015)


@pytest.mark.parametrize("arms", [2, 3, 4, 6])
def test_a_self_complementary_feed_has_deschamps_impedance(arms, monkeypatch):
    found, energies = [], feed_matching._drawn_energies
    monkeypatch.setattr(feed_matching, "_drawn_energies", lambda *given: found.append(energies(*given)) or found[-1])
    spiral = Spiral(arms=arms, turns=1.1, radius=0.02)
    assert feed_check(spiral.scene()).value < 0.005
    electric, magnetic = found[0]
    impedance = FREE_SPACE_IMPEDANCE * math.sqrt(magnetic / electric)
    assert impedance == pytest.approx(spiral.complementary_impedance, rel=0.03)


def test_a_feed_of_several_cells_is_matched_too():
    assert feed_check(Spiral(turns=2, radius=0.024, feed_radius=0.004).scene()).passed


def test_a_feed_that_has_no_room_to_be_matched_fails_its_check():
    square = ((0.5e-3, -1e-3), (2.5e-3, -1e-3), (2.5e-3, 1e-3), (0.5e-3, 1e-3))
    arm = Scene(sheets=(Sheet(square),), ports=(Port((0, 0, 0), (0.5e-3, 0, 0), 50.0),))
    assert not feed_check(merge([arm, arm.placed(Placement(rotation=math.pi))])).passed


def test_a_strip_has_one_length_wherever_its_end_falls_between_the_lines():
    def capacitances(end):
        plane, factors = meshed_plane(shapely.box(-13.5, -0.6, end, 0.9))
        away = np.abs(NODES - end - 0.15j)
        volts, held = np.cos(np.pi / 2 * np.clip(away / 6 - 0.5, 0, 1)) ** 2 + 0j, plane.owners != BARE
        before = capacitance(volts, held, away < 9, factors[0], 1.0)
        match_ends(plane, [(-13.5, 0.0)], factors, 1.0)
        return before, capacitance(volts, held, away < 9, factors[0], 1.0)

    before, after = np.ptp([capacitances(end) for end in (0.01, 0.3, 0.6, 0.99)], axis=0)
    assert after < before / 3


def test_the_lone_spiral_has_the_moment_methods_reflection():
    """The impedances are those of an independent moment-method code, on 32 segments a turn."""
    band, impedances = (2e9, 3e9, 4e9, 5e9), np.array([637 + 322j, 160 + 69j, 109 + 1j, 140 - 22j])
    scene = Spiral(turns=2, radius=0.024, port_impedance=145).scene()
    (solution,) = CachedSolver()([SolveJob(Setup(scene, band, ()), Drive.one_port(0, 4))])
    reflection = solution.reflected @ 1j ** np.arange(4)
    assert np.abs(reflection - (impedances - 145) / (impedances + 145)).max() < 0.07
    # With all arms in phase, the ports see only the hub, which is a disc of 17 fF.
    charging = 2j * math.pi * np.array(band) * 17e-15 * 145 / 4
    assert np.abs(solution.reflected.sum(axis=1) - (1 - charging) / (1 + charging)).max() < 0.04
