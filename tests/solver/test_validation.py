import math

import pytest

from arraysmith import api
from arraysmith.cli.main import exit_status
from arraysmith.pipeline.stages.convergence import error_bar
from arraysmith.pipeline.stages.framework import Workers
from arraysmith.pipeline.validation import dipoles
from arraysmith.pipeline.validation.case import Case, Figure, chosen_cases
from arraysmith.solver.cached import CachedSolver


@pytest.mark.parametrize("name", ["dipoles", "helix-element"])
def test_wires_agree_with_nec2_and_theory(name):
    (case,) = chosen_cases([name], long=False)
    figures = list(case.figures(Workers(CachedSolver())))
    assert len(figures) >= 3
    assert [figure for figure in figures if not figure.met] == []


@pytest.mark.parametrize(
    ("reference", "ours", "limit", "rule", "met"),
    [
        (100, 100 + 11j, 0.1, "relative", False),
        (100, 91, 0.1, "relative", True),
        (-10, -12, 1, "absolute", False),
        (-10, -12, -1, "at_most", True),
        (-10, -10.5, -1, "at_most", False),
        (1, math.nan, 1, "absolute", False),
        (1, 5, None, "absolute", None),
    ],
)
def test_a_figure_is_judged_by_its_rule(reference, ours, limit, rule, met):
    assert Figure("", "", reference, ours, "", limit, rule).met is met


def test_validate_prints_a_miss_and_exits_3(monkeypatch, capsys):
    miss = Figure("gain", "theory", 2.15, 2.5, "dBi", 0.1)
    monkeypatch.setattr(dipoles, "CASES", (Case("wrong", lambda workers: [miss]),))
    assert exit_status(["validate", "wrong", "--markdown"]) == 3
    assert "| wrong | gain | theory | 2.15 dBi | 2.5 dBi | +0.35 | ±0.1 | NO |" in capsys.readouterr().out


def test_validate_refuses_an_unknown_case(capsys):
    assert exit_status(["validate", "dipols"]) == 2
    assert "dipoles" in capsys.readouterr().err


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("ratios", [(1.4,), (0.58,), (1.4, 0.58)])
def test_an_error_bar_covers_the_error_of_a_method_that_converges(order, ratios):
    bar = error_bar(10.3, {ratio: 10 + 0.3 * ratio**order for ratio in ratios})
    assert 0.3 <= bar < 3


def test_the_error_bars_of_a_dipole_reach_nec2s_impedance(tmp_path):
    study = {
        "band": {"start": "1 GHz", "stop": "1 GHz"},
        "element": {"kind": "dipole", "length": "0.48 lambda", "wire_radius": "0.3 mm", "tilt": "30 deg"},
        "solver": {"accuracy": "draft", "convergence": 2, "cross_check": "nec2"},
    }
    summary = api.run(study, tmp_path / "run").summary
    bars = {row["figure"]: row for row in summary["convergence"]}
    (nec2,) = summary["cross_check"]["element"]
    for key in ("resistance_ohm", "reactance_ohm"):
        assert abs(bars[key]["value"] - nec2[f"nec2_{key}"]) <= bars[key]["error_bar"] < 40
    assert "Mesh error" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
