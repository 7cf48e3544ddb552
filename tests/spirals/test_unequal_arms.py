"""Arms that differ in length and in their loads, and the feed between opposite arms."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pydantic import ValidationError

from arraysmith.geometries.elements.spiral.spiral import Spiral
from arraysmith.geometries.errors import InputError
from arraysmith.geometries.grid import grid, lattice_basis
from arraysmith.geometries.rings import Ring, ring_layout
from arraysmith.geometries.unit_cell import unit_cell
from arraysmith.pipeline.arrays.coupling.symmetry import symmetries
from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver.job import Drive, Setup, SolveJob
from arraysmith.solver.moments.finite import FiniteArray, MeshedArray


def spiral(**keys):
    return Spiral(**{"turns": 2, "radius": 0.024} | keys)


def conductors(scene):
    return len(shapely.get_parts(shapely.union_all([sheet.polygon for sheet in scene.sheets])))


def scattering(scene, frequency=2.5e9):
    array = FiniteArray(MeshedArray.of(scene, frequency, "draft", coarser=True))
    return array.scattering(array.solve(frequency).through)


def test_a_study_gives_each_arm_its_own_resistance_inductance_and_capacitance():
    loads = [
        {"at": 0.3, "inductance": "12 nH", "arms": [1]},
        {"at": 0.6, "resistance": "5 ohm", "capacitance": "1,5 pF", "arms": [0, 3]},
        {"at": 0.8, "inductance": "0 nH"},
    ]
    scene = load_study("spiral-element", {"element.loads": loads}).element.scene()
    found = [(load.resistance, load.inductance, load.capacitance) for load in scene.loads]
    assert found == [(5, 0, 1.5e-12), (0, 12e-9, None), (5, 0, 1.5e-12)]
    assert conductors(scene) == 7


def test_arms_have_the_lengths_asked_for_and_resonate_accordingly():
    element = spiral(arm_lengths=(1, 0.8, 1, 0.5))
    # A strip's area is its width along a radius times the integral of r dφ, which is all but its length.
    areas = np.array([sheet.polygon.area for sheet in element.scene().sheets])
    assert areas / areas[0] == pytest.approx([1, 0.8, 1, 0.5], abs=0.01)
    assert element.arm_resonances(2e9) == pytest.approx(0.9703e9 * np.array([1, 1.25, 2]), rel=0.005)


@pytest.mark.parametrize(
    ("keys", "rotations"),
    [
        ({}, [0, 90, 180, 270]),
        ({"arm_lengths": (1, 0.9, 1, 0.9)}, [0, 180]),
        ({"arm_lengths": (1, 0.999, 1, 1)}, [0]),
        (
            {
                "loads": [
                    {"at": 0.5, "inductance": 2e-9, "arms": [0, 2]},
                    {"at": 0.5, "inductance": 2.1e-9, "arms": [1, 3]},
                ]
            },
            [0, 180],
        ),
        (
            {
                "loads": [
                    {"at": 0.5, "capacitance": 2e-12, "arms": [0]},
                    {"at": 0.5, "capacitance": 1e-12, "arms": [1, 2, 3]},
                ]
            },
            [0],
        ),
    ],
)
def test_solves_are_shared_only_by_the_rotations_that_unequal_arms_leave(keys, rotations):
    for layout in (None, grid(2, 2, 0.048, connected=True)):
        assert [round(math.degrees(one.angle)) for one in symmetries(spiral(**keys).scene(layout))] == rotations


@pytest.mark.parametrize("short", [0.999, 0.96, 0.93, 0.7])
def test_an_arm_that_is_cut_short_neither_joins_nor_touches_its_neighbour(short):
    element = spiral(arm_lengths=(1, short, 1, 1))
    assert conductors(element.scene(grid(3, 3, 0.048, connected=True))) == 36 - 6
    assert conductors(element.scene(grid(3, 3, 0.048))) == 36


def test_a_cell_keeps_its_own_loads_and_pieces_of_arm():
    element = spiral(loads=[{"at": 0.97, "inductance": 3e-9, "arms": [2]}, {"at": 0.1, "resistance": 9}])
    cell = unit_cell(element, lattice_basis(0.048, "square"), connected=True)
    assert (len(cell.sheets), cell.loads) == (9, element.scene().loads)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"arm_lengths": (1, 0.9)}, "4 values"),
        ({"arm_lengths": (1, 1, 1, 0.004)}, "ends at its feed"),
        ({"arm_lengths": (1, 1, 1, 0.5), "loads": [{"at": 0.7, "inductance": 1e-9}]}, "arm's end"),
        ({"loads": [{"at": 0.5, "inductance": 1e-9, "arms": [4]}]}, "from 0 to 3"),
        ({"arms": 3, "feed": "opposite"}, "even number"),
    ],
)
def test_arms_that_cannot_be_drawn_are_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        spiral(**keys)


def test_joining_is_refused_where_no_whole_arms_meet():
    with pytest.raises(InputError, match="no whole arm"):
        spiral(arm_lengths=(1, 1, 0.9, 0.9)).scene(grid(2, 2, 0.048, connected=True))
    with pytest.raises(InputError, match="both arms whole"):
        spiral(arms=2, arm_lengths=(1, 0.9)).scene(replace(ring_layout([Ring(0.26, 14)], dual=True), connected=True))


def test_the_feed_between_opposite_arms_is_the_centre_feed_with_mode_2_left_open():
    keys = {"turns": 0.75, "arm_lengths": (1, 0.7, 0.9, 1)}
    centre, opposite = (scattering(spiral(**keys, feed=feed).scene()) for feed in ("centre", "opposite"))
    ones = np.array([spiral().mode_weights(mode) for mode in (1, -1)]).T
    even = np.array([[1, 1, 1, 1], [1, -1, 1, -1]]).T / 2
    opened = centre + centre @ even @ np.linalg.solve(np.eye(2) - even.T @ centre @ even, even.T @ centre)
    assert ones.conj().T @ opposite @ ones == pytest.approx(ones.conj().T @ opened @ ones, abs=0.003)
    assert np.abs(ones.conj().T @ (opposite - centre) @ ones).max() > 0.02
    assert opposite @ even == pytest.approx(even, abs=0.003)


def test_openems_refuses_the_feed_between_opposite_arms():
    with pytest.raises(InputError, match="opposite arms"):
        SolveJob(Setup(spiral(feed="opposite").scene(), (3e9,), (3e9,)), Drive.one_port(0, 4))
