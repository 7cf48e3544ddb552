"""The patch: its closed forms, its feeds, what is refused, and its resonance in openEMS."""

import math

import numpy as np
import pytest
import shapely
from scipy.special import iv, kv

from arraysmith import api
from arraysmith.geometries.errors import InputError
from arraysmith.pipeline.validation.patches import best_match, job_near, natural_frequency, patch_on, resistance_peak
from arraysmith.pipeline.validation.spectral_patch import complex_resonance
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.openems.mesh.build import mesh
from arraysmith.solver.openems.mesh.printed.coaxial import missing_capacitance

STUDY = {
    "band": {"start": "5.5 GHz", "stop": "6.1 GHz", "patterns_at": ["5.8 GHz"]},
    "element": {"kind": "patch", "frequency": "5.8 GHz", "substrate": {"permittivity": 2.2, "thickness": "1.575 mm"}},
}
PAIR = {"kind": "linear", "count": 2, "spacing": "28 mm"}
LINE = {"kind": "linear", "count": 4, "aperture": "2 lambda"}
QUICK = {"element.ground": "infinite", "element.margin": "5 mm", "solver.accuracy": "draft"}


def test_a_lightly_fed_patch_rings_where_the_spectral_method_says():
    patch = patch_on(4.4, 1.6, {"length": 0.028, "width": 0.034, "feed_offset": -0.003, "probe_radius": 3e-4})
    (solution,) = CachedSolver()([job_near(patch, 2.48e9, 0.05)])
    ours, spectral = natural_frequency(solution), complex_resonance(0.028, 0.034, 1.6e-3, 4.4) / 1e9
    assert ours.real == pytest.approx(spectral.real, rel=0.007)
    assert ours.imag == pytest.approx(spectral.imag, rel=0.15)
    assert [check.name for check in solution.checks if not check.passed] == []


def test_a_thick_patch_peaks_where_it_was_measured_with_its_connector():
    """Chang, Long and Richards, 1986. With an ideal gap in the connector's place, the peak is 2.7% too high."""
    patch = patch_on(2.33, 3.175, {"length": 0.011, "width": 0.017, "feed_offset": -0.004, "probe_radius": 0.635e-3})
    (solution,) = CachedSolver()([job_near(patch, 6.8e9, 0.18)])
    assert resistance_peak(solution) == pytest.approx(6.8, rel=0.015)


@pytest.mark.parametrize(("radius", "gap", "height"), [(0.635, 3.175, 3.175), (0.5, 2.0, 6.0), (0.635, 1.0, 1.0)])
def test_a_connectors_capacitance_is_the_sum_of_its_modes(radius, gap, height):
    """Here the ring's field is integrated against each mode's Green's function."""
    edges = np.linspace(0, math.log(3.35), 401)
    rho = radius * np.exp((edges[1:] + edges[:-1]) / 2)
    # The first mode's voltage grows as the logarithm across the ring.
    total = -np.mean((1 - (np.log(rho / radius) / edges[-1]) ** 2) * rho**2) * edges[-1] * 2 * math.pi / height
    for mode in range(1, 31):
        k = mode * math.pi / height
        rising = iv(1, k * rho) + kv(1, k * rho) * iv(0, k * radius) / kv(0, k * radius)
        green = np.triu(np.outer(rho * rising, rho * kv(1, k * rho)))
        ring = (2 * green.sum() - np.trace(green)) / green.size
        even = radius * kv(1, k * radius) / kv(0, k * radius) / k * np.sinc(mode * gap / height) ** 2
        total += 4 * math.pi / height * (ring - even)
    total += 4 * height / (math.pi * edges[-1] * 30.5)
    assert missing_capacitance(radius, gap, height) == pytest.approx(total, abs=0.02)


def test_two_probes_in_quadrature_radiate_the_right_hand_in_mode_1(tmp_path):
    settings = QUICK | {"element.outline": "circle", "element.feeds": "circular"}
    rows = api.run(STUDY, tmp_path / "run", settings=settings).summary["element"]
    assert [(row["mode"], row["hand"]) for row in rows] == [(1, "right"), (-1, "left")]
    assert rows[0]["boresight_axial_ratio_db"] < 1
    assert rows[0]["reflection_db"] < -10


@pytest.mark.parametrize(("permittivity", "millimetres"), [(2.2, 0.787), (10.2, 0.635)])
def test_closed_forms_start_within_two_per_cent(permittivity, millimetres):
    patch = patch_on(permittivity, millimetres, {"frequency": 5e9})
    found = complex_resonance(patch.length, patch.width, millimetres * 1e-3, permittivity)
    assert found.real == pytest.approx(5e9, rel=0.02)


def test_an_inset_line_from_closed_forms_is_matched_near_its_frequency():
    patch = patch_on(2.2, 1.575, {"frequency": 5e9, "feed": "inset"})
    (solution,) = CachedSolver()([job_near(patch, 5e9, 0.08, "draft")])
    assert best_match(solution) == pytest.approx(5, rel=0.025)
    assert np.abs(solution.reflected / solution.incident).min() < 0.2


@pytest.mark.parametrize("outline", ["rectangle", "circle"])
@pytest.mark.parametrize("feed", ["probe", "inset"])
@pytest.mark.parametrize("feeds", ["single", "dual"])
def test_any_patch_from_closed_forms_is_one_sheet_that_meshes_soundly(outline, feed, feeds):
    rng = np.random.default_rng([len(outline), len(feed), len(feeds)])
    permittivity, frequency = rng.uniform(2, 4), rng.uniform(1e9, 12e9)
    millimetres = rng.uniform(5, 8) * 1e9 / frequency
    patch = patch_on(
        permittivity, millimetres, {"frequency": frequency, "outline": outline, "feed": feed, "feeds": feeds}
    )
    (sheet,), ports = patch.shape().sheets, patch.shape().ports
    assert len(ports) == len(patch.modes)
    assert all(sheet.polygon.distance(shapely.Point(port.stop[:2])) < 1e-9 for port in ports)
    assert [check.name for check in mesh(job_near(patch, frequency, 0.05).setup).checks if not check.passed] == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"element.length": "16 mm", "element.feed_offset": "-7.8 mm"}, "probe .* 7.8 mm from the centre.* at 8 mm"),
        ({"element.feed": "inset", "element.feed_offset": "-9 mm"}, "line ends 9 mm from the centre"),
        ({"element.feeds": "dual", "element.feed_offset": "-0.5 mm"}, r"feeds touch at \(-0.25 mm, -0.25 mm"),
        ({"element.feed": "inset", "element.inset_gap": "0.005 mm"}, r"slot at \(.* 0.005 mm across"),
        ({"element.radius": "9 mm", "element.length": "16 mm"}, "length needs outline"),
        ({"element.substrate.size": ["10 mm", "10 mm"]}, "substrate.size: must be at least"),
        ({"array": PAIR | {"spacing": "15 mm"}}, "elements 1 and 2 overlap"),
        ({"array": LINE, "optimize": {"pattern": "embedded", "max_active_reflection": "-9 dB"}}, "one board"),
    ],
)
def test_a_patch_that_cannot_be_solved_well_is_refused_with_the_place(settings, message):
    with pytest.raises(InputError, match=message):
        api.plan(STUDY, settings=settings)


@pytest.mark.parametrize(
    ("settings", "stage"),
    [
        ({"array": PAIR, "coupling": {"method": "model"}}, "coupling"),
        ({"array": LINE, "optimize": {"pattern": "embedded"}}, "coupling"),
        ({"array": LINE, "optimize": {"refine_rounds": 1}, "verify": {}}, "refine"),
    ],
)
def test_a_shared_board_is_solved_and_not_modelled(settings, stage):
    plan = api.plan(STUDY, settings=settings)
    assert "coupling_model" not in plan["stages"]
    assert stage in {solve["stage"] for solve in plan["solves"]}


def test_a_pair_of_patches_says_that_it_was_solved_and_verifies_its_weights(tmp_path):
    scan = {"theta": ["15 deg", "15 deg"]}
    settings = QUICK | {"array": PAIR, "coupling": {"method": "model"}, "scan": scan, "beam": {}, "verify": {}}
    result = api.run(STUDY, tmp_path / "run", settings=settings)
    assert result.trusted
    assert result.summary["coupling"]["source"] == "solve"
    assert any("cannot serve elements on one board" in line for line in result.summary["headlines"])
    assert result.summary["embedded_errors"][0]["peak_error_db"] < -40
