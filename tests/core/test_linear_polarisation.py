"""Co- and cross-polar gain by Ludwig's third definition, against closed forms."""

import csv
import math

import numpy as np
import pytest

from arraysmith import api
from arraysmith.pipeline.arrays.patterns.polarisation import co_and_cross, dominant_polarisation, name_of
from arraysmith.pipeline.report.page import build_page
from arraysmith.pipeline.results.folder import write_results
from arraysmith.pipeline.stages.step import Workers
from arraysmith.pipeline.stages.steps import run_steps
from arraysmith.pipeline.study.loader import study_from_tables
from arraysmith.solver.nec2.solve import solve_nec2

BAND = {"start": "290 MHz", "stop": "300 MHz", "points": 2, "patterns_at": ["300 MHz"]}
DIPOLE = {"kind": "dipole", "length": "0.47 lambda", "wire_radius": "0.002 lambda", "tilt": "90 deg"}
THETA, PHI = np.radians(np.mgrid[0:91:5, 0:360:10])


@pytest.fixture
def run(tmp_path_factory):
    def run(**tables):
        result = run_steps(study_from_tables({"band": BAND, **tables}), Workers(lambda jobs: [*map(solve_nec2, jobs)]))
        return write_results(result, tmp_path_factory.mktemp("run"))

    return run


def radiated(electric, magnetic=(0, 0, 0)):
    """Return (E_θ, E_φ) of short dipoles, from their moments as vectors."""
    along_theta = np.array([np.cos(THETA) * np.cos(PHI), np.cos(THETA) * np.sin(PHI), -np.sin(THETA)])
    along_phi = np.array([-np.sin(PHI), np.cos(PHI), 0 * PHI])
    (p_theta, p_phi), (m_theta, m_phi) = (
        [np.tensordot(moment, unit, 1) for unit in (along_theta, along_phi)] for moment in (electric, magnetic)
    )
    return np.array([p_theta + m_phi, p_phi - m_theta], dtype=complex)


@pytest.mark.parametrize("degrees", [0, 17, 45, 90, 160])
def test_a_huygens_source_has_no_cross_polar_field_and_its_slant_is_found(degrees):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    field = radiated((cos, sin, 0), (-sin, cos, 0))
    found = dominant_polarisation(field, PHI)
    co, cross = co_and_cross(field, PHI, found)
    assert name_of(found) == {0: "x", 90: "y"}.get(degrees, f"{degrees} deg")
    assert np.abs(cross).max() < 1e-12
    assert np.abs(co) == pytest.approx(1 + np.cos(THETA))


@pytest.mark.parametrize(
    ("electric", "magnetic", "name"),
    [((0, 0, 1), (0, 0, 0), "theta"), ((0, 0, 0), (0, 0, 1), "phi"), ((1, -1j, 0), (0, 0, 0), "right")],
)
def test_other_antennas_are_not_taken_for_linear_on_boresight(electric, magnetic, name):
    assert dominant_polarisation(radiated(electric, magnetic), PHI) == name


def test_a_slight_slant_shows_as_cross_polar_gain():
    assert name_of(dominant_polarisation(radiated((1, 0.05, 0)), PHI)) == "x"


def test_a_dipoles_cross_polar_level_in_its_diagonal_plane_is_tan_squared_of_half_theta(run):
    results = run(element=DIPOLE | {"rotation": "30 deg"})
    with (results.folder / "cuts.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if 5 < abs(float(row["theta_deg"])) < 85]
    assert {row["co_polar"] for row in rows} == {results.summary["element"][0]["co_polar"]} == {"30 deg"}
    for plane in ("30", "75", "120"):
        keys = ("theta_deg", "co_polar_dbi", "cross_polar_dbi", "gain_dbi")
        theta, co, cross, whole = np.array([[row[k] for k in keys] for row in rows if row["phi_deg"] == plane], float).T
        assert 10 ** (co / 10) + 10 ** (cross / 10) == pytest.approx(10 ** (whole / 10), rel=1e-4)
        if plane == "75":
            assert cross - co == pytest.approx(40 * np.log10(np.abs(np.tan(np.radians(theta) / 2))), abs=0.01)
        else:
            assert (cross - co).max() < -80
    cut = api.open_run(results.folder).cut(phi=75).sel(theta=60)
    assert float((cut["cross_polar_dbi"] - cut["co_polar_dbi"])[0]) == pytest.approx(20 * math.log10(1 / 3), abs=0.01)
    names = {chart.name for chart in build_page(results, ["Element"]).charts}
    assert names & {"element-cross-polar", "element-circular"} == {"element-cross-polar"}


def test_a_stated_reference_turns_with_the_element_and_compare_sees_the_slant(run):
    slanted = run(element=DIPOLE | {"rotation": "20 deg", "polarization": "-20 deg"})
    row = slanted.summary["element"][0]
    level = 20 * math.log10(math.tan(math.radians(20)))
    assert row["co_polar"] == "x"
    assert row["boresight_cross_polar_dbi"] - row["boresight_co_polar_dbi"] == pytest.approx(level, abs=0.01)
    cut = api.compare(run(element=DIPOLE).folder, slanted.folder)["cuts"][0]
    assert (cut["phi_deg"], cut["co_polar"], cut["a"]["cross_polar_level_db"]) == (0, "x", -60)
    assert cut["b"]["cross_polar_level_db"] == pytest.approx(20 * math.log10(math.sin(math.radians(20))), abs=0.05)


def test_linear_cosq_elements_add_as_vectors_when_they_are_rotated(run, tmp_path):
    (tmp_path / "pair.csv").write_text("x_m,y_m,rotation_deg\n0,0,10\n0.6,0,50\n")
    element = {"kind": "cosq", "q": 1, "polarization": "y"}
    results = run(element=element, array={"kind": "file", "path": str(tmp_path / "pair.csv")})
    alone = results.summary["element"][0]
    assert (alone["co_polar"], alone["hand"]) == ("y", "linear")
    assert alone["co_polar_dbi"] == pytest.approx(10 * math.log10(6))
    assert alone["cross_polar_dbi"] < -150
    theta = np.array([0.0, 20, 40])
    beam = api.open_run(results.folder).predict(theta, 0).squeeze()
    half_phase, half_slant = 0.6 * math.pi * 300 / 299.792458 * np.sin(np.radians(theta)), math.radians(20)
    ratio = 10 ** ((beam["cross_polar_dbi"] - beam["co_polar_dbi"]).values / 20)
    assert beam.attrs["co_polar"] == "120 deg"
    assert ratio == pytest.approx(np.abs(np.tan(half_phase)) * math.tan(half_slant), abs=1e-4)


def test_the_fitted_cosq_of_a_linear_element_is_linear_and_weights_follow_the_wanted_polarisation(run, tmp_path):
    (tmp_path / "crossed.csv").write_text("x_m,y_m,rotation_deg\n0,0,0\n0.7,0,90\n1.4,0,0\n2.1,0,90\n")
    array = {"kind": "file", "path": str(tmp_path / "crossed.csv")}
    for wanted, name in (("-45 deg", "135 deg"), ("left", "left")):
        results = run(element=DIPOLE | {"height": "0.25 lambda"}, array=array, beam={"polarization": wanted})
        for source in ("cosq", "pattern_product"):
            ahead = api.open_run(results.folder).cut(source).sel(theta=0)
            assert ahead.attrs["co_polar"] == name
            assert float((ahead["cross_polar_dbi"] - ahead["co_polar_dbi"])[0]) < -30


def test_a_linear_cosq_has_no_handedness():
    with pytest.raises(api.InputError, match=r"element\.polarization"):
        study_from_tables(
            {"band": BAND, "element": {"kind": "cosq", "q": 1, "polarization": "x", "handedness": "left"}}
        )
