"""DXF drawings as CAD programs write them, against areas in closed form."""

import math
import random

import ezdxf
import numpy as np
import pytest
import shapely
from shapely import affinity

from arraysmith import api
from arraysmith.pipeline.formats.dxf.drawing import read_drawing

TOP = {"layer": "Top"}
SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


@pytest.fixture
def drawn(tmp_path):
    """Returns what `draw` puts on the layer TOP, as one shape in millimetres."""

    def drawn(draw, version="R2010", fmt="asc", units=4, unit=None):
        document = ezdxf.new(version)
        document.header["$INSUNITS"] = units
        draw(document.modelspace())
        document.saveas(tmp_path / "a.dxf", fmt=fmt)
        return area_of(tmp_path / "a.dxf", unit)

    return drawn


def area_of(path, unit=None):
    return affinity.scale(shapely.MultiPolygon(read_drawing(path, unit).areas("TOP")), 1e3, 1e3, origin=(0, 0))


def outline(space, points, **attributes):
    return space.add_lwpolyline(points, format="xyb", close=True, dxfattribs=TOP | attributes)


def lines(space, points):
    for start, stop in zip(points, [*points[1:], points[0]], strict=True):
        space.add_line(start, stop, dxfattribs=TOP)


def hatch(space, *rings, style=0):
    entity = space.add_hatch(dxfattribs=TOP | {"hatch_style": style})
    for ring in rings:
        entity.paths.add_polyline_path(ring)
    entity.dxf.hatch_style = style
    return entity


def box(low, high):
    return [(low, low), (high, low), (high, high), (low, high)]


def rounded_end(space):
    lines = [((0, 0), (10, 0)), ((0, 10), (10, 10.001)), ((0, 0), (0, 10)), ((0, 10), (0, 0))]
    for start, stop in lines:
        space.add_line(start, stop, dxfattribs=TOP)
    space.add_arc((10, 5), 5, 270, 90, dxfattribs=TOP)


def hatch_of_edges(space):
    path = space.add_hatch(dxfattribs=TOP).paths.add_edge_path()
    path.add_line((0, -4), (0, 4))
    path.add_arc((0, 0), 4, -90, 90, ccw=False)


def hatch_with_its_boundary(space):
    hatch(space, box(0, 10), [(3, 5, 1), (7, 5, 1)])
    space.add_circle((5, 5), 2, dxfattribs=TOP)


def rational_circle(space):
    points = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    knots = [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]
    space.add_rational_spline(5 * np.array(points), [1, 0.5**0.5] * 4 + [1], 2, knots, dxfattribs=TOP)


def fitted_circle(space):
    angles = np.linspace(0, 2 * math.pi, 41)
    space.add_spline(np.column_stack([5 * np.cos(angles), 5 * np.sin(angles), 0 * angles]), dxfattribs=TOP)


def track(space, points, **options):
    space.add_lwpolyline(points, format="xyseb", dxfattribs=TOP | options.pop("dxf", {}), **options)


KEYHOLE = [(0, 0), (10, 0), (10, 10), (0, 10), (0, 5), (4, 5), (4, 6), (6, 6), (6, 4), (4, 4), (4, 5), (0, 5)]
# Each is a drawing, its area, and the x of its centroid.
SHAPES = {
    "bulge": (lambda s: outline(s, [(0, -3, 1), (0, 3, 0)]), 4.5 * math.pi, 4 / math.pi),
    "clockwise bulge": (lambda s: outline(s, [(0, -3, -1), (0, 3, 0)]), 4.5 * math.pi, -4 / math.pi),
    "mirrored bulge": (
        lambda s: outline(s, [(1, -3, 1), (1, 3)], extrusion=(0, 0, -1)),
        4.5 * math.pi,
        -1 - 4 / math.pi,
    ),
    "mirrored circle": (lambda s: s.add_circle((7, 1), 2, dxfattribs=TOP | {"extrusion": (0, 0, -1)}), 4 * math.pi, -7),
    "loose lines": (rounded_end, 100 + 12.5 * math.pi, (500 + 125 * math.pi + 250 / 3) / (100 + 12.5 * math.pi)),
    "old polyline": (lambda s: s.add_polyline2d(SQUARE, close=True, dxfattribs=TOP), 100, 5),
    "3D polyline": (lambda s: s.add_polyline3d([(*p, 2) for p in SQUARE], close=True, dxfattribs=TOP), 100, 5),
    "ellipse": (lambda s: s.add_ellipse((2, 0), (3, 4), 0.4, dxfattribs=TOP), 10 * math.pi, 2),
    "rational spline": (rational_circle, 25 * math.pi, 0),
    "spline through points": (fitted_circle, 25 * math.pi, 0),
    "solid": (lambda s: s.add_solid([(0, 0), (4, 0), (0, 2), (4, 2)], dxfattribs=TOP), 8, 2),
    "hatch with islands": (lambda s: hatch(s, box(0, 10), box(2, 8), box(4, 6)), 68, 5),
    "outer hatch": (lambda s: hatch(s, box(0, 10), box(2, 8), box(4, 6), style=1), 64, 5),
    "hatch of edges": (hatch_of_edges, 8 * math.pi, 16 / 3 / math.pi),
    "hatch with its boundary": (hatch_with_its_boundary, 100 - 4 * math.pi, 5),
    "mitred track": (lambda s: track(s, [(0, 0), (10, 0), (10, 10)], dxf={"const_width": 2}), 40, 301 / 40),
    "taper": (lambda s: track(s, [(0, 0, 4, 0), (9, 0)]), 18, 3),
    "donut": (lambda s: track(s, [(-4, 0, 2, 2, 1), (4, 0, 2, 2, 1)], close=True), 16 * math.pi, 0),
    "filled donut": (lambda s: track(s, [(-1, 0, 2, 2, 1), (1, 0, 2, 2, 1)], close=True), 4 * math.pi, 0),
    "nested": (lambda s: [outline(s, box(*ends)) for ends in ((4, 6), (0, 10), (2, 8), (0, 10))], 68, 5),
    "overlapping": (lambda s: [outline(s, box(0, 10)), lines(s, box(5, 15))], 175, 7.5),
    "keyhole": (lambda s: outline(s, KEYHOLE), 96, 5),
    "hidden and other layers": (
        lambda s: [outline(s, SQUARE), outline(s, box(2, 8), invisible=1), s.add_text("A"), s.add_line((0, 0), (1, 1))],
        100,
        5,
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_each_kind_of_entity_has_its_area_and_its_place(drawn, name):
    draw, area, middle = SHAPES[name]
    found = drawn(draw)
    assert (found.area, found.centroid.x) == (pytest.approx(area, rel=1e-3), pytest.approx(middle, abs=2e-3))
    assert len(found.geoms) == 1 + (name in ("nested", "hatch with islands"))


@pytest.mark.parametrize(("version", "fmt", "units", "side"), [("R2018", "bin", 1, 254), ("R2000", "asc", 5, 100)])
def test_the_stated_unit_is_used_in_any_release(drawn, version, fmt, units, side):
    assert drawn(lambda space: lines(space, SQUARE), version, fmt, units).area == pytest.approx(side**2)


def test_a_drawing_with_no_unit_asks_for_one(drawn, tmp_path):
    with pytest.raises(api.InputError, match=r"states no unit.*element\.unit"):
        drawn(lambda space: lines(space, SQUARE), units=0)
    assert drawn(lambda space: lines(space, SQUARE), units=0, unit="mil").area == pytest.approx(0.254**2)
    (tmp_path / "bare.dxf").write_text(
        "0\nSECTION\n2\nENTITIES\n0\nCIRCLE\n8\nTOP\n10\n0\n20\n0\n40\n1\n0\nENDSEC\n0\nEOF"
    )
    with pytest.raises(api.InputError, match="states no unit"):
        area_of(tmp_path / "bare.dxf")
    assert area_of(tmp_path / "bare.dxf", "cm").area == pytest.approx(100 * math.pi, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_outline_in_nested_blocks_lands_where_its_inserts_put_it(drawn, seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(2, 5, 7) * np.exp(2j * np.pi * (np.arange(7) + rng.uniform(0, 0.9, 7)) / 7)
    points = list(zip(corners.real, corners.imag, strict=True))
    scales = rng.uniform(0.5, 2, (3, 2)) * rng.choice([-1, 1], (3, 2))
    moves = list(
        zip(rng.uniform(-9, 9, (3, 2, 2)), scales, rng.uniform(0, 360, 3), rng.choice([-1, 1], 3), strict=True)
    )
    expected = shapely.Polygon(points).difference(shapely.Point(0, 0).buffer(0.5, 64))
    for (base, at), scale, rotation, side in moves:
        expected = affinity.scale(affinity.translate(expected, *-base), *scale, origin=(0, 0))
        expected = affinity.translate(affinity.rotate(expected, rotation, origin=(0, 0)), *at)
        expected = affinity.scale(expected, side, 1, origin=(0, 0))

    def draw(space):
        blocks = [*(space.doc.blocks.new(f"B{n}", tuple(move[0][0])) for n, move in enumerate(moves)), space]
        blocks[0].add_circle((0, 0), 0.5)
        for index in rng.permutation(7):
            blocks[0].add_line(*[points[index - 1], points[index]][:: rng.choice([-1, 1])])
        for n, ((_, at), (x, y), rotation, side) in enumerate(moves):
            placing = {"xscale": x, "yscale": y, "rotation": rotation, "extrusion": (0, 0, side)}
            blocks[n + 1].add_blockref(f"B{n}", tuple(at), dxfattribs=placing | (TOP if n == 1 else {}))

    assert drawn(draw).symmetric_difference(expected).area < 1e-4 * expected.area


def test_line_ends_and_spaces_from_an_editor_change_nothing(drawn, tmp_path):
    drawn(lambda space: lines(space, SQUARE))
    path = tmp_path / "a.dxf"
    path.write_text("\n" + path.read_text().replace("\n", "  \r\n"), encoding="utf-16", newline="")
    assert area_of(path).area == pytest.approx(100)


def test_a_block_is_repeated_in_rows_and_columns(drawn):
    def draw(space):
        outline(space.doc.blocks.new("pad"), box(0, 1))
        space.add_blockref("pad", (0, 0)).grid((2, 3), (5, 2))

    found = drawn(draw)
    assert (len(found.geoms), *found.bounds) == pytest.approx((6, 0, 0, 5, 6))


def blocks_of_blocks(space, depth, copies):
    outline(space.doc.blocks.new("0"), SQUARE)
    for level in range(1, depth + 1):
        block = space.doc.blocks.new(str(level))
        for _ in range(copies):
            block.add_blockref(str(level - 1), (0, 0))
    space.add_blockref(str(depth), (0, 0))


def own_block(space):
    space.doc.blocks.new("self").add_blockref("self", (0, 0))
    space.add_blockref("self", (0, 0))


REFUSED = {
    r'layer "TOP", at \(0, 10\) mm: an outline is open': lambda s: s.add_lwpolyline(SQUARE[::-1], dxfattribs=TOP),
    r"at \(3, 4\) mm: the TEXT is no flat": lambda s: s.add_text("A", dxfattribs=TOP | {"insert": (3, 4)}),
    r"at \(5, 5\) mm: an outline crosses itself": lambda s: outline(s, [(0, 0), (10, 10), (10, 0), (0, 10)]),
    "more than two lines meet": lambda s: [lines(s, SQUARE), s.add_line((0, 0), (10, 10), dxfattribs=TOP)],
    "inside another and touches its edge": lambda s: [outline(s, SQUARE), outline(s, box(0, 3))],
    "one inside the other": lambda s: [hatch(s, SQUARE), s.add_circle((5, 5), 1, dxfattribs=TOP)],
    "CIRCLE does not lie flat": lambda s: s.add_circle((0, 0), 1, dxfattribs=TOP | {"extrusion": (0, 1, 1)}),
    "LWPOLYLINE does not lie flat": lambda s: [outline(s, SQUARE), outline(s, box(2, 8), elevation=1.6)],
    "width along only a part": lambda s: track(s, [(0, 0, 1, 1), (5, 0), (5, 5)]),
    "INSERT names a block that is missing": lambda s: s.add_blockref("lost", (0, 0), dxfattribs=TOP),
    'nothing on a layer "TOP"; choose from "CU"': lambda s: outline(s, SQUARE, layer="Cu"),
    "holds itself": own_block,
    "over 16 blocks deep": lambda s: blocks_of_blocks(s, 17, 1),
    "over 50,000 entities": lambda s: blocks_of_blocks(s, 12, 10),
    "limit of 100,000 points": lambda s: [s.add_circle((3 * n, 0), 1, dxfattribs=TOP) for n in range(900)],
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_refused_by_layer_and_place(drawn, message):
    with pytest.raises(api.InputError, match=message):
        drawn(REFUSED[message])


def test_an_entity_of_an_unknown_kind_is_not_skipped(drawn, tmp_path):
    drawn(lambda space: [outline(space, SQUARE), space.add_circle((5, 5), 1, dxfattribs=TOP)])
    path = tmp_path / "a.dxf"
    path.write_text(path.read_text().replace("\nCIRCLE\n", "\nPCB_PAD\n"))
    with pytest.raises(api.InputError, match="the PCB_PAD is no flat outline"):
        area_of(path)


def test_a_damaged_file_gives_sound_areas_or_an_input_error(tmp_path):
    document, path, rng = ezdxf.new("R2000", units=4), tmp_path / "a.dxf", random.Random(1)
    for number, (draw, _, _) in enumerate(SHAPES.values()):
        draw(document.blocks.new(str(number)))
        document.modelspace().add_blockref(str(number), (40 * number, 0, -2 * (draw is SHAPES["3D polyline"][0])))
    document.saveas(path)
    whole = area_of(path).area
    assert whole == pytest.approx(sum(area for _, area, _ in SHAPES.values()), rel=1e-3)
    rows, outcomes = path.read_text().split("\n"), set()
    for _ in range(12):
        place = rng.randrange(rows.index("BLOCKS"), rows.index("OBJECTS"), 2)
        damage = rng.choice([[], ["nan"], ["1e308"], ["-1"], ["0"], ["x"], ["99999999"]])
        path.write_text("\n".join([*rows[:place], *damage, *rows[place + 1 :]]))
        try:
            outcomes.add(area_of(path).is_valid)
        except api.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
