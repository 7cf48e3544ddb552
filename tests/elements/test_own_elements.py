"""Elements written in Python, outside the package."""

import importlib
import re
import runpy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from arraysmith import api
from arraysmith.api import Port, Scene, Sheet, Wire
from arraysmith.geometries.elements.stored import StoredElement
from arraysmith.pipeline.study.loader import study_from_tables

PAGE = (Path(__file__).parents[2] / "docs/own-element.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
BAND = {"band": {"start": "0.9 GHz", "stop": "1.1 GHz"}}
PAIR = {"kind": "linear", "count": 2, "spacing": "0.5 lambda"}


@pytest.fixture
def monopole(tmp_path, monkeypatch):
    """The manual's example, as a module that only this process can import."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own").mkdir()
    (tmp_path / "own/monopole.py").write_text(EXAMPLE)
    monkeypatch.syspath_prepend(tmp_path / "own")
    yield importlib.import_module("monopole")
    del sys.modules["monopole"]


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("arraysmith.pipeline.report.page.write_report", lambda *given: None)


def test_the_manuals_example_runs_and_its_results_open_without_its_class(monopole):
    assert len(EXAMPLE.splitlines()) < 40
    runpy.run_path(monopole.__file__, run_name="__main__")
    assert Path("monopole/report.html").exists()
    assert Path("monopole/figures/mesh-element-side.png").exists()
    assert api.open_run("monopole").trusted
    api.export("monopole", "monopole.nec")
    assert max(float(card.split()[8]) for card in re.findall("GW.*", Path("monopole.nec").read_text())) == 0.072
    api.export("monopole", "monopole.ffe")
    assert abs(api.compare("monopole", "monopole.ffe")["largest_difference"]["gain_dbi"]) < 0.01


def test_dask_workers_need_not_have_the_class(monopole, no_report, tmp_path):
    from distributed import LocalCluster

    sweep = {"array": PAIR, "sweep": {"key": "array.count", "values": [2, 3]}}
    sys.path.remove(str(tmp_path / "own"))
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, silence_logs=50, env={"ARRAYSMITH_CACHE": str(tmp_path / "theirs")}) as cluster:
        settings = sweep | {"element.height": "71 mm", "solver.accuracy": "draft"}
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("ARRAYSMITH_CACHE", str(tmp_path / "ours"))
            result = api.run(
                monopole.STUDY, settings=settings, element=monopole.Monopole, dask=cluster.scheduler_address
            )
    assert list((tmp_path / "theirs").iterdir())
    assert result.summary["element"][1]["directivity_dbi"] == pytest.approx(5.15, abs=0.15)
    assert len(result.summary["sweep"]["points"]) == 2


def test_a_changed_class_gets_neither_the_old_results_nor_the_old_search(monopole, no_report, monkeypatch):
    line = {"kind": "linear", "count": 4, "spacing": "0.6 lambda"}
    tables = {"array": line, "optimize": {"pattern": "isotropic", "evaluations": 100}}

    def closest():
        result = api.run(monopole.STUDY | tables, "out", element=monopole.Monopole)
        return np.diff(np.sort(result.datasets["layout"].position.sel(axis="x"))).min()

    wider = closest() + 0.001
    monkeypatch.setattr(monopole.Monopole, "footprint", wider)
    assert closest() >= wider - 1e-9


def test_an_entry_point_gives_a_kind_and_a_study_cannot_name_code(monopole, tmp_path):
    with pytest.raises(api.InputError, match=r"element\.kind: .* is not known"):
        api.plan(monopole.STUDY, settings={"element.kind": "monopole:Monopole"})
    (record := tmp_path / "own/mine-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[arraysmith.elements]\nmonopole = monopole:Monopole\nlost = lost:Lost\n")
    importlib.invalidate_caches()
    assert api.plan(monopole.STUDY)["solves"] == api.plan(monopole.STUDY, element=monopole.Monopole)["solves"]
    with pytest.raises(api.InputError, match="lost:Lost, which fails to load"):
        api.plan(monopole.STUDY, settings={"element.kind": "lost"})


def test_an_instance_replaces_the_table_and_still_takes_settings(monopole):
    given = monopole.Monopole(height=0.07, wire_radius=2e-4)
    study = study_from_tables(BAND | {"element": {"kind": "helix"}}, {"element.height": "8 cm"}, given)
    assert study.element == monopole.Monopole(height=0.08, wire_radius=2e-4)
    with pytest.raises(api.InputError, match="the study is of a helix"):
        api.plan("helix-element", element=monopole.Monopole)
    with pytest.raises(api.InputError, match=r"is not an arraysmith\.api\.Element"):
        api.plan(monopole.STUDY, element="monopole")


def test_what_an_array_shares_is_stored_with_it(monopole):
    class OnPlate(monopole.Monopole):
        def scene(self, layout=None):
            x = 0.1 + (0 if layout is None else layout.positions[:, 0].max())
            plate = Sheet(((-x, -0.1), (x, -0.1), (x, 0.1), (-x, 0.1)))
            return replace(super().scene(layout), sheets=(plate,), infinite_ground=False)

    study = study_from_tables(BAND | {"array": PAIR}, element=OnPlate(height=0.07, wire_radius=2e-4))
    element, layout = study.element, study.given_layout()
    stored = StoredElement.model_validate_json(StoredElement.of(element, layout, []).model_dump_json())
    assert (stored.scene(layout), stored.scene()) == (element.scene(layout), element.scene())


A, B, C, D = [(0, 0, z) for z in (0.01, 0.04, 0.05, 0.08)]
FED = {"wires": [Wire([A, B, C, D], 1e-4)], "ports": [Port(B, C, 50)]}
PLATE = Sheet(((-1, -1), (1, -1), (1, 1), (-1, 1)), 0.06)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"ports": []}, "has no port"),
        ({"ports": [Port(B, (0, 0.01, 0.05), 50)]}, r"port at \(0 mm, 0 mm, 40 mm\) is not connected"),
        ({"wires": [Wire([A, B], 1e-4), Wire([C, D], 1e-4)]}, "is not connected"),
        ({"wires": [*FED["wires"], Wire([(-1, 0, 0.07), (1, 0, 0.07)], 1e-4)]}, r"overlap at \(0 mm, 0 mm, 70 mm\)"),
        ({"wires": [Wire([A, B, C, D, (0.05, 0, 0.05), (0, 0, 0.02)], 1e-4)]}, r"overlap at \(0 mm, 0 mm, 20 mm\)"),
        ({"wires": [Wire([(0, 0, -0.01), B, C], 1e-4)], "infinite_ground": True}, "below the ground"),
        (
            {"wires": [Wire([(0.01, 0, 0), (0, 0, 0), B, C], 1e-4)], "infinite_ground": True},
            r"meets the ground .* \(10 mm,",
        ),
        ({"sheets": [PLATE]}, r"flat metal at \(0 mm, 0 mm, 60 mm\)"),
        ({"wires": [], "sheets": [PLATE], "ports": [Port((0, 0, 0.06), (0.01, 0, 0.06), 50)]}, "is shorted"),
        (
            {"wires": [], "sheets": [PLATE], "ports": [Port((0, 0, 0), (0, 0, 0.06), 50)], "infinite_ground": True},
            "at two heights",
        ),
        ({"wires": [Wire([A, B, C, (0, 0, np.nan)], 1e-4)]}, "not a finite number"),
    ],
)
def test_a_scene_that_would_be_solved_as_another_is_refused_with_the_place(parts, message):
    class Faulty(api.Element):
        def shape(self):
            return Scene(**FED | parts)

    with pytest.raises(api.InputError, match=message):
        api.plan(BAND, element=Faulty)
