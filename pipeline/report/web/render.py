"""Turns blocks into one HTML page that needs no other file and no network."""

import base64
import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib.metadata import distribution
from itertools import groupby
from pathlib import Path

import jinja2

from ...formats.saving import save_text
from ..content.blocks import Block, Chart, Explorer, Page, charts_in
from ..content.plots import size_of
from ..paper.figures import png_of, save_figures
from .numbers import Json, Numbers
from .traces import plotly_figure

_HERE = Path(__file__).parent
_MOST_NUMBERS_IN_A_PLOT = 400_000  # past which a browser is slow, and a picture is smaller
_NUMBER = re.compile(r"−?\d+(?:\.\d+)?")
_MULTIPLES = {"kHz": 1e3, "MHz": 1e6, "GHz": 1e9}


@dataclass(frozen=True)
class _Figure:
    """A place for plots, showing its first. `index` finds their data. One with a `picture` stands still."""

    title: str
    caption: str
    picture: str = ""
    index: int = 0
    height: int = 0
    controls: dict[str, list[str]] = field(default_factory=dict)
    complete: bool = True


def write_page(page: Page, path: Path) -> None:
    """Write the page, and each named chart into the folder `figures` beside it."""
    save_figures(page.charts, path.parent / "figures")
    save_text(path, [page_html(page)])


def page_html(page: Page) -> str:
    numbers, views = Numbers(), list[list[Json]]()

    def figure(block: Block) -> Iterator[_Figure]:
        charts = [chart for chart in charts_in([block]) if not chart.paper_only]
        live = [chart for chart in charts if size_of(chart.plot) <= _MOST_NUMBERS_IN_A_PLOT]
        yield from (_still(chart) for chart in charts if chart.name and chart not in live)
        if live:
            views.append([_view(chart, numbers) for chart in live])
            first, complete = live[0], not isinstance(block, Explorer) or block.complete
            height = views[-1][0]["layout"]["height"]
            yield _Figure(first.plot.title, first.caption, "", len(views) - 1, height, _controls(live), complete)

    sections = [(title, parts) for title, blocks in page.sections if (parts := list(_parts(blocks, figure)))]
    plotly = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    scripts = [path.read_text(encoding="utf-8") for path in (plotly, _HERE / "page.js")]
    # The page's policy lets these two scripts run and no other, whatever a user's text may hold.
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    return _template("page.html").render(
        page=page,
        sections=sections,
        css=(_HERE / "page.css").read_text(encoding="utf-8"),
        plots={"arrays": numbers.arrays, "figures": views},
        scripts=scripts,
        digests=" ".join(f"'sha256-{digest}'" for digest in digests),
    )


def notebook_html(page: Page) -> str:
    """Return a page as a fragment with no script, which any viewer of notebooks shows. Its charts are pictures."""
    parts: list[tuple[str, object]] = []
    for block in (block for _, blocks in page.sections for block in blocks):
        if isinstance(block, Chart | Explorer):
            parts += [("Picture", _still(chart)) for chart in charts_in([block])[:1]]
        else:
            parts.append((type(block).__name__, block))
    return _template("notebook.html").render(page=page, parts=parts)


def _parts(blocks: Sequence[Block], figure: Callable[[Block], Iterator[_Figure]]) -> Iterator[tuple[str, object]]:
    """Yield each block with its kind. Charts that follow one another share a grid."""
    for drawn, group in groupby(blocks, key=lambda block: isinstance(block, Chart | Explorer)):
        if not drawn:
            yield from ((type(block).__name__, block) for block in group)
        elif figures := [one for block in group for one in figure(block)]:
            yield "Figures", figures


def _view(chart: Chart, numbers: Numbers) -> Json:
    words = {"title": chart.plot.title, "caption": chart.caption, "choice": dict(chart.choice)}
    return words | plotly_figure(chart.plot, numbers)


def _still(chart: Chart) -> _Figure:
    return _Figure(chart.plot.title, chart.caption, base64.b64encode(png_of(chart.plot)).decode())


def _controls(charts: Sequence[Chart]) -> dict[str, list[str]]:
    """Return the settings of each control that has several. Those that are numbers ascend."""
    settings = {label: list(dict.fromkeys(chart.choice[label] for chart in charts)) for label in charts[0].choice}
    return {label: sorted(own, key=_numbers_in) for label, own in settings.items() if len(own) > 1}


def _numbers_in(setting: str) -> list[float]:
    multiple = _MULTIPLES.get(setting[-3:], 1.0)
    return [multiple * float(found.replace("−", "-")) for found in _NUMBER.findall(setting)]


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(name)
