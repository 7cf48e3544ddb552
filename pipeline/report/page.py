"""The report's sections in order, as report.html and as a notebook shows them."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..results.folder import StoredRun
from .content.blocks import Block, Page, Text
from .sections import (
    arms,
    array_patterns,
    coupling,
    cross_check,
    currents,
    efficiency,
    element,
    geometry,
    grid,
    infinite,
    layout,
    mesh_error,
    record,
    refinement,
    reflection,
    requirements,
    sidelobe_band,
    sweep,
    synthesis,
    tolerances,
    trust,
    tuning,
    verdict,
    weights,
)
from .web.render import notebook_html, write_page

Build = Callable[[StoredRun], Sequence[Block]]
SECTIONS: dict[str, Build] = {
    "Verdict": verdict.build,
    "Trust checks": trust.build,
    "Array patterns": array_patterns.build,
    "Weights": weights.build,
    "Infinite array": infinite.build,
    "Requirements": requirements.build,
    "Sidelobes across the band": sidelobe_band.build,
    "Active reflection": reflection.build,
    "Mutual coupling": coupling.build,
    "Grid": grid.build,
    "Element": element.build,
    "Efficiency": efficiency.build,
    "Currents on the element": currents.build,
    "The element's arms": arms.build,
    "Tuning": tuning.build,
    "Geometry and mesh": geometry.build,
    "Layout": layout.build,
    "Synthesis": synthesis.build,
    "Refinement": refinement.build,
    "Mesh error": mesh_error.build,
    "Second opinion": cross_check.build,
    "Tolerances": tolerances.build,
    "Sweep": sweep.build,
    "Record": record.build,
}
_MAIN_FIGURES = (
    "main",
    "infinite-radiated_fraction-mode-1",
    "infinite-radiated_fraction-mode1",
    "element-phi-0",
    "layout",
)


def write_report(results: StoredRun, folder: Path) -> Path | None:
    """Write report.html and figures/ into `folder`, and return the path of the figure that says most."""
    write_page(build_page(results), folder / "report.html")
    return next((path for name in _MAIN_FIGURES if (path := folder / "figures" / f"{name}.png").exists()), None)


def build_page(results: StoredRun, titles: Sequence[str] = tuple(SECTIONS)) -> Page:
    built = [(title, _blocks(title, results)) for title in titles]
    subtitle = f"Design report from arraysmith {results.summary['versions']['arraysmith']}"
    return Page(results.summary["name"], subtitle, *verdict.opening(results), [part for part in built if part[1]])


def notebook_view(results: StoredRun) -> str:
    """Return the report's opening as HTML for a notebook's cell."""
    page = build_page(results, ["Verdict", "Trust checks", *["Element"] * (results.study.array is None)])
    return notebook_html(replace(page, subtitle=f"The whole report is {results.folder / 'report.html'}"))


def _blocks(title: str, results: StoredRun) -> Sequence[Block]:
    try:
        return list(SECTIONS[title](results))
    except Exception as error:  # A drawing that fails must not cost the user a finished run.
        problem = f"The report's section '{title}' could not be drawn: {error!r}"
        warnings.warn(problem, stacklevel=1)
        return [Text(problem, warning=True)]
