"""What a page is made of. All text is plain: the page escapes it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from .plots import Plot, Solid, size_of

_MOST_CHARTS = 120
_MOST_NUMBERS = 200_000


@dataclass(frozen=True)
class Text:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Facts:
    """Labelled values, shown as tiles."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    """A cell is text, a whole number, or True or False for a pass or a failure. Format others with `number`."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | int | bool]]
    folded: bool = False


@dataclass(frozen=True)
class Listing:
    """Preformatted text, folded away."""

    caption: str
    text: str


@dataclass(frozen=True)
class Chart:
    """A plot on the page. If it has a `name`, it is also saved as figures/`name`.png.

    `choice` gives each control's setting that shows it in an `Explorer`. A chart that would repeat another on the page
    is `paper_only`.
    """

    name: str
    caption: str
    plot: Plot | Solid
    choice: Mapping[str, str] = field(default_factory=dict)
    paper_only: bool = False


@dataclass(frozen=True)
class Explorer:
    """Charts that share one place on the page, with a control for each way in which they differ."""

    charts: Sequence[Chart]
    complete: bool = True

    @classmethod
    def of(cls, charts: Iterable[Chart], most_numbers: int = _MOST_NUMBERS) -> "Explorer":
        """Take charts, the named ones first, while the page stays small and quick. The rest are never computed."""
        kept: list[Chart] = []
        for chart in charts:
            most_numbers -= size_of(chart.plot)
            if kept and not chart.name and (most_numbers < 0 or len(kept) >= _MOST_CHARTS):
                return cls(kept, complete=False)
            kept.append(chart)
        return cls(kept)


Block = Text | Facts | Table | Listing | Chart | Explorer


@dataclass(frozen=True)
class Page:
    """`verdict` is the sentence at the top, and `state` its kind: good, doubt or bad."""

    title: str
    subtitle: str
    verdict: str
    state: str
    sections: Sequence[tuple[str, Sequence[Block]]] = ()

    @property
    def charts(self) -> list[Chart]:
        return [chart for _, blocks in self.sections for chart in charts_in(blocks)]


def charts_in(blocks: Iterable[Block]) -> list[Chart]:
    parts = (part for block in blocks for part in (block.charts if isinstance(block, Explorer) else [block]))
    return [part for part in parts if isinstance(part, Chart)]


def table_of(caption: str, columns: Mapping[str, Sequence[str | int | bool]], *, folded: bool = False) -> Table:
    """Return a table of columns by their headings. One that is empty, or all dashes, does not apply and is left out."""
    filled = {heading: cells for heading, cells in columns.items() if any(cell != "–" for cell in cells)}
    return Table(caption, list(filled), list(zip(*filled.values(), strict=True)), folded)
