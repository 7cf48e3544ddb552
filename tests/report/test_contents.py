"""What the report shows is what the run found, and it shows what applies."""

import copy
import re
from dataclasses import replace

import numpy as np
import pytest

from arraysmith import api
from arraysmith.pipeline.report.content.blocks import Explorer, Facts, Table, charts_in
from arraysmith.pipeline.report.content.drawings import METAL, mesh_plot
from arraysmith.pipeline.report.content.plots import Image, Labels, Lobes, Stroke
from arraysmith.pipeline.report.page import build_page
from arraysmith.pipeline.report.sections import (
    array_patterns,
    coupling,
    geometry,
    layout,
    reflection,
    sidelobe_band,
    trust,
    verdict,
)
from arraysmith.pipeline.report.web.render import page_html
from arraysmith.solver.openems.mesh.build import mesh

TAPERED = """
[element]
kind = "isotropic"
[array]
kind = "grid"
columns = 4
rows = 3
spacing = "0.5 m"
weights = [1, 3, 3, 1, 2, 6, 6, 2, 1, 3, 3, 1]
[scan]
theta = ["25 deg", "25 deg"]
phi = ["60 deg", "60 deg"]
"""
COLUMN = """
[element]
kind = "dipole"
length = "0.47 m"
wire_radius = "2 mm"
tilt = "90 deg"
height = "0.25 m"
[array]
kind = "grid"
columns = 1
rows = 3
spacing = "0.6 m"
[scan]
theta = ["0 deg", "30 deg"]
phi = ["90 deg", "90 deg"]
[coupling]
method = "moments"
"""
MASKED = """
[element]
kind = "isotropic"
[array]
kind = "linear"
count = 10
spacing = "0.5 m"
[beam]
null_depth = "-60 dB"
nulls = [{ theta = "-40 deg" }]
mask = [{ theta = ["30 deg", "90 deg"], level = "-35 dB" }]
"""


def layer(chart, kind):
    return next(one for one in chart.plot.layers if isinstance(one, kind))


def showing(blocks, kind):
    return [chart for chart in charts_in(blocks) if any(isinstance(one, kind) for one in chart.plot.layers)]


def named(blocks):
    return {chart.name: chart for chart in charts_in(blocks)}


def test_it_opens_with_the_realised_gain_and_the_array_factor_beside_full_wave(stored):
    results = stored("line")
    (solved,) = results.summary["verification"]
    assert f"Realised gain is {solved['realized_gain_dbi']:.1f}\u00a0dBi at 8\u00a0GHz" in verdict.opening(results)[0]
    first = charts_in(verdict.build(results))[0]
    assert [curve.label for curve in first.plot.curves] == ["Full wave", "Array factor"]


def test_passed_checks_fold_into_one_line_and_failed_ones_do_not(stored):
    (passed,) = trust.build(stored("line"))
    assert (passed.caption, passed.folded) == ("All 21 checks passed", True)
    failed, rest = trust.build(stored("coupled"))
    assert (failed.folded, rest.folded) == (False, True)
    assert {row[1] for row in failed.rows} == {False}


def test_a_tile_names_the_cut_and_the_frequencies_that_were_examined(stored):
    def tiles(name):
        facts = next(block for block in verdict.build(stored(name)) if isinstance(block, Facts))
        return [label for label, _ in facts.items if "Sidelobe" in label]

    assert [("in the cut" in label, "at 8\u00a0GHz" in label) for label in tiles("line")] == [(True, True)] * 2
    assert ["in the cut" in label for label in tiles("plane")] == [False]


@pytest.mark.parametrize(("name", "source"), [("line", "full_wave"), ("coupled", "embedded")])
def test_the_map_and_the_surface_come_from_the_model_of_the_figures_beside_them(stored, name, source):
    results = stored(name)
    blocks = array_patterns.build(results)
    chart = named(blocks)["beam-uv"]
    cut = api.Result(results).cut(source, scan=float(chart.choice["Scan"][:-1])).isel(frequency=-1)
    product = api.Result(results).cut("pattern_product", scan=float(chart.choice["Scan"][:-1])).isel(frequency=-1)
    image, peak = layer(chart, Image), float(cut["gain_dbi"].max())
    drawn, theta = image.values[len(image.y) // 2], np.degrees(np.arcsin(image.x))

    def error(truth):
        level = np.interp(theta, truth["theta"], truth["gain_dbi"]) - peak
        return np.abs(10 ** (drawn / 20) - 10 ** (level / 20)).max()

    assert error(cut) < 0.003 < 0.01 < error(product)
    assert layer(showing(blocks, Lobes)[0], Lobes).level.max() == pytest.approx(peak, abs=0.15)


def test_a_model_that_cannot_be_rebuilt_from_the_stored_run_is_not_drawn(stored):
    results = stored("line")
    wrong = results.groups["layout"].assign(weight=("element", [1, 0.5, 1]))
    blocks = array_patterns.build(replace(results, groups={**results.groups, "layout": wrong}))
    assert {chart.choice["Model"] for chart in showing(blocks, Image)} == {"Full wave"}


def test_a_planes_surface_and_map_are_those_of_a_plain_array_sum_down_to_its_sidelobes(run):
    results = run(TAPERED)
    blocks, places = array_patterns.build(results), results.design.layout.positions
    aim = np.sin(np.radians(25)) * np.array([0.5, 0.75**0.5, 0])
    weights = np.outer([1, 2, 1], [1, 3, 3, 1]).ravel() / 32

    def field(directions):
        return np.abs(np.exp(2j * np.pi * (directions - aim) @ places.T) @ weights)

    lobes, image = layer(showing(blocks, Lobes)[0], Lobes), layer(named(blocks)["beam-uv"], Image)
    (row, *_) = results.summary["prediction"]
    assert 10 ** ((lobes.level - row["gain_dbi"]) / 20) == pytest.approx(field(lobes.directions), abs=1e-3)
    u, v = np.meshgrid(image.x, image.y)
    seen = np.hypot(u, v) <= 1
    assert 10 ** (image.values[seen] / 20) == pytest.approx(field(np.stack([u, v, 0 * u], axis=-1))[seen], abs=1e-3)
    assert named(blocks)["beam-uv"].plot.scale.limits[0] <= row["sidelobe_level_db"] - 15


def test_a_planar_taper_is_a_map_and_the_elements_carry_their_numbers(run):
    results = run(TAPERED)
    (dots,) = named(layout.build(results))["taper"].plot.curves
    assert dots.values == pytest.approx(np.outer([1, 2, 1], [1, 3, 3, 1]).ravel() / 6)
    numbers = layer(charts_in(geometry.build(results))[0], Labels)
    assert list(numbers.texts) == [str(count) for count in range(1, 13)]
    assert numbers.places[:, :2] == pytest.approx(1e3 * results.design.layout.positions[:, :2])


def test_embedded_patterns_are_cut_along_the_array_and_reflection_is_mapped_all_round(run):
    results = run(COLUMN)
    assert named(coupling.build(results))["embedded-patterns"].choice["Plane"] == "φ = 90°"
    image = layer(showing(reflection.build(results), Image)[-1], Image)
    for theta, phi in ((30, 90), (55, 270), (70, 210)):
        ports = api.Result(results).drive(theta, phi).ports.isel(frequency=-1)
        drawn = image.values[list(image.y).index(theta), list(image.x).index(phi)]
        assert drawn == pytest.approx(20 * np.log10(abs(ports["reflection"].values[1])), abs=0.01)


def test_a_linear_element_has_no_axial_ratio_and_a_helix_has(stored):
    def mentions(name):
        page = build_page(stored(name))
        tables = [block for _, blocks in page.sections for block in blocks if isinstance(block, Table)]
        words = [*(heading for table in tables for heading in table.header), *(one.plot.title for one in page.charts)]
        return [text for text in words if re.search("axial ratio|circular", text, re.IGNORECASE)]

    assert mentions("coupled") == []
    assert len(mentions("line")) > 2


@pytest.mark.parametrize("name", ["plane", "spiral", "sweep"])
def test_no_plot_is_on_the_page_twice_and_each_choice_has_one(stored, name):
    page = build_page(stored(name))
    twins = {"plane": {"worst-beam-uv"}, "spiral": {"impedance"}, "sweep": set()}
    assert {chart.name for chart in page.charts if chart.paper_only} == twins[name]
    for explorer in (block for _, blocks in page.sections for block in blocks if isinstance(block, Explorer)):
        assert len({tuple(chart.choice.items()) for chart in explorer.charts}) == len(explorer.charts)


def test_a_section_with_nothing_to_show_has_no_heading(run):
    page = build_page(run(TAPERED), ["Verdict", "Sidelobes across the band"])
    assert "worst-beam-uv" in {chart.name for chart in page.charts}
    assert re.findall("<h2>(.*)</h2>", page_html(page)) == ["Verdict"]


def test_full_wave_sidelobes_stand_beside_the_predicted_curve(stored):
    results = stored("line")
    (solved,), curve = results.summary["verification"], {"level_db": [-20, -20], "bands_hz": []}
    band = {"frequency_hz": [7e9, 8e9], "curves": [curve], "limit_db": -10, "bands_hz": []}
    levels, bars, *_ = sidelobe_band.build(replace(results, summary=results.summary | {"sidelobe_band": band}))
    assert [(one.label, one.y[-1]) for one in levels.plot.curves] == [
        ("Pattern product", -20),
        ("Full wave", solved["sidelobe_level_db"]),
    ]
    assert bars.paper_only


def test_a_mask_and_a_null_are_drawn_on_the_beam_that_meets_them(run):
    page = build_page(run(MASKED))
    plot = next(chart.plot for chart in page.charts if chart.name == "main")
    beam, mask = plot.curves
    assert plot.marks["Nulls asked for"] == pytest.approx([-40])
    assert (*mask.x[:2], mask.y[0]) == pytest.approx((30, 90, beam.y.max() - 35), abs=0.02)
    assert beam.y[beam.x >= 30].max() <= mask.y[0] + 0.05
    assert plot.y.limits[0] < beam.y.max() - 60
    assert "scan range," not in str(page.sections[0][1][0])


def test_the_drawn_mesh_is_as_long_as_its_edges(stored):
    study = stored("spiral").study
    meshed = mesh(study.setup(study.solved_element.scene()))
    metal = next(one for one in mesh_plot("", meshed, 0, 1).layers if isinstance(one, Stroke) and one.colour == METAL)
    edges = np.unique(meshed.metal, axis=0)
    length = sum(np.diff(meshed.grid.lines[axis])[edges[edges[:, 0] == axis, 1 + axis]].sum() for axis in (0, 1))
    assert np.nansum(np.abs(np.diff(metal.places, axis=0))) == pytest.approx(1e3 * length)


def test_hundreds_of_beams_keep_the_page_under_10_mb(stored):
    results = stored("plane")
    many = copy.copy(results)
    steps = 1 + np.arange(40) * 1e-4
    many.__dict__["summary"] = results.summary | {
        "prediction": [
            row | {"frequency_hz": row["frequency_hz"] * step}
            for step in steps
            for row in results.summary["prediction"]
        ]
    }
    many.__dict__["cuts"] = [
        replace(cut, frequency=cut.frequency * step, field=cut.field * step) for step in steps for cut in results.cuts
    ]
    html = page_html(build_page(many, ["Verdict", "Array patterns"]))
    assert "not every choice is drawn" in html
    assert len(html.encode()) < 8e6


def test_a_result_shows_itself_in_a_notebook_without_a_script(stored):
    results = stored("line")
    html = api.Result(replace(results, summary=results.summary | {"name": "<script>x</script>"}))._repr_html_()
    assert "<h3>&lt;script&gt;x&lt;/script&gt;</h3>" in html
    assert "<script" not in html
    assert "A limit is missed." in html
    assert html.count('src="') == html.count('src="data:image/png;base64,iVBOR') == 2
