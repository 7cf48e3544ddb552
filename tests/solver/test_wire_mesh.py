import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.constants import c as LIGHT_SPEED
from scipy.spatial import KDTree

from arraysmith.geometries.elements.dipole import Dipole
from arraysmith.geometries.elements.helix import Helix
from arraysmith.geometries.errors import InputError
from arraysmith.geometries.layout import Layout
from arraysmith.geometries.scene import Scene, Wire
from arraysmith.solver.job import Drive, Setup, SolveJob
from arraysmith.solver.openems.mesh.build import mesh
from arraysmith.solver.openems.mesh.lines import Run, inner_lines
from arraysmith.solver.openems.mesh.model import Grid, Scaling
from arraysmith.solver.openems.mesh.stability import time_step
from arraysmith.solver.openems.mesh.wires.graph import WireGraph
from arraysmith.solver.openems.mesh.wires.round_wire import RoundWire
from arraysmith.solver.openems.mesh.wires.staircase import Staircase
from arraysmith.solver.openems.mesh.wires.surroundings import Surroundings
from arraysmith.solver.openems.solve import job_key
from arraysmith.solver.openems.timing import taps
from arraysmith.solver.openems.walks import covering_walks
from arraysmith.solver.wire_paths import conductors_of

METRE_WAVE = (LIGHT_SPEED,)
HELIX = {"turns": 1, "circumference": 1.0, "pitch_angle": 0.23, "wire_radius": 0.003, "feed_height": 0.03}


def setup_of(scene, accuracy="draft", cell_size=None):
    return Setup(scene, METRE_WAVE, METRE_WAVE, accuracy, cell_size)


def even_grid(count):
    return Grid((np.arange(count) * 1.0,) * 3, ("absorbing",) * 6)


def bare_wire(points, radius=0.01):
    return conductors_of(Scene((Wire(tuple(map(tuple, points)), radius),)))[0]


def failed(scene, **options):
    return {check.name for check in mesh(setup_of(scene, **options)).checks if not check.passed}


@pytest.mark.parametrize("radii_in_a_cell", [4, 10, 40])
def test_a_wire_along_the_grid_gets_the_published_sub_cell_factors(radii_in_a_cell):
    meshed = mesh(setup_of(Dipole(length=1.5, wire_radius=0.025 / radii_in_a_cell).scene(), cell_size=0.025))
    expected = (math.pi / 2) / math.log(radii_in_a_cell)
    assert np.median(meshed.permittivity.factors) == pytest.approx(expected, rel=0.06)
    assert 1 / np.median(meshed.permeability.factors) == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("wire_radius", [1 / 5000, 1 / 60])
def test_a_wire_outside_the_validated_range_says_so(wire_radius):
    assert "wire_radius_validated" in failed(Dipole(length=0.5, wire_radius=wire_radius).scene())


def test_a_mesh_that_is_too_coarse_fails_its_checks_and_the_automatic_one_passes():
    scene = Helix(**HELIX).scene()
    assert not failed(scene)
    assert {"cells_per_wavelength", "cells_per_feature"} <= failed(scene, cell_size=0.105)


def test_no_helix_moves_to_suit_the_mesh():
    places = [0.0, 0.7531, 1.6177]
    meshed = mesh(setup_of(Helix(**HELIX).scene(Layout.along_x(places))))
    feeds = meshed.grid.coordinates(np.array([gap.edges[0, 1:] for gap in meshed.ports]))[:, 0]
    assert feeds - feeds[0] == pytest.approx(places, abs=1e-9)


def test_wires_that_would_touch_on_the_mesh_are_refused():
    pair = Dipole(length=0.5, wire_radius=0.001).scene(Layout.along_x([0.0, 0.004]))
    with pytest.raises(InputError, match="elements 1 and 2 are so close"):
        mesh(setup_of(pair))


def test_the_time_step_of_an_even_grid_is_courants_and_shrinks_with_faster_material():
    grid, nothing = even_grid(14), Scaling(np.zeros((0, 4), int), np.zeros(0))
    courant = 1 / (LIGHT_SPEED * math.sqrt(3))
    assert time_step(grid, nothing.places, nothing, nothing) == pytest.approx(0.98 * courant, rel=1e-3)
    every_edge = np.indices((3, 13, 13, 13)).reshape(4, -1).T
    quick = Scaling(every_edge, np.full(len(every_edge), 0.25))
    assert 0.47 < time_step(grid, nothing.places, quick, nothing) / courant < 0.5


@settings(max_examples=40)
@given(st.lists(st.tuples(st.floats(0, 100), st.integers(1, 10)), min_size=1, max_size=5))
def test_graded_lines_cover_every_run_with_no_sliver_and_no_wide_cell(runs):
    lines = inner_lines([Run(start, 1.0, count) for start, count in runs], [], 3.0)
    assert lines[0] <= min(start for start, _ in runs) + 1e-5
    assert lines[-1] >= max(start + count for start, count in runs) - 1e-5
    assert np.diff(lines).min() > 0.7
    assert np.diff(lines).max() < 3.2


@pytest.mark.parametrize("seed", range(8))
def test_a_staircase_steps_from_node_to_node_beside_its_wire(seed):
    ends = np.random.default_rng(seed).uniform(1, 18, (2, 3))
    (wire,), grid = bare_wire(ends).branches, even_grid(20)
    path, stairs = wire.path, Staircase.along(wire, grid)
    assert (np.abs(np.diff(stairs.nodes, axis=0)).sum(axis=1) == 1).all()
    assert np.linalg.norm(grid.coordinates(stairs.nodes) - path.at(stairs.arcs), axis=1).max() < 1
    assert (np.diff(stairs.arcs) > 0).all()


@pytest.mark.parametrize("seed", range(8))
def test_walks_use_every_metal_edge_and_no_other(seed):
    every_edge = np.indices((3, 5, 5, 5)).reshape(4, -1).T
    edges = every_edge[np.random.default_rng(seed).random(len(every_edge)) < 0.3]
    walked = set()
    for walk in covering_walks(edges, (6, 6, 6)):
        for start, stop in pairwise(walk):
            (axis,) = np.flatnonzero(stop - start)
            steps = np.arange(np.abs(stop - start).sum())
            walked |= {(axis, *node) for node in np.minimum(start, stop) + np.outer(steps, np.eye(3, dtype=int)[axis])}
    assert walked == set(map(tuple, edges))


def test_a_delay_between_two_time_steps_keeps_its_phase_and_level():
    scene = Dipole(length=0.5, wire_radius=0.001).scene(Layout.along_x([0.0, 1.0]))
    step = 0.02 / LIGHT_SPEED
    job = SolveJob(setup_of(scene), Drive((1.0, -0.5), (0.0, 7.4 * step)))
    waves = np.zeros(2, complex)
    for tap in taps(job, step):
        waves[tap.port] += tap.weight * np.exp(-2j * math.pi * LIGHT_SPEED * tap.step * step)
    assert waves == pytest.approx(job.drive.waves(np.array(METRE_WAVE))[0], abs=1e-9)


def test_the_cache_key_follows_the_physics_and_not_the_label():
    def key(label="a", amplitude=1.0, accuracy="draft", **changes):
        dipole = Dipole(**{"length": 0.5, "wire_radius": 0.002} | changes)
        return job_key(SolveJob(setup_of(dipole.scene(), accuracy), Drive((amplitude,), (0.0,)), label))

    assert key() == key(label="b")
    others = [key(amplitude=2.0), key(accuracy="standard"), key(wire_radius=0.0021), key(port_impedance=50.0)]
    assert len({key(), key(length=0.501), *others}) == 6


def metal_middles(meshed):
    edges = np.concatenate([meshed.metal, *(gap.edges for gap in meshed.ports)])
    ends = (meshed.grid.coordinates(edges[:, 1:] + step * np.eye(3, dtype=int)[edges[:, 0]]) for step in (0, 1))
    return sum(ends) / 2


@pytest.mark.parametrize("height", [0.02, 0.0234, 0.061, 0.13])
def test_a_level_wire_is_meshed_at_its_own_height(height):
    meshed = mesh(setup_of(Dipole(length=0.47, wire_radius=0.002, tilt=math.pi / 2, height=height).scene()))
    assert metal_middles(meshed)[:, 2] == pytest.approx(height)
    assert np.searchsorted(meshed.grid.lines[2], 0.999 * height) >= 2


@pytest.mark.parametrize("spacing", [0.02, 0.07, 0.113])
def test_parallel_wires_are_meshed_at_their_own_spacing(spacing):
    meshed = mesh(setup_of(Dipole(length=0.47, wire_radius=0.001).scene(Layout.along_x([0.0, spacing]))))
    assert np.unique(metal_middles(meshed)[:, 0].round(9)) == pytest.approx([0, spacing])
    assert all(check.passed for check in meshed.checks)


@pytest.mark.parametrize(
    ("height", "places", "off_by"), [(0.035, [0.0], [0, 0, 0.005]), (None, [0.0, 0.105], [0, 0.005, 0])]
)
def test_a_shift_is_judged_against_the_gap_to_the_ground_or_to_another_wire(height, places, off_by):
    """Either shift is less than a hundredth of a wavelength, which passes where no metal is near."""
    dipole = Dipole(length=0.47, wire_radius=0.001, tilt=math.pi / 2, height=height)
    scene = dipole.scene(Layout.at([(0.0, 0.9 * y) for y in places]))
    lines = np.arange(-20, 21) * 0.02
    grid, wires = Grid((lines, lines, lines), ("absorbing",) * 6), conductors_of(scene)
    shift, _ = Surroundings(scene, wires, 1.0).fit(grid, [WireGraph.of(wire, grid) for wire in wires]).checks
    assert (shift.name, shift.passed) == ("mesh_shift", False)
    assert shift.value == pytest.approx(max(off_by), rel=0.15)


def test_a_chosen_cell_that_is_wider_than_the_gap_to_the_ground_is_not_trusted():
    assert "cells_per_gap" in failed(
        Dipole(length=0.47, wire_radius=0.001, tilt=math.pi / 2, height=0.02).scene(), cell_size=0.05
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_symmetric_array_gets_a_symmetric_mesh(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0.26, 0.4), rng.uniform(0.06, 0.3)
    dipole = Dipole(length=0.47, wire_radius=0.002, tilt=rng.choice([0, math.pi / 2, 0.8]), height=0.3)
    if seed % 2:
        layout = Layout.at([(x, y), (-y, x), (-x, -y), (y, -x)], rng.uniform(0, 0.5) + np.arange(4) * math.pi / 2)
        images = [[[0, -1, 0], [1, 0, 0], [0, 0, 1]]]
    else:
        layout = Layout.at([(x, y), (x, -y), (-x, y), (-x, -y)], [0, 0, math.pi, math.pi])
        images = [np.diag([-1, 1, 1]), np.diag([1, -1, 1])]
    meshed = mesh(setup_of(dipole.scene(layout)))
    middles = metal_middles(meshed)
    for image in images:
        assert KDTree(middles).query(middles @ np.transpose(image))[0].max() < 1e-9
    for lines in meshed.grid.lines[:2]:
        assert lines == pytest.approx(-lines[::-1], abs=1e-9)


@settings(max_examples=40)
@given(st.lists(st.tuples(st.floats(0, 20), st.sampled_from([0.6, 1.0]), st.integers(1, 9)), min_size=1, max_size=4))
def test_mirrored_runs_give_mirrored_lines(wanted):
    runs = [Run(start + 0.0137, cell, count, padded=True) for start, cell, count in wanted]
    lines = inner_lines([*runs, *(replace(run, start=-run.stop) for run in runs)], [], 3.0)
    assert lines == pytest.approx(-lines[::-1], abs=1e-6)


def test_a_diagonal_staircase_lies_to_neither_side_of_its_wire():
    (wire,), grid = bare_wire([(1.8, 1.8, 5), (10.2, 10.2, 5)]).branches, even_grid(13)
    x, y, _ = Staircase.along(wire, grid).nodes.T
    assert np.mean(x - y) == 0


@pytest.mark.parametrize(("radius", "capacitance"), [(0.035, 11.907), (0.14, 16.228)])
def test_a_round_wire_holds_the_charge_of_a_solid_cylinder(radius, capacitance):
    """The capacitances over ε₀ are for a length of 10, from 360 rings on the side and ends, by the exact kernel."""
    stairs = Staircase(np.outer(np.arange(10), [0, 0, 1]), np.arange(10) + 0.5)
    wire = RoundWire(WireGraph(bare_wire([(0, 0, 0), (0, 0, 10)], radius), (stairs,)), (), 1e-9, ground=False)
    assert wire.charges(np.ones(len(wire.places[0]))).sum() == pytest.approx(capacitance, rel=1e-3)


def test_a_wire_that_starts_at_z_0_in_free_space_has_no_image():
    def factors(z):
        return mesh(setup_of(Dipole(length=0.5, wire_radius=0.002).scene(Layout.at([(0, 0, z)])))).permittivity.factors

    assert factors(0.25) == pytest.approx(factors(0.0), rel=2e-3)
