"""`[tune]`: the search on a known response, and on real solves."""

import re
from pathlib import Path

import numpy as np
import pytest

from arraysmith import api
from arraysmith.pipeline.synthesis.algorithms.surrogate import minimise_worst

PAGE = (Path(__file__).parents[2] / "docs/own-element.md").read_text(encoding="utf-8")
DIPOLE = {
    "band": {"start": "280 MHz", "stop": "320 MHz", "patterns_at": ["300 MHz"]},
    "element": {"kind": "dipole", "length": "0.44 m", "wire_radius": "1 mm"},
    "solver": {"accuracy": "draft"},
    "tune": {"minimize": "reflection", "over": ["300 MHz", "300 MHz"], "vary": {"length": ["0.42 m", "0.52 m"]}},
}


def resonator(point):
    """A resonance with a Q of 22 behind a probe, as a patch has. Lengths over 13.5 cannot be built."""
    length, offset = 11 + 3 * point[0], 1 + 4 * point[1]
    impedance = 250 * np.sin(np.pi * offset / length) ** 2 / (1 + 44j * (length / 12.7 - 1)) + 12j
    return np.array([(impedance - 50) / (impedance + 50)]) if length < 13.5 else None


@pytest.mark.parametrize("seed", range(4))
def test_a_sharp_resonance_is_matched_within_twenty_trials_that_come_in_pairs(seed):
    batches = []

    def evaluate(points):
        batches.append(len(points))
        return list(map(resonator, points))

    trials = minimise_worst(evaluate, np.array([0.33, 0.5]), 20, 0.1, np.random.default_rng(seed))
    assert min(trial.worst for trial in trials) <= 0.1
    assert sum(trial.response is not None for trial in trials) <= 20
    assert min(batches) == 2


def test_a_dipole_is_cut_to_resonance_and_the_results_are_the_tuned_ones(tmp_path, monkeypatch):
    monkeypatch.setattr("arraysmith.pipeline.report.page.write_report", lambda *given: None)
    result = api.run(DIPOLE, tmp_path / "out", settings={"tune.goal": "-25 dB", "tune.max_trials": 8})
    summary = result.summary
    length = summary["study"]["element"]["length"]
    assert length == pytest.approx(0.473, rel=0.015)  # NEC-2's resonance
    assert summary["element"][0]["reflection_db"] == pytest.approx(summary["tune"]["level_db"], abs=0.01)
    assert summary["tune"]["level_db"] <= -25
    assert [stage["solved"] for stage in summary["stages"] if stage["name"] == "element"] == [0]
    assert not any(check["subject"].startswith("trial") for check in summary["checks"])
    api.export(result.folder, tmp_path / "tuned.nec")
    heights = [float(card.split()[8]) for card in re.findall("GW.*", (tmp_path / "tuned.nec").read_text())]
    assert max(heights) == pytest.approx(length / 2)


def test_the_manuals_helix_is_planned_with_all_its_trials(tmp_path):
    (tmp_path / "helix.toml").write_text(re.search(r"`tuned-helix.toml`:\n\n```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    assert sum(solve["stage"] == "tune" for solve in api.plan(tmp_path / "helix.toml")["solves"]) == 20
    with pytest.raises(api.InputError, match="still to be tuned"):
        api.export(tmp_path / "helix.toml", tmp_path / "helix.nec")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tune.vary": {"lenght": ["1 m", "2 m"]}}, "did you mean length"),
        ({"tune.vary": {"length": ["1 deg", "2 deg"]}}, "is a unit of angle"),
        ({"tune.vary": {"length": ["1 m", "2 deg"]}}, "two different values of one kind"),
        ({"tune.vary": {"length": ["1 mm", "2 mm"]}}, "no element in these ranges can be built"),
        ({"tune.over": ["1 GHz", "1 GHz"]}, "must lie from band.start"),
        ({"tune.minimize": "axial_ratio", "tune.over": None}, "band.patterns_at"),
        ({"tune.goal": "20 dB"}, "a reflection or loss is negative"),
        ({"element": {"kind": "isotropic"}}, "no shape to tune"),
    ],
)
def test_what_cannot_be_tuned_is_refused_before_any_solve(settings, message):
    with pytest.raises(api.InputError, match=message):
        api.plan(DIPOLE, settings=settings)
