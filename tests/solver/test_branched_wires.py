"""Wires that branch or close, and plates under them, against other solvers. Lengths are in wavelengths."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.constants import c as LIGHT_SPEED

from arraysmith.geometries.elements.dipole import Dipole
from arraysmith.geometries.errors import InputError
from arraysmith.geometries.layout import Layout
from arraysmith.geometries.scene import Wire
from arraysmith.pipeline.formats.decks.deck import read_deck
from arraysmith.pipeline.study.tables.element_deck import DeckElement
from arraysmith.pipeline.study.tables.overlap import refuse_overlap
from arraysmith.pipeline.validation.helix_ground import rectangular_grid
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, Setup, SolveJob
from arraysmith.solver.nec2.solve import solve_nec2
from arraysmith.solver.openems.mesh.build import mesh

MONOPOLE = "GW 1 4 0 0 0 0 0 .24 .002\nGE 1\nGN 1\nEX 0 1 1"
H_DIPOLE = "GW 1 4 .13 0 0 .13 .08 0 .001\nGX 1 110\nGW 5 13 -.13 0 0 .13 0 0 .001\nGE 0\nEX 0 5 7"


@pytest.fixture
def saved(tmp_path):
    def save(cards):
        (tmp_path / "deck.nec").write_text(f"{cards}\nEN\n")
        return tmp_path / "deck.nec"

    return save


def job_of(scene, accuracy="standard"):
    return SolveJob(Setup(scene, (LIGHT_SPEED,), (LIGHT_SPEED,), accuracy), Drive.one_port(0, len(scene.ports)))


def solved(job):
    (solution,) = CachedSolver()([job])
    assert [check.name for check in solution.checks if not check.passed] == []
    return solution


def loop(tag, x, corners):
    sides = pairwise([*corners, corners[0]])
    return "".join(f"GW {tag} 11 {x} {a[0]} {a[1]} {x} {b[0]} {b[1]} .001\n" for a, b in sides)


def square(half):
    return [(-half, -half), (half, -half), (half, half), (-half, half)]


@pytest.mark.parametrize(
    "wires",
    [
        loop(1, 0, square(0.128)) + loop(2, -0.125, square(0.137)),
        loop(1, 0, [(0, -0.191), (0.191, 0), (0, 0.191), (-0.191, 0)]),
        "GW 1 11 0 -.18 0 0 .18 0 .001\nGW 2 11 -.133 -.18 0 -.133 .18 0 .001\n"
        + "".join(f"GW 3 2 0 {y} 0 -.052 {y} 0 .001\nGW 4 3 -.133 {y} 0 -.064 {y} 0 .001\n" for y in (-0.18, 0.18)),
    ],
    ids=["loops that share lines", "a diamond", "tips that face each other"],
)
def test_bent_wires_have_nec2s_impedance(wires, saved):
    job = job_of(read_deck(saved(wires + "GE 0\nEX 0 1 6")).scene)
    assert solved(job).active_impedance() == pytest.approx(solve_nec2(job).active_impedance(), rel=0.1)


def test_junctions_have_the_moment_methods_impedance_and_short_spokes_widen_the_tolerance(saved):
    job = job_of(read_deck(saved(H_DIPOLE)).scene)
    theirs = CachedSolver()([replace(job, backend="moments")])[0]
    assert solved(job).active_impedance() == pytest.approx(theirs.active_impedance(), rel=0.1)
    straight = job_of(Dipole(length=0.47, wire_radius=0.001).scene())
    assert mesh(job.setup).length_tolerance > 1.3 * mesh(straight.setup).length_tolerance


def test_monopoles_on_plates_of_their_own_radiate_and_couple_as_on_wire_grids_in_nec2(saved):
    """One plate is turned, so that its rim crosses the lines. The grids' wires have the plates' surface."""
    pitch, path, layout = 0.06, saved(MONOPOLE), Layout.along_x([0.0, 0.63], [0.0, 0.5])
    element = DeckElement(path=path, plate_size=(8 * pitch, 6 * pitch))
    scene, grids = element.scene(layout), []
    for x, turn in zip(layout.positions[:, 0], layout.rotations, strict=True):
        ends = x + pitch * np.exp(1j * turn) * np.array(rectangular_grid(8, 6))
        grids += [Wire(tuple((end.real, end.imag, 0.0) for end in piece), pitch / (2 * math.pi)) for piece in ends]
    ours, theirs = solved(job_of(scene)), solve_nec2(job_of(replace(scene, sheets=(), wires=(*scene.wires, *grids))))
    directions = np.radians(np.arange(0, 181, 15))[:, None], np.radians(np.arange(0, 360, 30))
    own, other = (np.abs(one.far_field(*directions)) / np.sqrt(one.radiated_power) for one in (ours, theirs))
    assert np.abs(own - other).max() < 0.06 * other.max()
    assert ours.reflected[0, 1] == pytest.approx(theirs.reflected[0, 1], abs=0.02)


def test_a_plate_must_lie_under_the_wires_feet_and_clear_of_its_neighbours(saved):
    with pytest.raises(InputError, match="must reach beyond the wire's foot"):
        DeckElement(path=saved(MONOPOLE), plate_radius=0.001).refuse(Layout.along_x([0.0]))
    with pytest.raises(InputError, match="elements 1 and 2 overlap"):
        refuse_overlap(Layout.along_x([0.0, 0.5]), DeckElement(path=saved(MONOPOLE), plate_radius=0.26), "array")
