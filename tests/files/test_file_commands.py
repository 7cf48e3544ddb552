import json
import math
import re
import runpy
import subprocess
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
import shapely
import skrf

from arraysmith.cli.main import exit_status
from arraysmith.pipeline.arrays.patterns.directions import Direction
from arraysmith.pipeline.arrays.patterns.imported import facing_checks
from arraysmith.pipeline.arrays.patterns.sampled import SampledPattern
from arraysmith.pipeline.formats.far_fields.blocks import Request
from arraysmith.pipeline.formats.far_fields.files import PATTERN_SUFFIXES, read_pattern, write_patterns
from arraysmith.pipeline.report import web
from arraysmith.pipeline.report.content.charts import line_plot
from arraysmith.pipeline.report.content.plots import Curve
from arraysmith.pipeline.report.page import build_page
from arraysmith.pipeline.results.folder import read_results
from arraysmith.solver.farfield import FREE_SPACE_IMPEDANCE
from arraysmith.solver.installation import find_nec2, find_openems

REPORT_CHECK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "report_check.py"))
HOSTILE_NAME = '=1+1 <script>alert("x")</script> $(touch hit) {{7*7}} $\\frac$ ../../up'


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed_json(capsys, *arguments):
    capsys.readouterr()
    assert exit_status([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def save_beam(name, q=2.0, tilt=0.0, ellipse=1.0, theta=(0, 180, 61), phi=(0, 360, 73), scale=1.0):
    """Save a beam of cos^q(γ/2) about an axis tilted towards +x, elliptically polarised along Ludwig's third axes."""
    thetas, phis = np.radians(np.linspace(*theta))[:, None], np.radians(np.linspace(*phi))
    along = np.cos(thetas) * math.cos(tilt) + np.sin(thetas) * np.cos(phis) * math.sin(tilt)
    x, y = np.array([1, -1j * ellipse]) / math.hypot(1, ellipse)
    parts = np.array([x * np.cos(phis) + y * np.sin(phis), y * np.cos(phis) - x * np.sin(phis)])[:, None]
    samples = scale * ((1 + along).clip(0) / 2) ** (q / 2) * parts
    write_patterns([Request("beam", SampledPattern(np.array([1e9]), thetas[:, 0], phis, samples[None]))], name)


def beamwidth(q):
    return 4 * math.degrees(math.acos(0.5 ** (1 / (2 * q))))


def test_compare_finds_the_closed_form_differences_across_formats_grids_and_scales(capsys):
    save_beam("a.ffe", q=8)
    save_beam("b.ffd", q=17, tilt=math.radians(7), ellipse=0.5, theta=(-180, 180, 91), phi=(0, 175, 36), scale=30)
    found = printed_json(capsys, "compare", "a.ffe", "b.ffd")["cuts"][0]
    assert (found["phi_deg"], found["quantity"]) == (0, "directivity")
    assert found["difference"] == {
        "gain_dbi": pytest.approx(10 * math.log10(18 / 9), abs=0.002),
        "beamwidth_deg": pytest.approx(beamwidth(17) - beamwidth(8), abs=0.01),
        "pointing_deg": pytest.approx(7, abs=0.01),
        "sidelobe_level_db": None,
        "axial_ratio_db": pytest.approx(20 * math.log10(2), abs=0.001),
        "cross_polar_level_db": pytest.approx(10 * math.log10(0.5**2 / 2 / 1.25) + 60, abs=0.001),  # A is at the floor.
    }


def test_compare_measures_the_sidelobe_of_a_uniform_and_a_triangular_line(capsys):
    theta = np.radians(np.arange(-90, 90.1, 0.5))
    for name, power in (("a.csv", 1), ("b.csv", 2)):
        samples = np.array([np.sinc(5 * np.sin(theta)) ** power, 0 * theta], complex)[None, :, :, None]
        write_patterns([Request("", SampledPattern(np.array([1e9]), theta, np.zeros(1), samples))], name)
    found = printed_json(capsys, "compare", "a.csv", "b.csv")
    assert found["largest_difference"]["sidelobe_level_db"] == pytest.approx(-13.261, abs=0.005)
    assert found["largest_difference"]["gain_dbi"] is None


def test_compare_names_opposite_hands_and_refuses_patterns_with_nothing_in_common(capsys):
    save_beam("right.ffe")
    save_beam("left.ffe", ellipse=-1)
    assert "opposite hands" in printed_json(capsys, "compare", "right.ffe", "left.ffe")["notes"][0]
    save_beam("front.ffe", theta=(0, 40, 9))
    save_beam("back.ffe", theta=(100, 140, 9))
    assert exit_status(["compare", "front.ffe", "back.ffe"]) == 2
    assert "no cut in common" in capsys.readouterr().err


def test_inspect_gives_directivity_and_hand_in_any_direction(capsys):
    save_beam("a.ffs", q=3)
    entry = printed_json(capsys, "inspect", "a.ffs", "--theta", "61°", "--phi", "-2deg")["requests"][0]["frequencies"][
        0
    ]
    assert (entry["peak"]["gain_dbi"], entry["peak"]["sense"]) == (pytest.approx(10 * math.log10(4), abs=1e-3), "right")
    assert entry["sample"]["gain_dbi"] == pytest.approx(
        10 * math.log10(4 * math.cos(math.radians(30.5)) ** 6), abs=1e-3
    )


def test_a_network_keeps_its_impedance_matrix_through_both_touchstone_versions():
    Path("a.ts").write_text(
        "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Number of Frequencies] 1\n"
        "[Reference] 50 75\n[Network Data]\n1 0.1 0.2 0.3 0 0.05 0 -0.2 0.1\n[End]\n",
        encoding="utf-16",
    )
    for name in ("b.ts", "b.s2p"):
        assert exit_status(["convert", "a.ts", name]) == 0
    same, renormalised = skrf.Network("b.ts"), skrf.Network("b.s2p")
    assert same.s[0].tolist() == [[0.1 + 0.2j, 0.3], [0.05, -0.2 + 0.1j]]
    assert renormalised.z == pytest.approx(same.z)
    assert renormalised.z0.tolist() == [[50, 50]]


@pytest.mark.parametrize(
    "arguments",
    [["a.ffe", "a.ffe"], ["a.ffe", "old.s2p"], ["a.ffe", "old.csv", "--step", "1e-6 deg"], ["absent.ffe", "old.csv"]],
)
def test_a_refused_conversion_leaves_every_file_as_it_was(arguments):
    save_beam("a.ffe", theta=(0, 90, 4), phi=(0, 90, 4))
    Path("old.csv").write_text("kept")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert exit_status(["convert", *arguments]) == 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def dxf_outlines(path, layer):
    lines = Path(path).read_text().splitlines()
    outlines, entity = [], None
    for code, value in zip(map(int, lines[::2]), lines[1::2], strict=True):
        if code == 0:
            entity = value
        elif (entity, code) == ("POLYLINE", 8):
            outlines.append((value, []))
        elif entity == "VERTEX" and code in (10, 20):
            outlines[-1][1].append(float(value))
    return [shapely.Polygon(np.reshape(points, (-1, 2))) for name, points in outlines if name == layer]


def test_dxf_has_a_self_complementary_spiral_and_merges_joined_arms():
    assert exit_status(["export", "spiral-element", "one.dxf"]) == exit_status(["export", "spiral-5x5", "all.dxf"]) == 0
    arms = dxf_outlines("one.dxf", "METAL")
    assert [arm.is_valid for arm in arms] == [True] * 4
    ring = shapely.Point(0, 0).buffer(20).difference(shapely.Point(0, 0).buffer(5))
    assert sum(arm.intersection(ring).area for arm in arms) / ring.area == pytest.approx(0.5, abs=0.005)
    assert len(dxf_outlines("all.dxf", "METAL")) == 25 * 4 - 2 * 5 * 4


DIPOLES = """format = 1
[band]
start = "1 GHz"
stop = "1 GHz"
[element]
kind = "dipole"
length = "140 mm"
wire_radius = "0.5 mm"
tilt = "90 deg"
rotation = "90 deg"
[array]
kind = "linear"
count = 8
spacing = "0.5 lambda"
"""


def test_an_exported_deck_steers_the_beam_in_nec2c(capsys):
    Path("row.toml").write_text(DIPOLES)
    assert exit_status(["export", "row.toml", "row.nec", "--scan", "20 deg"]) == 0
    subprocess.run([find_nec2(), "-irow.nec", "-orow.out"], check=True)
    request = printed_json(capsys, "inspect", "row.out")["requests"][0]
    peak = request["frequencies"][0]["peak"]
    assert (peak["theta_deg"], peak["phi_deg"], request["quantity"]) == (20, 0, "directivity")


def test_csxcad_loads_the_exported_structure_without_complaint():
    Path("row.toml").write_text(DIPOLES)
    assert exit_status(["export", "row.toml", "view/row.xml"]) == 0
    assert [path.name for path in Path("view").iterdir()] == ["row.xml"]
    script = (
        "import CSXCAD; scene = CSXCAD.ContinuousStructure(); assert not scene.ReadFromXML('view/row.xml');"
        "print(*(part.GetTypeString() for part in scene.GetAllProperties()))"
    )
    openems = find_openems()
    done = subprocess.run([*openems.command, "-c", script], env=openems.environment, capture_output=True, text=True)
    assert (done.stderr, {"Metal", "LumpedElement", "Excitation"} - set(done.stdout.split())) == ("", set())


@pytest.fixture(scope="module")
def imported_run(tmp_path_factory):
    """Four elements from a CST file, two wavelengths apart, under a name that is hostile everywhere."""
    folder = tmp_path_factory.mktemp("imported") / "a" / "b"
    save_beam(folder / "element.ffs", q=8)
    pattern = read_pattern(folder / "element.ffs")
    powers = {"accepted_power": pattern.radiated_power / 0.8, "incident_power": pattern.radiated_power / 0.4}
    write_patterns([Request("", replace(pattern, **powers))], folder / "element.ffs")
    (folder / "places.txt").write_text("0 0\n2 0\n0 2\n2 2\n")
    (folder / "study.toml").write_text(
        f'format = 1\nname = {json.dumps(HOSTILE_NAME)}\n[band]\nstart = "1 GHz"\nstop = "1 GHz"\n'
        '[element]\nkind = "file"\npath = "element.ffs"\n[array]\nkind = "file"\npath = "places.txt"\nunit = "λ"\n'
        '[require]\nmax_sidelobe_level = "-10 dB"\n',
        encoding="utf-8",
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert exit_status(["run", "study.toml", "--no-prefect"]) == 3
    (run,) = (folder / "results").iterdir()
    return run


def test_an_imported_element_keeps_its_directivity_loss_and_mismatch(imported_run):
    (row,) = read_results(imported_run).summary["element"]
    levels = [row["directivity_dbi"], row["gain_dbi"], row["realized_gain_dbi"]]
    assert levels == pytest.approx(10 * np.log10([9, 9 * 0.8, 9 * 0.4]), abs=0.002)


def test_an_element_that_faces_along_x_is_doubted_until_the_scan_reaches_its_beam():
    save_beam("sideways.ffe", q=8, tilt=math.pi / 2)
    pattern = read_pattern("sideways.ffe")
    (upwards,), (tilted,) = (facing_checks(pattern, [Direction(0.0), Direction(theta)]) for theta in (0.0, 1.2))
    assert (upwards.passed, upwards.value, tilted.passed) == (False, pytest.approx(80 * math.log10(2)), True)


@pytest.mark.parametrize("suffix", PATTERN_SUFFIXES)
def test_a_runs_pattern_in_each_format_integrates_to_the_power_that_was_radiated(imported_run, suffix):
    assert exit_status(["export", str(imported_run), f"a{suffix}", "--element", "--step", "3 deg"]) == 0
    pattern = read_pattern(f"a{suffix}")
    intensity = (np.abs(pattern.samples[0]) ** 2).sum(axis=0) * np.sin(pattern.theta)[:, None]
    power = np.trapezoid(np.trapezoid(intensity, pattern.phi), pattern.theta) / (2 * FREE_SPACE_IMPEDANCE)
    assert power == pytest.approx(0.5 * 0.4, rel=2e-3)


def test_compare_picks_the_beam_of_a_run_that_a_file_holds(imported_run, capsys):
    found = printed_json(capsys, "compare", imported_run, imported_run.parents[1] / "element.ffs")
    assert {cut["a_pattern"] for cut in found["cuts"]} == {"Element"}
    assert max(cut["rms_difference_db"] for cut in found["cuts"]) < 1e-3


def without_own_scripts(page):
    """Return all of a page but Plotly and page.js, each of which it must hold once and unchanged."""
    for script in (files("plotly") / "package_data/plotly.min.js", files(web) / "page.js"):
        before, after = page.split(f"<script>{script.read_text(encoding='utf-8')}</script>")
        page = before + after
    return page


def test_a_hostile_name_stays_text_in_the_page_the_folder_and_the_exports(imported_run):
    page = (imported_run / "report.html").read_text(encoding="utf-8")
    assert (
        "<h1>=1+1 &lt;script&gt;alert(&#34;x&#34;)&lt;/script&gt; $(touch hit) {{7*7}} $\\frac$ ../../up</h1>" in page
    )
    assert re.findall("<script.*?>", without_own_scripts(page), re.I) == ['<script type="application/json" id="plots">']
    assert json.loads((imported_run / "summary.json").read_text())["name"] == HOSTILE_NAME
    everything = list(imported_run.parents[3].rglob("*"))
    assert not [path for path in everything if path.name in ("hit", "up")]
    assert not [path for path in everything if path.suffix == ".csv" and "=1+1" in path.read_text()]
    assert exit_status(["export", str(imported_run), "a.ffe", "--element", "--step", "10 deg"]) == 0
    assert [line for line in Path("a.ffe").read_text().splitlines() if "script" in line] == [
        f"##Source: {HOSTILE_NAME}"
    ]


def test_the_report_opens_with_the_missed_limit_stands_alone_and_has_legible_figures(imported_run):
    page = (imported_run / "report.html").read_text(encoding="utf-8")
    assert (
        page.index("A limit is missed.") < page.index("<figure") < page.index("✗ FAIL") < page.index("<h2>Trust checks")
    )
    words, described = without_own_scripts(page), build_page(read_results(imported_run))
    assert "src=" not in words
    assert "http" not in re.sub('http-equiv|"data":"[A-Za-z0-9+/=]*"', "", words)
    assert len([chart for chart in described.charts if chart.name]) == len(list((imported_run / "figures").iterdir()))
    assert REPORT_CHECK["figure_faults"](described) == []
    too_long = line_plot("A title " * 20, "x", "y", [Curve("", [0, 1], [0, 1])])
    assert REPORT_CHECK["label_faults"](too_long) != []
