import math
import re
from pathlib import Path

import pytest

from arraysmith import api
from arraysmith.cli.main import exit_status
from arraysmith.pipeline.stages.convergence import error_bar
from arraysmith.pipeline.validation import cases
from arraysmith.pipeline.validation.case import Case, Figure
from arraysmith.pipeline.validation.cases import chosen_cases
from arraysmith.solver.cached import CachedSolver


@pytest.mark.parametrize("name", ["dipoles", "helix-element"])
def test_wires_agree_with_nec2_and_theory(name):
    (case,) = chosen_cases([name], long=False)
    figures = case.run(CachedSolver()).figures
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
        (1, None, 1, "at_most", False),
        (1, 5, None, "absolute", None),
    ],
)
def test_a_figure_is_judged_by_its_rule(reference, ours, limit, rule, met):
    assert Figure("", "", reference, ours, "", limit, rule).met is met


def test_validate_prints_a_miss_and_exits_3(monkeypatch, capsys):
    miss = Figure("gain", "theory", 2.15, 2.5, "dBi", 0.1)
    monkeypatch.setattr(cases, "CASES", (Case("wrong", lambda runner: [miss]),))
    assert exit_status(["validate", "wrong", "--markdown"]) == 3
    assert "| wrong | gain | theory | 2.15 dBi | 2.5 dBi | +0.35 | ±0.1 | NO |" in capsys.readouterr().out


def test_validate_rewrites_one_table_and_gives_the_cause_of_a_miss(monkeypatch, tmp_path):
    figures = [
        Figure("gain", "theory", 2.15, 2.5, "dBi", 0.1, cause="The wire is thick."),
        Figure("width", "theory", 78, 78.1, "°", 1, cause="Never shown."),
        Figure("|S11|", "theory", 0, None, "", 1),
    ]
    monkeypatch.setattr(cases, "CASES", (Case("a", lambda runner: figures),))
    before, after = "Prose.\n<!-- validate a -->", "<!-- end -->\nMore.\n<!-- validate ab -->\nkept\n<!-- end -->\n"
    page = tmp_path / "page.md"
    page.write_text(f"{before}\nstale\n{after}")
    for _ in range(2):
        assert exit_status(["validate", "a", "--write", str(page)]) == 3
    text = page.read_text(encoding="utf-8")
    assert text.startswith(before)
    assert text.endswith(after)
    assert [text.count(part) for part in ("| NO |", "| yes |", "stale", "Never shown")] == [2, 1, 0, 0]
    assert "NO for gain. The wire is thick." in text
    assert "NO for |S11|. The cause has not been found." in text


@pytest.mark.parametrize("text", ["", "<!-- validate dipoles -->\nprose\n<!-- validate b -->\n<!-- end -->", None])
def test_a_page_with_no_place_for_the_table_is_refused_before_anything_runs(text, tmp_path, capsys):
    page = tmp_path / "page.md"
    if text is not None:
        page.write_text(text)
    assert exit_status(["validate", "dipoles", "--write", str(page)]) == 2
    assert "[1/1]" not in capsys.readouterr().err


def test_the_manual_has_a_place_for_every_case_and_no_other():
    page = (Path(__file__).parents[2] / "docs" / "validation.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"<!-- validate (\S+) -->", page)) == sorted(case.name for case in cases.CASES)


def test_a_case_answers_to_the_name_that_it_replaces(capsys):
    assert [case.name for case in chosen_cases(["spiral-5x5-unconnected"], long=False)] == ["spiral-cell-connected"]
    assert exit_status(["validate", "--list"]) == 0
    assert "spiral-5x5-unconnected" in capsys.readouterr().out.split()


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
