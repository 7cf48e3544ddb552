"""Whole runs: what the stages find, and the files and Python objects that hold it."""

import csv
import json
import math
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf
import xarray as xr
from scipy.constants import c

from arraysmith import api
from arraysmith.geometries.layout import Layout
from arraysmith.pipeline.arrays.patterns.directions import Direction
from arraysmith.pipeline.results.folder import write_results
from arraysmith.pipeline.stages.step import Workers
from arraysmith.pipeline.stages.steps import run_steps
from arraysmith.pipeline.stages.verify import full_wave, verification_jobs, verified_feeds
from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.nec2.solve import solve_nec2
from arraysmith.solver.superposition import distinct_parts

THREE_HELICES = {"optimize": None, "array.count": 3, "array.aperture": "1.7 lambda", "band.points": 8}
SOURCES = ["element", "array_factor", "cosq", "pattern_product", "full_wave"]
STORED = Path(__file__).parents[1] / "release" / "results" / "pair"


def by_nec2(jobs):
    return [solve_nec2(job) for job in jobs]


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """Three helices in openEMS, from the study to the report."""
    return api.run("helix-quick", tmp_path_factory.mktemp("run") / "out", settings=THREE_HELICES)


@pytest.fixture(scope="module")
def second_opinion():
    return run_steps(load_study("helix-quick", THREE_HELICES), Workers(by_nec2))


def test_the_element_has_the_published_gain_and_hand(solved):
    rows = solved.summary["element"]
    assert [row["boresight_gain_dbi"] for row in rows] == pytest.approx([7.45, 7.62, 8.00, 9.39], abs=0.4)
    assert [row["radiation_efficiency"] for row in rows] == pytest.approx([1] * 4, abs=0.03)
    assert {row["hand"] for row in rows} == {"right"}
    assert solved.trusted


def test_the_verified_array_agrees_with_nec2(solved, second_opinion):
    for ours, theirs in zip(solved.summary["verification"], second_opinion.figures["verification"], strict=True):
        assert ours["gain_dbi"] == pytest.approx(theirs["gain_dbi"], abs=0.4)
        assert ours["sidelobe_level_db"] == pytest.approx(theirs["sidelobe_level_db"], abs=0.7)
        assert ours["peak_theta_deg"] == pytest.approx(theirs["peak_theta_deg"], abs=1)


def test_the_pattern_product_is_nearer_to_full_wave_than_the_array_factor(solved):
    rows = {source: [r for r in solved.summary["differences"] if r["source"] == source] for source in SOURCES[1:4]}
    assert all(abs(row["gain_db"]) < 0.6 and row["pointing_deg"] < 2 for row in rows["pattern_product"])
    assert max(row["rms_db"] for row in rows["pattern_product"]) < min(row["rms_db"] for row in rows["array_factor"])


def test_cuts_csv_holds_each_source_in_both_planes_and_its_columns_agree(solved):
    rows = rows_of(solved.folder / "cuts.csv")
    assert ",".join(rows[0]) == (
        "source,frequency_hz,mode,scan_theta_deg,scan_phi_deg,phi_deg,theta_deg,"
        "gain_dbi,realized_gain_dbi,rhcp_dbi,lhcp_dbi,axial_ratio_db,co_polar_dbi,cross_polar_dbi,co_polar"
    )
    assert {(row["source"], row["phi_deg"]) for row in rows} == {(s, phi) for s in SOURCES for phi in ("0", "90")}
    assert {row["rhcp_dbi"] + row["realized_gain_dbi"] for row in rows if row["source"] == "array_factor"} == {""}
    full = [row for row in rows if row["source"] == "full_wave"]
    total, realised, right, left = (
        10 ** (np.array([float(row[key]) for row in full]) / 10)
        for key in ("gain_dbi", "realized_gain_dbi", "rhcp_dbi", "lhcp_dbi")
    )
    assert right + left == pytest.approx(total, rel=1e-4)
    assert (realised < total).all()


def test_the_mismatch_in_active_csv_is_the_gap_between_gain_and_realised_gain(solved):
    rows = [row for row in rows_of(solved.folder / "active.csv") if row["frequency_hz"] == "10500000000"]
    assert ",".join(rows[0]) == (
        "frequency_hz,mode,scan_theta_deg,scan_phi_deg,element,port,gamma_re,gamma_im,z_re_ohm,z_im_ohm"
    )
    gamma = np.array([complex(float(row["gamma_re"]), float(row["gamma_im"])) for row in rows])
    impedance = np.array([complex(float(row["z_re_ohm"]), float(row["z_im_ohm"])) for row in rows])
    assert [(row["element"], row["port"]) for row in rows] == [("1", "1"), ("2", "1"), ("3", "1")]
    assert impedance == pytest.approx(180 * (1 + gamma) / (1 - gamma), abs=1e-3)
    top = solved.summary["verification"][-1]
    assert top["realized_gain_dbi"] - top["gain_dbi"] == pytest.approx(
        10 * np.log10(1 - np.mean(abs(gamma) ** 2)), abs=0.01
    )


def test_the_page_on_results_names_each_file_column_key_and_group(solved):
    named = set(
        re.findall(r"`([\w./]+)`", (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8"))
    )
    files = {re.sub(r"s\d+p", "sNp", name) for name in solved.summary["files"]}
    columns = {column for path in solved.folder.glob("*.csv") for column in rows_of(path)[0]}
    assert {*files, *columns, *solved.summary, *solved.datasets} - named == set()


def test_the_files_open_in_their_own_libraries(solved):
    network, top = skrf.Network(str(solved.folder / "element.s1p")), solved.summary["element"][-1]
    assert network.z[-1, 0, 0] == pytest.approx(complex(top["resistance_ohm"], top["reactance_ohm"]))
    assert network == solved.network()
    field = xr.load_dataset(solved.folder / "results.nc", group="full_wave", engine="h5netcdf").isel(beam=0)
    theta = np.radians(field.theta)
    rings = (abs(field.field) ** 2).sum("component").mean("phi") * 2 * np.pi * np.sin(theta)
    radiated = np.trapezoid(rings, theta, axis=-1) / (2 * 376.7303)
    assert radiated == pytest.approx(field.accepted_power.values, rel=0.03)


def test_a_rerun_solves_nothing_and_writes_the_same_bytes(solved, tmp_path):
    again = write_results(run_steps(load_study("helix-quick", THREE_HELICES), Workers(CachedSolver())), tmp_path)
    assert [sum(stage[key] for stage in again.summary["stages"]) for key in ("solved", "cache_hits")] == [0, 2]
    for name in ("positions.csv", "cuts.csv", "active.csv", "feeds.csv", "element.s1p"):
        assert (tmp_path / name).read_bytes() == (solved.folder / name).read_bytes()


def test_a_reopened_run_predicts_what_it_stored(solved):
    reopened = api.open_run(solved.folder)
    stored = reopened.cut("pattern_product", scan=30)
    predicted = reopened.predict(stored.theta, scan=30).isel(phi=0)
    assert abs(predicted.e_theta - stored.e_theta).max() < 1e-4 * abs(stored.e_theta).max()
    assert predicted.gain_dbi.values.max() == pytest.approx(stored.gain_dbi.values.max(), abs=0.002)
    assert (reopened.cut(scan=30).source, reopened.cut(scan=0).source) == ("full_wave", "pattern_product")
    with pytest.raises(api.InputError, match="scan 0°, 30°"):
        reopened.cut(scan=12)


def test_turned_helices_verify_with_the_beam_where_it_was_sent(second_opinion):
    study, layout = (
        second_opinion.study,
        Layout.along_x(second_opinion.design.layout.positions[:, 0], np.radians([0, 120, -100])),
    )
    design = second_opinion.design.laid_out(layout)
    (verified,) = full_wave(study, design, by_nec2).beams(verified_feeds(study, design))
    assert len(distinct_parts(verification_jobs(study, design))) == 2
    for figures, straight in zip(verified.figures, second_opinion.figures["verification"], strict=True):
        assert math.degrees(figures.peak.theta) == pytest.approx(straight["peak_theta_deg"], abs=4)
        assert figures.gains.gain_dbi == pytest.approx(straight["gain_dbi"], abs=1)
        assert figures.gains.directivity_dbi == pytest.approx(figures.gains.gain_dbi, abs=0.2)


def test_what_a_passive_element_absorbs_is_a_loss_and_it_has_no_rows(second_opinion):
    design = second_opinion.design.laid_out(replace(Layout.along_x([0, 0.016]), groups=("main", "passive")))
    solver, feed = full_wave(second_opinion.study, design, by_nec2), design.feed(Direction(0.5))
    (solution,), verified = by_nec2(solver.jobs(feed)), solver.beam(feed)
    absorbed = abs(solution.reflected[:, 1]) ** 2 / 2
    assert verified.ports.elements.tolist() == [0]
    assert verified.powers.accepted - absorbed == pytest.approx(
        (abs(solution.incident) ** 2 - abs(solution.reflected) ** 2).sum(axis=1) / 2
    )


def test_the_exported_feeds_and_positions_steer_an_independent_sum(tmp_path):
    (tmp_path / "at.csv").write_text("x_m,y_m,rotation_deg,group\n0,0,10,rh\n.1,.2,50,lh\n.3,0,200,rh\n.4,.3,90,lh\n")
    settings = {"array": {"kind": "file", "path": str(tmp_path / "at.csv")}, "optimize": None}
    settings |= {"element": {"kind": "cosq", "q": 1}, "scan.theta": ["0 deg", "25 deg"]}
    results = write_results(run_steps(load_study("aperiodic-8-scan-25", settings), Workers(by_nec2)), tmp_path / "out")
    places = rows_of(results.folder / "positions.csv")
    assert ",".join(places[0]) == "element,x_m,y_m,z_m,rotation_deg,group"
    for mode, group in ((1, "rh"), (-1, "lh")):
        feeds = [
            r for r in rows_of(results.folder / "feeds.csv") if (r["mode"], r["scan_theta_deg"]) == (str(mode), "25")
        ]
        assert [float(feed["amplitude"]) for feed in feeds] == [place["group"] == group for place in places]
        total = sum(
            float(feed["amplitude"])
            * np.exp(1j * math.radians(float(feed["phase_deg"]) + mode * float(place["rotation_deg"])))
            * np.exp(2j * np.pi * 1e9 * (float(place["x_m"]) * math.sin(math.radians(25)) / c - float(feed["delay_s"])))
            for feed, place in zip(feeds, places, strict=True)
        )
        assert abs(total) == pytest.approx(2)
    hands = {(row["mode"], row["hand"]) for row in results.summary["prediction"] if row["source"] == "pattern_product"}
    assert hands == {(1, "right"), (-1, "left")}


def test_a_hostile_name_stays_text(tmp_path, monkeypatch):
    name = "=../../$(touch x)<script>alert(1)</script>\n'\""
    monkeypatch.chdir(tmp_path)
    result = api.run("aperiodic-8-scan-25", settings={"name": name, "optimize": None})
    assert result.folder.resolve().parent == tmp_path / "results"
    assert api.open_run(result.folder).summary["study"]["name"] == name
    assert "<script>alert" not in (result.folder / "report.html").read_text()
    assert not any("touch" in path.read_text() for path in result.folder.glob("*.csv"))


@pytest.mark.parametrize(
    ("name", "spoil", "problem"),
    [
        ("summary.json", lambda data: json.dumps(json.loads(data) | {"format": 2}).encode(), "upgrade"),
        ("summary.json", lambda data: data[:500], "damaged"),
        ("summary.json", lambda data: b'{"format": 1}', "damaged"),
        ("results.nc", lambda data: data[: len(data) // 2], "damaged"),
    ],
)
def test_a_newer_or_damaged_result_is_refused(tmp_path, name, spoil, problem):
    folder = shutil.copytree(STORED, tmp_path / "run")
    (folder / name).write_bytes(spoil((folder / name).read_bytes()))
    with pytest.raises(api.InputError, match=f"{name}.*{problem}"):
        api.open_run(folder)


def test_the_api_plans_without_prefect():
    script = (
        "import sys; from arraysmith import api; print(len(api.plan('helix-63')['solves']), 'prefect' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-Ic", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["3", "False"]
