"""Finite arrays on macro basis functions, against NEC-2 and against the same metal solved as one piece."""

import math
from dataclasses import replace

import numpy as np
import pytest

from arraysmith.geometries.elements.dipole import Dipole
from arraysmith.geometries.grid import grid
from arraysmith.geometries.layout import Layout
from arraysmith.geometries.scene import Dielectric, Placement, merge
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, Setup, SolveJob
from arraysmith.solver.moments.finite import FiniteArray, MeshedArray


def scattering(scene, frequencies, accuracy="draft", **options):
    array = FiniteArray(MeshedArray.of(scene, frequencies[-1], accuracy, **options))
    return array.sweep(np.array(frequencies)).s


def as_one_element(scene):
    return replace(scene, ports=tuple(replace(port, element=0) for port in scene.ports))


def test_scattered_and_rotated_dipoles_couple_as_in_nec2(kit):
    rng = np.random.default_rng(3)
    layout = Layout.at(grid(3, 2, 0.62).positions[:, :2] + rng.uniform(-0.05, 0.05, (6, 2)), rng.uniform(0, 6, 6))
    scene = Dipole(length=0.47, wire_radius=0.001, tilt=math.pi / 2, height=0.25).scene(layout)
    setup = Setup(scene, (kit.ONE_METRE,), (kit.ONE_METRE,))
    moments, nec2 = CachedSolver()(
        [SolveJob(setup, Drive.one_port(1, 6), backend=name) for name in ("moments", "nec2")]
    )
    theta, phi = np.radians([0, 25, 50, 70]), np.radians([0, 40, 170, 300])
    assert np.abs(np.delete(moments.reflected - nec2.reflected, 1)).max() < 0.004
    assert np.abs(moments.far_field(theta, phi) - nec2.far_field(theta, phi)).max() < 0.4
    assert all(check.passed for check in moments.checks)
    assert len(MeshedArray.of(scene, kit.ONE_METRE).meshes) == 1


def test_joined_strips_in_blocks_equal_the_same_metal_in_one_piece(kit):
    board = (Dielectric((-9, -9, -0.02), (9, 9, 0), 3.0, 0.01),)
    strip = kit.strip(0.32, 0.01, 0.03, impedance=200.0)
    parts = (strip.placed(Placement((x, y, 0.0)), index) for index, (x, y, _) in enumerate(grid(3, 1, 0.3).positions))
    scene, frequencies = replace(merge(parts), dielectrics=board), np.linspace(0.3, 1, 15) * kit.ONE_METRE
    blocks = scattering(scene, frequencies, cell_size=0.014)
    whole = scattering(as_one_element(scene), frequencies[[3, 10]], cell_size=0.014)
    assert np.abs(blocks[[3, 10]] - whole).max() < 0.003


def test_joined_spirals_in_blocks_equal_the_same_metal_in_one_piece(kit):
    scene = kit.spiral(turns=0.75).scene(grid(2, 2, 0.048, connected=True))
    blocks, whole = (scattering(each, [3e9], coarser=True) for each in (scene, as_one_element(scene)))
    assert np.abs(blocks - whole).max() < 0.02
    assert len(MeshedArray.of(scene, 3e9, "draft").meshes) == 1


def test_a_thin_board_in_air_takes_no_power_but_for_a_weak_surface_wave(kit):
    scene = kit.strip(0.4, 0.01, 0.01, dielectrics=(Dielectric((-1, -1, -0.002), (1, 1, 0), 3.0),))
    solution = kit.solve(scene, kit.ONE_METRE)
    # The TE0 wave takes (3π/4)·k·h·(εr − 1) / 2 of a short dipole's power, about 3%.
    share = solution.dielectric_power / solution.radiated_power
    assert share == pytest.approx(3 * math.pi / 8 * 2 * math.pi * 0.002 * 2, abs=0.006)
