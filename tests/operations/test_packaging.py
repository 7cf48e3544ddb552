"""What is imported is declared, what is declared is pinned, and the commands are all in the manual."""

import re
import sys
import tomllib
from importlib.metadata import packages_distributions, requires
from pathlib import Path

import typer
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from arraysmith.cli.main import app

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
NEEDED = [Requirement(line) for line in PYPROJECT["project"]["dependencies"]]


def test_the_lock_pins_every_dependency_within_its_range_and_names_no_address():
    lines = [line for line in (ROOT / "requirements.lock").read_text().splitlines() if not line.startswith("#")]
    pins = dict(re.fullmatch(r"([a-z0-9-]+)==([\w.]+)(?: ; [^/]+)?", line).groups() for line in lines)
    extras = [Requirement(line) for extra in PYPROJECT["project"]["optional-dependencies"].values() for line in extra]
    for requirement in NEEDED + extras:
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier
    indirect = [Requirement(line) for requirement in NEEDED for line in requires(requirement.name) or ()]
    assert {canonicalize_name(need.name) for need in indirect if not need.marker} <= set(pins)


def test_every_package_that_the_source_imports_is_a_dependency():
    folders = PYPROJECT["tool"]["setuptools"]["package-dir"].values()
    source = "".join(path.read_text() for folder in folders for path in (ROOT / folder).rglob("*.py"))
    imported = {"".join(match) for match in re.findall(r"^ *(?:import (\w+)|from (\w+)\S* import )", source, re.M)}
    outside = imported - sys.stdlib_module_names - {"arraysmith", "openEMS", "CSXCAD", "pydantic_core"}
    providers = packages_distributions()
    assert "numpy" in outside
    assert {canonicalize_name(providers[name][0]) for name in outside} <= {canonicalize_name(r.name) for r in NEEDED}


def test_the_manual_has_every_command_and_flag():
    manual = (ROOT / "docs/commands.md").read_text()
    sections = dict(re.findall(r"^## (\w+)\n(.*?)(?=^## |\Z)", manual, re.M | re.S))

    def flags(command):
        own = [(option.secondary_opts or option.opts)[0] for option in command.params]
        below = [flag for inner in getattr(command, "commands", {}).values() for flag in flags(inner)]
        return {flag for flag in own + below if flag.startswith("--")}

    for name, command in typer.main.get_command(app).commands.items():
        assert set(re.findall(r"^\| `(--[\w-]+)", sections[name], re.M)) == flags(command), name
