"""Follows the manual's pages as a reader would: saves each file, runs each command and executes each script."""

import json
import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer

from arraysmith import api
from arraysmith.cli.main import app, exit_status
from arraysmith.pipeline.formats.far_fields.files import read_pattern, read_pattern_file
from arraysmith.pipeline.formats.s_parameters.reading import read_network
from arraysmith.pipeline.study.bundled import find_study
from arraysmith.pipeline.study.loader import load_study, study_from_tables
from arraysmith.pipeline.validation.cases import chosen_cases
from arraysmith.solver.installation import find_nec2

DOCS = Path(__file__).parents[2] / "docs"
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"(?:`([\w./-]+)`:\n\n)?```(\w*)\n(.*?)```", re.DOTALL)
COMMAND = typer.main.get_command(app)


@pytest.fixture
def follow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ARRAYSMITH_PREFECT", "0")

    def follow_page(page, only=None):
        for name, language, text in BLOCK.findall((DOCS / page).read_text(encoding="utf-8")):
            if language == "text" or only not in (None, language):
                continue
            if language == "sh":
                for program, *arguments in (shlex.split(line, comments=True) for line in text.splitlines()):
                    if program == "nec2c":
                        subprocess.run([find_nec2(), *arguments], check=True)
                    else:
                        assert exit_status([*arguments, "--debug"]) == 0, arguments
            elif language == "python":
                exec(text, {"__name__": "example"})
            else:
                with Path(name).open("a", encoding="utf-8") as file:
                    file.write(text)

    return follow_page


def check_command(line):
    """Parse a command and load what it names, without solving. Return the study, if it takes one."""
    subprocess.run(["bash", "-n", "-c", line], check=True)
    program, *words = shlex.split(line, comments=True)
    assert all((DOCS.parent / word).exists() for word in (program, *words) if word.startswith("scripts/")), line
    if program not in ("arraysmith", "scripts/run") or not words:
        return None
    name, *words = words
    words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
    given = COMMAND.commands[name].make_context(name, words).params
    if target:
        Path(target).write_bytes(find_study(given["name"]).read_bytes())
    if name == "validate":
        chosen_cases(given["cases"] or (), long=False)
    study = given.get("study") or (given.get("studies") or [None])[0]
    if study:
        load_study(study, given["settings"] or ())
    return study


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_parses_and_every_study_loads(page, tmp_path, monkeypatch):
    """A block that follows "`NAME`:" is added to that file. Other TOML replaces tables of the page's latest study."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(find_study("patch-sheen").with_suffix(".dxf"), tmp_path)
    source, study = page.read_text(encoding="utf-8"), None
    assert not re.search(r"\n\n {4}\S", BLOCK.sub("", source)), "fence each block, so that it is checked"
    for name, language, text in BLOCK.findall(source):
        assert language in ("sh", "toml", "python", "csv", "nec", "text")
        if language == "sh":
            for line in text.splitlines():
                study = check_command(line) or study
        elif language == "python":
            compile(text, page.name, "exec")
        elif name == "pyproject.toml":
            assert tomllib.loads(text)["project"]["entry-points"]["arraysmith.elements"]
        elif name:
            with Path(name).open("a", encoding="utf-8") as file:
                file.write(text)
            if language == "toml":
                load_study(study := name)
        elif language == "toml":
            study_from_tables(tomllib.loads(find_study(study).read_text(encoding="utf-8")) | tomllib.loads(text))


def test_the_tutorial_agrees_with_nec2_and_exports_the_power_that_was_radiated(follow):
    follow("helix-line.md")
    largest = json.loads(Path("against-nec/comparison.json").read_text())["largest_difference"]
    assert abs(largest["gain_dbi"]) < 0.5
    ours = read_network("element/element.s1p")
    for feed in read_pattern_file("helix.out").feeds:
        assert ours.z[abs(ours.f - feed.frequency).argmin(), 0, 0] == pytest.approx(feed.impedance, rel=0.12)
    beam = read_pattern("beam.ffs")
    # No efficiency above 1 is written, and the field keeps the solve's own imbalance.
    assert np.minimum(beam.integrated_power(), beam.accepted_power) == pytest.approx(beam.radiated_power, rel=2e-3)
    assert beam.integrated_power() == pytest.approx(beam.accepted_power, rel=0.03)


def test_the_patch_page_matches_its_element_and_trusts_its_array(follow):
    follow("patch-array.md")
    assert api.open_run("element").summary["element"][0]["reflection_db"] < -25
    assert api.open_run("array").trusted
    assert Path("board.dxf").exists()


def test_the_page_on_files_designs_from_its_positions(follow):
    follow("files.md")
    assert Path("given/positions.csv").read_text().splitlines()[3].startswith("3,0.01125,")


def test_the_python_page_runs_and_its_exported_element_has_the_runs_gain(follow):
    follow("python.md")
    rows = api.open_run("row").summary["element"]
    boresight = api.read_pattern("helix.ffe").gain_dbi.sel(theta=0, phi=0).values
    assert boresight == pytest.approx([row["boresight_gain_dbi"] for row in rows], abs=1e-3)


def test_the_script_on_the_layouts_page_gives_a_symmetric_line(follow):
    follow("layouts.md", only="python")
    (folder,) = Path("results").iterdir()
    x = api.open_run(folder).datasets["layout"].position.sel(axis="x").values
    assert x == pytest.approx(-x[::-1], abs=1e-8)
