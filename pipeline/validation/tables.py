"""A case's figures as text, and their place in a Markdown page."""

import math
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from ..formats.markdown import markdown_table, read_place, write_place
from .case import Figure, Findings

HEADER = ("Figure", "Source", "Reference", "Ours", "Difference", "Limit", "Met")
_SIGNS = {"absolute": "±", "at_most": "≤ ", "at_least": "≥ "}


def cells(figure: Figure) -> tuple[str, ...]:
    def value(number: complex | None) -> str:
        if number is None:
            return "none"
        text = f"{number.real:.1f}{number.imag:+.1f}j" if number.imag else f"{float(f'{number.real:.4g}'):g}"
        return f"{text} {figure.unit}".rstrip().replace(" °", "°")

    if figure.rule == "relative":
        difference, limit = f"{figure.difference:.1%}", f"{100 * (figure.limit or 0):g}%"
    else:
        digits = 3 if 0 < abs(figure.limit or 0) < 0.1 else 2
        difference, limit = f"{figure.difference:+.{digits}f}", f"{_SIGNS[figure.rule]}{figure.limit or 0:g}"
    verdict = {True: "yes", False: "NO", None: ""}[figure.met]
    values = value(figure.reference), value(figure.ours), "" if math.isnan(figure.difference) else difference
    return figure.quantity, figure.source, *values, limit if verdict else "", verdict


def causes(findings: Findings) -> list[str]:
    """Return a sentence for each cause of a miss, with the figures that it concerns."""
    concerned: dict[str, list[str]] = {}
    for figure in findings.missed:
        concerned.setdefault(figure.cause or "The cause has not been found.", []).append(figure.quantity)
    return [f"NO for {'; '.join(dict.fromkeys(names))}. {cause}" for cause, names in concerned.items()]


def provenance(findings: Findings) -> str:
    solved = f"with {' and '.join(findings.solvers)}" if findings.solvers else "with no solver"
    failed = f" Not trusted: {', '.join(findings.failed_checks)} failed." if findings.failed_checks else ""
    return f"Run {solved}.{failed}"


def require_places(page: Path, names: Iterable[str]) -> None:
    for name in names:
        read_place(page, f"validate {name}")


def write_table(page: Path, findings: Findings) -> None:
    """Replace this case's table. The rest of the page stays as it is."""
    lines = [*markdown_table([HEADER, *map(cells, findings.figures)]), ""]
    lines += [f"`validate {findings.name}`, {date.today()}. {provenance(findings)}", ""]
    lines += [line for cause in causes(findings) for line in (cause, "")]
    write_place(page, f"validate {findings.name}", lines)
