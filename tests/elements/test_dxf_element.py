"""A DXF drawing as an element: its stack of boards, its vias and ports, and its way through a run."""

import ezdxf
import numpy as np
import pytest
import shapely

from arraysmith import api
from arraysmith.api import Scene, Sheet, Wire
from arraysmith.pipeline.formats.dxf.drawing import read_drawing
from arraysmith.pipeline.formats.dxf.writing import write_dxf
from arraysmith.pipeline.report.content.drawings import scene_solid
from arraysmith.pipeline.report.content.plots import Patch
from arraysmith.pipeline.results.folder import read_results, write_results
from arraysmith.pipeline.stages.grid import is_flat
from arraysmith.pipeline.stages.step import Workers
from arraysmith.pipeline.stages.steps import run_steps
from arraysmith.pipeline.study.loader import load_study, study_from_tables
from arraysmith.solver.cached import CachedSolver

BAND = {"start": "4.8 GHz", "stop": "5.6 GHz", "points": 17, "patterns_at": ["5.2 GHz"]}
BOARD = {"permittivity": 2.2, "thickness": "2.4 mm"}
PAIR = {"kind": "linear", "count": 2, "spacing": "27 mm"}
AREA = 18 * 22 - 8 * 3


@pytest.fixture
def tables(tmp_path):
    """A patch drawn round (100, 50), with a hole, and a via at its centre."""
    document = ezdxf.new(units=4)
    space = document.modelspace()
    for layer, (x0, y0, x1, y1) in (
        ("TOP", (91, 39, 109, 61)),
        ("TOP", (96, 55, 104, 58)),
        ("SLOT", (99, 43, 101, 48)),
    ):
        space.add_lwpolyline([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], close=True, dxfattribs={"layer": layer})
    space.add_circle((100, 50), 0.5, dxfattribs={"layer": "VIAS"})
    document.saveas(tmp_path / "patch.dxf")
    element = {"kind": "dxf", "path": str(tmp_path / "patch.dxf"), "boards": [BOARD], "ground": "board"}
    element |= {"metal": [{"layer": "top"}], "vias": [{"layer": "vias"}]}
    return {"band": BAND, "element": element | {"ports": [{"x": "104 mm", "y": "50 mm", "radius": "0.6 mm"}]}}


def test_one_stack_and_one_ground_with_each_elements_slot_lie_under_the_array(tables):
    air = {"permittivity": 1, "thickness": "1 mm"}
    settings = {"element.boards": [BOARD, air, BOARD], "element.ground_face": 1, "element.ground_holes": "slot"}
    settings |= {"element.scale_x": 1.25, "element.ports.1.x": "96 mm", "element.board_size": ["80 mm", "40 mm"]}
    study = study_from_tables(tables | {"array": PAIR}, settings)
    scene = study.element.scene(study.given_layout())
    assert np.array([(*box.low, *box.high) for box in scene.dielectrics]) * 1e3 == pytest.approx(
        np.array([(-40, -20, 0, 40, 20, 2.4), (-40, -20, 3.4, 40, 20, 5.8)])
    )
    assert np.array([(sheet.z * 1e3, sheet.polygon.area * 1e6) for sheet in scene.sheets]) == pytest.approx(
        np.array([(5.8, 1.25 * AREA), (5.8, 1.25 * AREA), (2.4, 80 * 40 - 2 * 1.25 * 10)])
    )
    via, port = scene.wires[1], scene.ports[1]
    assert np.array([*via.points, port.start, port.stop]) * 1e3 == pytest.approx(
        np.array([(13.5, 0, 2.4), (13.5, 0, 5.8), (8.5, 0, 2.4), (8.5, 0, 5.8)]), abs=1e-5
    )
    assert (via.radius, port.radius) == pytest.approx((5e-4, 6e-4))


def test_only_metal_in_one_plane_halves_the_aperture_limit(tables):
    assert not is_flat(study_from_tables(tables).element.scene())
    assert is_flat(load_study("spiral-5x5").element.scene())


def test_the_drawing_of_a_stack_tells_its_ground_from_its_lower_patch(tables):
    settings = {"element.boards": [BOARD, BOARD], "element.metal": [{"layer": "top", "face": n} for n in (1, 2)]}
    scene = study_from_tables(tables, settings | {"element.ports.1.face": 1}).element.scene()
    drawn = {one.label: one.outlines[0][0, 2] for one in scene_solid("", scene).layers if isinstance(one, Patch)}
    assert drawn == pytest.approx({"Plate": 0, "Lower metal": 2.4, "Metal": 4.8})


def test_neighbours_need_only_clear_the_outline_and_tuning_starts_from_the_study(tables):
    tune = {"minimize": "reflection", "vary": {"ports.1.x": ["102 mm", "107 mm"]}}
    study = study_from_tables(tables | {"array": PAIR | {"spacing": "19 mm"}, "tune": tune})
    assert study.tune.ranges(study)[0].start(study.element) == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"array": PAIR | {"spacing": "17 mm"}}, "elements 1 and 2 overlap"),
        ({"element.ports.1.y": "56 mm", "element.ports.1.x": "100 mm"}, r"port 1 at \(100, 56\) mm must touch metal"),
        ({"element.unit": "in"}, r"port 1 at .* lies from \(91, 39\) in to"),
        ({"band": {"start": "4 MHz", "stop": "5 MHz"}}, "element.unit: the drawing spans"),
        ({"element.vias.1.layer": "slot"}, r'layer "slot", at \(100, 45.5\) mm: a via must be one circle'),
        ({"element.metal.1.face": 2}, "element.metal: .*faces 0 to 1"),
        ({"element.metal.1.face": 0}, "lies in the ground plane"),
        ({"element.ground": "none"}, "on face 0, which has no metal"),
        ({"element.ports.1.radius": None}, "give it a radius"),
        ({"element.ports.2.x": "1 mm"}, "name one of its 1 items"),
        ({"array": PAIR, "element.board_size": ["30 mm", "30 mm"]}, "element.board_size: must be at least 45 mm"),
    ],
)
def test_an_element_that_cannot_be_built_is_refused_before_any_solve(tables, settings, message):
    with pytest.raises(api.InputError, match=message):
        study_from_tables(tables, settings)


def test_the_bundled_drawing_is_written_again_by_export(tmp_path):
    api.export("patch-sheen", tmp_path / "copy.dxf")
    copy = load_study("patch-sheen", {"element.path": str(tmp_path / "copy.dxf")})
    (ours,), (theirs,) = (study.element.shape().sheets for study in (copy, load_study("patch-sheen")))
    assert ours.polygon.symmetric_difference(theirs.polygon).area < 1e-9
    assert ours.polygon.area * 1e6 == pytest.approx(12.45 * 16 + 2.46 * 5, rel=1e-4)


def test_a_blind_via_is_exported_on_a_layer_of_its_own_and_the_heights_are_given(tmp_path):
    sheets = [Sheet(((0, 0), (0.01, 0), (0.01, 0.01)), z) for z in (0, 0.001, 0.003)]
    vias = [Wire([(x, 0.001, z), (x, 0.001, 0)], 2e-4) for x, z in ((0.004, 0.001), (0.008, 0.003))]
    (note,) = write_dxf(Scene(sheets=tuple(sheets), wires=tuple(vias)), tmp_path / "a.dxf")
    assert note.endswith("METAL_3 at z = 0 mm; VIAS from z = 0 to 3 mm; VIAS_2 from z = 0 to 1 mm.")
    found = [via.centroid.x for name in ("VIAS", "VIAS_2") for via in read_drawing(tmp_path / "a.dxf").areas(name)]
    assert found == pytest.approx([0.008, 0.004])


def test_a_drawn_array_goes_through_every_step_and_opens_without_its_drawing(tables, tmp_path):
    steps = {"array": PAIR, "scan": {"theta": ["0 deg", "0 deg"]}, "coupling": {}, "beam": {}, "verify": {}}
    study = study_from_tables(tables | steps | {"solver": {"accuracy": "draft"}})
    write_results(run_steps(study, Workers(CachedSolver())), tmp_path / "out")
    (tmp_path / "patch.dxf").unlink()
    summary = read_results(tmp_path / "out").summary
    (solved,), (embedded,) = summary["verification"], [r for r in summary["prediction"] if r["source"] == "embedded"]
    assert solved["realized_gain_dbi"] == pytest.approx(embedded["realized_gain_dbi"], abs=0.05)
    assert (solved["co_polar"], solved["co_polar_dbi"]) == ("x", pytest.approx(solved["gain_dbi"], abs=0.1))
    api.export(tmp_path / "out", tmp_path / "array.dxf")
    drawing = read_drawing(tmp_path / "array.dxf")
    assert shapely.area(drawing.areas("METAL")) * 1e6 == pytest.approx([AREA, AREA], rel=1e-4)
    assert sorted(via.centroid.x for via in drawing.areas("VIAS")) == pytest.approx([-0.0135, 0.0135])
