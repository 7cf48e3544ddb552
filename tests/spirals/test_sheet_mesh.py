import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from arraysmith.geometries.elements.spiral.spiral import Spiral
from arraysmith.geometries.errors import InputError
from arraysmith.geometries.grid import grid
from arraysmith.geometries.layout import Layout
from arraysmith.geometries.rings import Ring, joined, ring_layout
from arraysmith.solver.job import Setup
from arraysmith.solver.openems.mesh.grid import build_grid
from arraysmith.solver.openems.mesh.sheets.cover import cover
from arraysmith.solver.openems.mesh.sheets.edges import mesh_sheets, sheet_cell_size
from arraysmith.solver.openems.mesh.sheets.plane import Plane


def spiral(**keys):
    return Spiral(**{"turns": 2, "radius": 0.024} | keys)


def meshed(scene, accuracy="draft", cell=None):
    lattice = build_grid(Setup(scene, (1e9, 5e9), (), accuracy, cell))
    return lattice, mesh_sheets(scene, lattice, 0.06)


def ends_of(edges):
    return edges[:, 1:], edges[:, 1:] + np.eye(3, dtype=int)[edges[:, 0]]


def terminal_pieces(lattice, sheets):
    """Return which connected piece of the metal each port's negative and positive node is on."""
    ends = [np.ravel_multi_index(nodes.T, lattice.shape) for nodes in ends_of(sheets.metal)]
    count = int(np.prod(lattice.shape))
    pieces = connected_components(coo_array((np.ones(len(ends[0])), ends), shape=(count, count)), directed=False)[1]
    gaps = [sheets.ports[index] for index in sorted(sheets.ports)]
    nodes = [np.vstack(ends_of(gap.edges))[:: gap.signs[0]] for gap in gaps]
    return np.array([pieces[np.ravel_multi_index(pair.T, lattice.shape)] for pair in nodes]).T


@pytest.mark.parametrize("seed", range(3))
def test_cover_agrees_with_shapely(seed):
    random = np.random.default_rng(seed)
    shape = shapely.LineString(random.uniform(2, 8, (6, 2))).buffer(0.37)
    x, y = np.sort(np.append(random.uniform(0, 10, (2, 14)), [[0, 10]] * 2, axis=1))
    found = cover(shape, x, y)
    x0, y0, x1, y1 = np.broadcast_arrays(x[:-1, None], y[:-1], x[1:, None], y[1:])
    faces = shapely.box(x0, y0, x1, y1)
    assert np.array_equal(found.inside, shapely.contains_xy(shape, x[:, None], y))
    assert found.free[:-1, :-1] == pytest.approx(shapely.area(faces - shape) / shapely.area(faces), abs=1e-9)
    assert found.perimeter[:-1, :-1] == pytest.approx(shapely.length(faces & shape.boundary), abs=1e-9)
    for edges, far in zip(found.edges, ([x1, y0], [x0, y1]), strict=True):
        lines = shapely.linestrings(np.transpose([[x0, y0], far], (2, 3, 0, 1)))
        assert edges.free[:-1, :-1] == pytest.approx(shapely.length(lines - shape) / shapely.length(lines), abs=1e-9)


@settings(max_examples=15)
@given(
    st.sampled_from([2, 3, 4, 6]),
    st.floats(0.8, 3),
    st.floats(0.25, 0.93),
    st.floats(0, 6.3),
    st.tuples(st.floats(-2e-3, 2e-3), st.floats(-2e-3, 2e-3)),
    st.sampled_from(["draft", "standard"]),
)
def test_any_spiral_anywhere_meshes_with_each_arm_whole_and_on_its_own_port(
    arms, turns, fill, rotation, place, accuracy
):
    scene = spiral(arms=arms, turns=turns, fill=fill).scene(Layout.at([place], rotation))
    lattice, sheets = meshed(scene, accuracy)
    centres, arm_pieces = terminal_pieces(lattice, sheets)
    assert len(set(centres)) == 1
    assert len({*centres, *arm_pieces}) == arms + 1
    assert all(check.passed for check in sheets.checks)
    assert np.linalg.norm(lattice.coordinates(sheets.metal[:, 1:])[:, :2] - place, axis=1).max() > 0.021


@pytest.mark.parametrize(("fill", "connected", "pieces"), [(0.5, True, 24), (0.9, True, 24), (0.9, False, 36)])
def test_joined_arms_touch_on_the_mesh_and_no_others_do(fill, connected, pieces):
    centres, arms = terminal_pieces(*meshed(spiral(fill=fill).scene(grid(3, 3, 0.048, connected=connected))))
    assert (len(set(centres)), len(set(arms)), len({*centres, *arms})) == (9, pieces, 9 + pieces)


@pytest.mark.parametrize(("arms", "spacing", "pieces"), [(3, 0.056, 12 - 4), (6, 0.048, 24 - 5)])
def test_triangular_grid_keeps_its_joints_on_the_mesh(arms, spacing, pieces):
    scene = spiral(arms=arms, turns=1).scene(grid(2, 2, spacing, "triangular", connected=True))
    centres, arm_pieces = terminal_pieces(*meshed(scene))
    assert (len(set(arm_pieces)), len({*centres, *arm_pieces})) == (pieces, 4 + pieces)


def test_waves_rings_mesh_with_every_arm_of_both_sizes_whole():
    element = spiral(arms=2, turns=1, radius=0.0159, backing={"kind": "cavity", "depth": 0.015})
    large = replace(ring_layout([Ring(0.0724, 6)], dual=True), connected=True)
    scene = element.scene(joined(large, ring_layout([Ring(0.0724 / 3.5, 6)], dual=True, scale=1 / 3.5)))
    lattice, sheets = meshed(scene)
    assert len(set(terminal_pieces(lattice, sheets).ravel())) == 3 * 24
    assert len(sheets.loads) == 24


@pytest.mark.parametrize(
    ("element", "layout", "cell"),
    [
        (spiral(), grid(3, 3, 0.048, connected=True), None),
        (spiral(fill=0.9), grid(2, 2, 0.048, connected=True), 0.048 / 37),
        (spiral(resistors=[{"at": 0.6, "resistance": 9}], backing={"kind": "cavity", "depth": 0.01}), None, None),
    ],
)
def test_mesh_has_the_fourfold_symmetry_of_its_scene(element, layout, cell):
    lattice, sheets = meshed(element.scene(layout), cell=cell)
    gaps = [*sheets.ports.values(), *sheets.loads.values()]
    for edges, values in (
        (sheets.metal, np.zeros(len(sheets.metal))),
        (np.vstack([gap.edges for gap in gaps]), np.array([gap.resistance for gap in gaps])),
        (sheets.permittivity.places, sheets.permittivity.factors),
    ):
        x, y, z = (sum(map(lattice.coordinates, ends_of(edges))) * 1e6).round().T
        own, rotated = (dict(zip(zip(*axes, strict=True), values, strict=True)) for axes in ((x, y, z), (-y, x, z)))
        assert own == pytest.approx(rotated, rel=1e-4)


def test_elements_of_a_grid_all_stand_on_nodes():
    lattice, _ = meshed(spiral().scene(grid(3, 3, 0.0531, connected=True)))
    assert np.abs(lattice.lines[0] - 0.0531).min() < 1e-9


def test_cell_follows_the_strips_and_then_the_slots():
    assert sheet_cell_size(spiral().scene(), "standard") == pytest.approx(1.5e-3 / 1.45, rel=0.03)
    assert sheet_cell_size(spiral(fill=0.95).scene(), "standard") == pytest.approx(0.15e-3 / 0.29, rel=0.03)


def test_mesh_that_breaks_an_arm_is_refused():
    with pytest.raises(InputError, match=r"the mesh (breaks|loses|has no room).* mm\. Use a finer mesh") as caught:
        meshed(spiral().scene(), cell=2.2e-3)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_mesh_that_shorts_a_gap_is_refused():
    lines = np.arange(8.0)
    plane = Plane.of([shapely.box(0.5, 0.5, 3.4, 6.5), shapely.box(3.41, 0.5, 6.5, 6.5)], lines, lines)
    plane.verify()
    plane.join((3, 2), (4, 2))
    with pytest.raises(InputError, match="shorts a gap"):
        plane.verify()


def test_slot_too_narrow_for_the_model_fails_a_check():
    _, sheets = meshed(spiral(fill=0.97).scene(), cell=1.2e-3)
    assert [check.name for check in sheets.checks if not check.passed] == ["slot_cells"]


def test_ring_has_every_load_and_a_cavity_floor_sealed_to_its_walls():
    element = spiral(arms=2, radius=0.0159, backing={"kind": "cavity", "depth": 0.015})
    lattice, sheets = meshed(element.scene(replace(ring_layout([Ring(0.0724, 6, 0.2)], dual=True), connected=True)))
    assert sorted(gap.resistance for gap in sheets.loads.values()) == [0.16] * 6 + [223] * 6
    assert len(set(terminal_pieces(lattice, sheets).ravel())) == 36
    edges = np.zeros((3, *lattice.shape), dtype=bool)
    edges[tuple(sheets.metal.T)] = True
    floor = np.abs(lattice.lines[2] + 0.015).argmin()
    along_x, along_y = edges[:2, :, :, floor]
    closed = along_x & np.roll(along_x, -1, 1) & along_y & np.roll(along_y, -1, 0)
    # One cell up, the walls part the faces into the middle, the trough and the outside.
    picture = np.ones((2 * lattice.shape[0], 2 * lattice.shape[1]), dtype=bool)
    picture[::2, ::2], picture[1::2, ::2], picture[::2, 1::2] = False, *~edges[:2, :, :, floor + 1]
    regions = ndimage.label(picture)[0][1::2, 1::2]
    assert regions.max() == 3
    assert closed[regions == regions[tuple(lattice.nearest_nodes(np.array([[0.0724, 0, 0]]))[0, :2])]].all()


@pytest.mark.parametrize(("accuracy", "most"), [("standard", 0.014), ("fine", 0.007)])
def test_cells_that_grow_away_from_a_sheet_add_less_charge_on_the_finer_mesh(accuracy, most):
    """A static wave along the sheet sees a ladder of cells, whose charge is in closed form if they are even."""
    z = build_grid(Setup(Spiral(turns=2, radius=24e-3).scene(), (2e9, 5e9), (), accuracy)).lines[2]
    cells, wavenumbers = np.diff(z[z >= 0]), 2 * np.pi / np.array([24e-3, 12e-3, 6e-3, 3e-3])
    charge = wavenumbers
    for cell, dual in zip(cells[::-1], ((cells + np.append(0, cells[:-1])) / 2)[::-1], strict=True):
        charge = wavenumbers**2 * dual + 1 / (cell + 1 / charge)
    assert charge == pytest.approx(wavenumbers * np.hypot(1, wavenumbers * cells[0] / 2), rel=most)
