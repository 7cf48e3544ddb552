"""`[tune]` in an infinite array: circuit algebra on the cell's multiport, held against solves of the loaded cell."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from arraysmith.geometries.errors import InputError
from arraysmith.pipeline.results.result import Result
from arraysmith.pipeline.stages import infinite, tune_loads
from arraysmith.pipeline.stages.step import Workers
from arraysmith.pipeline.study.loader import load_study
from arraysmith.pipeline.synthesis.loads.multiport import ClosedCell, Samples
from arraysmith.pipeline.synthesis.loads.search import LoadSearch
from arraysmith.pipeline.synthesis.loads.terminations import Terminations
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, SolveJob
from arraysmith.solver.moments.periodic import Cell, MeshedCell, Steering

SMALL = {
    "band": {"start": "1.5 GHz", "stop": "2 GHz", "points": 3, "patterns_at": ["2 GHz"]},
    "solver.accuracy": "draft",
    "element.turns": 0.5,
    "element.loads": [
        {"at": 0.6, "resistance": "3 ohm", "inductance": "25 nH", "arms": [0]},
        {"at": 0.6, "capacitance": "0.6 pF", "arms": [1]},
        {"at": 0.6, "resistance": "20 ohm", "arms": [2]},
    ],
    "scan": {"theta": ["30 deg", "30 deg"], "phi": ["90 deg", "90 deg"]},
    "tune.vary": {
        "port_impedance": ["50 ohm", "250 ohm"],
        "loads.inductance": ["0 nH", "33 nH"],
        "loads.capacitance": ["0.5 pF", "5 pF"],
    },
    "tune.over": None,
    "tune.goal": "-0.1 dB",
    "tune.max_trials": 4,
}


def test_the_tuned_level_is_that_of_the_loaded_cell_solved_directly():
    study = load_study("spiral-wide-scan-search", SMALL)
    tuned = tune_loads.compute(Result.begin(study), Workers(CachedSolver()))
    figures = tuned.entries.figures["tune"]
    assert list(figures["values"]) == ["port_impedance", "loads.1.inductance", "loads.2.capacitance"]
    assert all(check.passed for check in tuned.checks["tune"])

    def least_co_polar(study):
        periodic = replace(infinite.cell_lattice(study, study.scan.range.directions(1, 1)), resolved=False)
        setup = replace(study.setup(infinite.cell_scene(study)), periodic=periodic)
        (sweep,) = CachedSolver()([SolveJob(setup, Drive.one_port(0, 4), "cell", "moments")])[0].scans
        fractions = []
        for mode in (1, -1):
            waves = study.element.mode_weights(mode)
            theta, phi = (sweep.field[:, 0] @ waves).T
            purity = np.abs(theta + 1j * mode * phi) ** 2 / 2 / (np.abs(theta) ** 2 + np.abs(phi) ** 2)
            fractions.append(purity * sweep.radiated_fraction(waves))
        return np.min(fractions)

    reached = least_co_polar(tuned.study)
    assert 1 - 10 ** (figures["level_db"] / 10) == pytest.approx(reached, abs=0.003)
    assert reached > least_co_polar(study) + 0.2


def test_each_mode_is_tuned_for_the_hand_of_the_element_without_its_loads():
    # Solved as ports of the middle of this range, the loads all but cut two arms, and the cell radiates linearly.
    settings = {
        "band": {"start": "1 GHz", "stop": "1 GHz"},
        "scan": {"theta": ["0 deg", "0 deg"]},
        "element.loads": [{"at": 0.3, "inductance": "1 nH", "arms": [0, 2]}],
        "tune.vary": {"port_impedance": ["50 ohm", "3000 ohm"], "loads.inductance": ["0 nH", "2 nH"]},
    }
    tuned = tune_loads.compute(
        Result.begin(load_study("spiral-wide-scan-search", SMALL | settings)), Workers(CachedSolver())
    )
    # This cell radiates circularly, so a linear polarisation would lose half of the power.
    assert tuned.entries.figures["tune"]["level_db"] < -10


def test_the_wide_scan_cell_radiates_half_where_plain_spirals_resonate_and_past_the_top_of_its_band():
    study = load_study("spiral-wide-scan", {})
    cell = Cell(MeshedCell.of(infinite.cell_scene(study), study.infinite.basis, 3.1e9, "draft"))
    for frequency in (0.8e9, 0.9e9, 1.865e9, 2.84e9, 3.08e9):
        response = cell.solve(Steering(frequency, np.radians(30)))[0]
        assert min(response.radiated_fraction(study.element.mode_weights(mode)) for mode in (1, -1)) > 0.5


def test_the_search_may_reach_past_the_band():
    (job,) = tune_loads.jobs(Result.begin(load_study("spiral-wide-scan-search", {})))
    assert (job.setup.frequencies[0], job.setup.frequencies[-1]) == (0.8e9, 3.1e9)


def test_the_gradient_is_that_of_finite_differences():
    rng = np.random.default_rng(0)

    def draw(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    samples = Samples(np.array([1e9, 1.7e9, 2e9]), 0.15 * draw(3, 5, 5), 0.2 * draw(3, 2, 2, 5))
    sizes = np.array([[80, 90, 5, 5, 5], [0, 0, 9, 0, 0], [0, 0, 5e-9, 9e-9, 0], [0, 0, 0, 1e-12, 2e-12]])
    cell = ClosedCell(np.full(5, 100.0), draw(2, 2), Terminations(sizes, sizes[:, :, None] * rng.random((4, 5, 3))))
    point = rng.random(3)
    expected = approx_fprime(point, lambda at: cell.worst_loss(at, samples, 5)[0], 1e-7)
    assert cell.worst_loss(point, samples, 5)[1] == pytest.approx(expected, rel=1e-4)


def test_a_resonance_far_narrower_than_the_sweeps_steps_is_found():
    # A series LC with a Q of 10,000 across a 100 Ω line, as a three-port of feed, load and radiation.
    class Tee:
        def at(self, frequencies):
            s = np.tile(2 / 3 - np.eye(3) + 0j, (len(frequencies), 1, 1))
            return Samples(frequencies, s[:, :2, :2], s[:, None, 2:, :2])

    values = np.array([[100, 0], [0, 0], [0, 50e-6], [0, 1 / (50e-6 * (2 * np.pi * 1.591e9) ** 2)]])
    cell = ClosedCell(np.full(2, 100.0), np.ones((1, 1)), Terminations(values, np.zeros((4, 2, 1))))
    assert cell.radiated(np.zeros(1), Tee().at(np.linspace(1e9, 2e9, 144))).min() > 0.99
    assert LoadSearch(cell, [Tee()], (1e9, 2e9)).least_radiated(np.zeros(1)) < 0.05


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"tune.vary": {"turns": [0.5, 0.7]}}, "change the shape"),
        ({"tune.vary": {"resistors.inductance": ["0 nH", "5 nH"]}}, "first value"),
        ({"tune.minimize": "reflection"}, "lost_power"),
        ({"tune.over": ["0 GHz", "2 GHz"]}, "within 25%"),
        ({"array": None}, "infinite"),
    ],
)
def test_what_the_algebra_cannot_tune_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        tune_loads.jobs(Result.begin(load_study("spiral-wide-scan-search", SMALL | settings)))
