"""Gathers the sections and writes report.html."""

import importlib
import pkgutil
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from arraysmith.pipeline.report import sections
from arraysmith.pipeline.report.blocks import Block, Section, Text
from arraysmith.pipeline.report.render import Page, write_page
from arraysmith.pipeline.report.style import house_style

if TYPE_CHECKING:
    from arraysmith.pipeline.results.folder import Results


def write_report(results: "Results", folder: Path) -> Path:
    """Write report.html and figures/ into `folder`, and return the page's path."""
    with house_style():
        write_page(build_page(results), folder / "report.html")
    return folder / "report.html"


def build_page(results: "Results") -> Page:
    built = [(section.title, _blocks(section, results)) for section in _sections()]
    return Page(results.study.name, "", "", "good", [(title, blocks) for title, blocks in built if blocks])


def _sections() -> list[Section]:
    names = [f"{sections.__name__}.{module.name}" for module in pkgutil.iter_modules(sections.__path__)]
    found = [getattr(importlib.import_module(name), "SECTION", None) for name in names]
    return sorted(filter(None, found), key=lambda section: (section.order, section.title))


def _blocks(section: Section, results: "Results") -> Sequence[Block]:
    try:
        return list(section.build(results))
    except Exception as error:  # A drawing that fails must not cost the user a finished run.
        problem = f"The report's section '{section.title}' could not be drawn: {error!r}"
        warnings.warn(problem, stacklevel=1)
        return [Text(problem, warning=True)]
