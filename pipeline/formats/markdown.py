"""Markdown tables, and the marked places in a page that commands write them into."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...geometries.errors import InputError
from .saving import save_text

_END = "<!-- end -->"


def markdown_table(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first row is the header."""
    ruled = (rows[0], ("---",) * len(rows[0]), *rows[1:])
    return ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in ruled]


def read_place(page: Path, mark: str) -> str:
    """Return what stands between `<!-- mark -->` and the end mark."""
    return _place(page, mark)[1].strip()


def write_place(page: Path, mark: str, lines: Iterable[str]) -> None:
    """Replace that text. The rest of the page stays as it is."""
    found = _place(page, mark)
    text, (start, stop) = found.string, found.span(1)
    save_text(page, [text[:start], "\n\n", "\n".join(lines).strip(), "\n\n", text[stop:]])


def _place(page: Path, mark: str) -> re.Match[str]:
    """A place never reaches past another comment, so a lost end mark cannot cost the text that follows."""
    try:
        text = page.read_text(encoding="utf-8")
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"{page}: cannot be read: {getattr(error, 'strerror', 'it is not UTF-8 text')}") from error
    start = f"<!-- {mark} -->"
    found = list(re.finditer(f"{re.escape(start)}((?:(?!<!--).)*){_END}", text, re.DOTALL))
    if len(found) != 1:
        raise InputError(f"{page}: needs one place for the table: a line {start}, then a line {_END}")
    return found[0]
