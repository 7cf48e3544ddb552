"""One element by the moment method, against closed forms, NEC-2 and an independent code's values."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.special import ellipk

from arraysmith.geometries.elements.dipole import Dipole
from arraysmith.geometries.errors import InputError
from arraysmith.geometries.scene import Dielectric, Load, Port, Scene, Sheet, Wall, Wire
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, Periodic, Setup, SolveJob
from arraysmith.solver.layers import Layers
from arraysmith.solver.moments.finite import FiniteArray, MeshedArray
from arraysmith.solver.moments.integrals import Triangles, mean_inverse_distance
from arraysmith.solver.moments.kernels import SmoothTables, Split
from arraysmith.solver.registry import cache_key


def flat_dipole(**keys):
    return Dipole(**{"length": 0.47, "wire_radius": 0.001, "tilt": math.pi / 2} | keys)


def both_solvers(scene, frequencies):
    job = SolveJob(Setup(scene, frequencies, frequencies), Drive.one_port(0, len(scene.ports)))
    return CachedSolver()([replace(job, backend=name) for name in ("moments", "nec2")])


def test_mean_inverse_distance_over_an_equilateral_triangle_is_4_ln_3_over_its_side():
    triangle = Triangles(np.array([[[0, 0], [1, 0], [0.5, math.sqrt(0.75)]]]))
    only = np.zeros(1, dtype=int)
    assert mean_inverse_distance(triangle, triangle, only, only, 0.0) == pytest.approx(4 * math.log(3), rel=5e-3)


@pytest.mark.parametrize("ground", [None, 0.3])
def test_sommerfeld_integrals_over_a_board_of_air_give_the_closed_form(ground):
    plain, board = Split(Layers(ground_depth=ground), 20.0), Split(Layers(0.2, 1.0, 0.0, ground), 20.0)
    exact, integrated = (SmoothTables(split, 7.0, 3.0).at(5.0) for split in (plain, board))
    assert np.abs(integrated - exact)[:, 24:].max() < 1e-4 * np.abs(exact).max()


@pytest.mark.parametrize("height", [None, 0.2])
def test_a_horizontal_dipole_is_its_equivalent_strip(kit, height):
    frequencies = tuple(kit.ONE_METRE * np.array([0.8, 1.0, 1.2]))
    moments, nec2 = both_solvers(flat_dipole(height=height, rotation=0.4).scene(), frequencies)
    theta, phi = np.radians([0, 30, 60, 80]), np.radians([0, 20, 100, 250])
    assert np.abs(moments.reflected - nec2.reflected).max() < 0.04
    assert np.abs(moments.far_field(theta, phi) - nec2.far_field(theta, phi)).max() < 0.4  # of 7 to 13 V
    assert all(check.passed for check in moments.checks)
    assert "openEMS" not in moments.solver_version


def test_inductors_and_capacitors_load_a_dipole_as_in_nec2(kit):
    points = tuple((x, 0.0, 0.0) for x in (-0.24, -0.13, -0.11, -0.01, 0.01, 0.11, 0.13, 0.24))
    loads = Load(points[1], points[2], 20.0, inductance=30e-9), Load(points[5], points[6], 0.0, capacitance=1e-12)
    scene = Scene(wires=(Wire(points, 0.0005),), ports=(Port(points[3], points[4], 73.0),), loads=loads)
    moments, nec2 = both_solvers(scene, (kit.ONE_METRE,))
    bare = kit.solve(replace(scene, loads=()), kit.ONE_METRE)
    assert abs(moments.reflected - nec2.reflected) < 0.05 < 0.2 < abs(moments.reflected - bare.reflected)
    assert moments.load_power == pytest.approx(nec2.load_power, rel=0.06)


def test_a_sheet_with_a_hole_scatters_as_the_same_loop_of_wire_does_in_nec2(kit):
    def square(half):
        return tuple((x * half, 0.22 + y * half) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1)))

    dipole, frequencies = flat_dipole().scene(), (kit.ONE_METRE,)
    path = tuple((x, y, 0.0) for x, y in square(0.135))
    _, nec2 = both_solvers(replace(dipole, wires=(*dipole.wires, Wire((*path, path[0]), 0.001))), frequencies)
    ring, plate = (
        kit.solve(replace(dipole, sheets=(Sheet(square(0.137), holes=holes),)), frequencies)
        for holes in ((square(0.133),), ())
    )
    assert abs(ring.reflected - nec2.reflected) < 0.04 < 0.2 < abs(ring.reflected - plate.reflected)


@pytest.mark.parametrize("seed", range(3))
def test_triangles_cover_a_sheet_and_leave_its_holes_open(kit, seed):
    rng = np.random.default_rng(seed)
    holes = [
        shapely.Point(x, rng.uniform(-0.05, 0.05)).buffer(rng.uniform(0.005, 0.04), quad_segs=int(rng.integers(1, 9)))
        for x in (0.07, 0.16, 0.25)
    ]
    arms = kit.strip(0.6, 0.2, 0.02)
    pierced = replace(arms.sheets[0], holes=tuple(tuple(hole.exterior.coords) for hole in holes))
    plain, mesh = (
        MeshedArray.of(replace(arms, sheets=(sheet, arms.sheets[1])), kit.ONE_METRE).meshes[0]
        for sheet in (arms.sheets[0], pierced)
    )
    removed = Triangles(plain.corners).areas.sum() - Triangles(mesh.corners).areas.sum()
    assert removed == pytest.approx(shapely.area(holes).sum(), rel=0.03)
    assert not shapely.contains_xy(shapely.union_all(holes), *mesh.centroids.T).any()


def test_coplanar_strips_on_a_thick_board_have_the_impedance_and_speed_of_the_conformal_map():
    length, inner, outer, permittivity, frequency = 0.1, 0.0005, 0.0025, 4.0, 2e8
    sheets = tuple(Sheet(((0, s * inner), (length, s * inner), (length, s * outer), (0, s * outer))) for s in (1, -1))
    port = Port((0.0006, -inner, 0.0), (0.0006, inner, 0.0), 100.0)
    short = Load((length - 0.0006, -inner, 0.0), (length - 0.0006, inner, 0.0), 0.0)
    board = Dielectric((-1, -1, -0.03), (1, 1, 0), permittivity)
    impedances = []
    for loads in ((), (short,)):
        scene = Scene(sheets=sheets, ports=(port,), loads=loads, dielectrics=(board,))
        array = FiniteArray(MeshedArray.of(scene, frequency, "fine"))
        reflection = array.scattering(array.solve(frequency).through)[0, 0]
        impedances.append(100 * (1 + reflection) / (1 - reflection))
    index, modulus = math.sqrt((permittivity + 1) / 2), (inner / outer) ** 2
    assert abs(np.sqrt(np.prod(impedances))) == pytest.approx(
        376.73 * ellipk(modulus) / ellipk(1 - modulus) / index, 0.02
    )
    phase = math.atan(math.sqrt(abs(impedances[1] / impedances[0])))
    assert phase == pytest.approx(2 * math.pi * frequency * index * length / 299792458, rel=0.02)


def test_the_lone_spiral_has_the_independent_codes_impedance(kit):
    spiral = kit.spiral()
    array, waves = FiniteArray(MeshedArray.of(spiral.scene(), 5e9)), spiral.mode_weights(1)
    s, impedance = array.scattering(array.solve(2e9).through), 637 + 322j
    assert abs(waves.conj() @ s @ waves - (impedance - 145) / (impedance + 145)) < 0.02


def test_the_reduced_sweep_equals_full_solves(kit):
    array = FiniteArray(MeshedArray.of(flat_dipole(height=0.3).scene(), 3 * kit.ONE_METRE))
    frequencies = np.linspace(0.3, 3, 60) * kit.ONE_METRE
    sweep = array.sweep(frequencies)
    for index in (3, 17, 41):
        full = array.solve(frequencies[index]).through
        assert np.abs(sweep.s[index] - array.scattering(full)).max() < 1e-3


def test_a_setup_may_ask_for_no_patterns(kit):
    setup = Setup(kit.strip(0.47, 0.004, 0.02), (kit.ONE_METRE,), ())
    (solution,) = CachedSolver()([SolveJob(setup, Drive.one_port(0, 1), backend="moments")])
    assert solution.active_impedance().real == pytest.approx(73, rel=0.05)


def test_a_mesh_that_is_far_too_coarse_is_not_trusted(kit):
    solution = kit.solve(kit.strip(12, 0.02, 0.02, impedance=200.0), kit.ONE_METRE, cell_size=0.3)
    assert {"mesh_change", "power_balance"} & {check.name for check in solution.checks if not check.passed}


FLOOR = Sheet(((-1, -1), (1, -1), (1, 1)), -0.1)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"walls": (Wall(((0, 1), (1, 1)), -1, 0),)}, "walls"),
        ({"wires": flat_dipole(tilt=1.0).scene().wires}, "not horizontal"),
        ({"sheets": (FLOOR,)}, "leaves the metal's plane"),
        ({"dielectrics": (Dielectric((-1, -1, -0.1), (1, 1, 0.1), 2.0),)}, "top is not"),
        ({"dielectrics": (Dielectric((0, -1, -0.1), (1, 1, 0), 2.0),)}, "only part"),
        ({"infinite_ground": True}, "on or under the ground"),
        ({"loads": (Load((0.1, 0.005, 0), (0.1, 0.1, 0), 5.0),)}, "touches neither metal"),
        ({"loads": (Load((0.1, 0, 0), (0.15, 0, 0), 5.0),)}, "exactly one gap"),
        ({"loads": (Load((-0.005, 0, 0), (0.005, 0, 0), 5.0),)}, "overlaps another"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name_before_any_solve(kit, change, name):
    setup = Setup(replace(kit.strip(0.5, 0.01, 0.01), **change), (3e8,), (3e8,))
    with pytest.raises(InputError, match=name):
        cache_key(SolveJob(setup, Drive.one_port(0, 1), backend="moments"))


def test_no_other_solver_takes_a_periodic_cell(kit):
    setup = Setup(kit.strip(0.5, 0.01, 0.01), (3e8,), (3e8,), periodic=Periodic(((1, 0), (0, 1))))
    with pytest.raises(InputError, match="Only the moment method"):
        SolveJob(setup, Drive.one_port(0, 1))
