"""`arraysmith validate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from arraysmith.cli.output import counted, remark, say, say_table

if TYPE_CHECKING:
    from arraysmith.pipeline.validation.case import Figure

_HEADER = ("Case", "Figure", "Source", "Reference", "Ours", "Difference", "Limit", "Met")
_SIGNS = {"absolute": "±", "at_most": "≤ ", "at_least": "≥ "}


def validate(
    cases: Annotated[
        list[str] | None, typer.Argument(metavar="[CASE]...", help="By default, all the short cases.")
    ] = None,
    long: Annotated[bool, typer.Option("--long", help="Also run the cases that take minutes.")] = False,
    listing: Annotated[bool, typer.Option("--list", help="Name the cases, and run none.")] = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print a Markdown table.")] = False,
) -> None:
    """Rerun published cases, closed forms and NEC-2 checks, and print each beside ours. Exits 3 if one is missed."""
    from arraysmith.pipeline.stages.framework import Workers
    from arraysmith.pipeline.validation.case import chosen_cases
    from arraysmith.solver.cached import CachedSolver

    chosen = chosen_cases(cases or (), long=long or listing)
    if listing:
        say_table([(case.name, "long" if case.long else "") for case in chosen], "<<")
        return
    workers, figures = Workers(CachedSolver()), []
    for index, case in enumerate(chosen, start=1):
        remark(f"[{index}/{len(chosen)}] {case.name}")
        figures += [(case.name, figure) for figure in case.figures(workers)]
    rows = [_HEADER, *((name, *_cells(figure)) for name, figure in figures)]
    if markdown:
        for row in (rows[0], ("---",) * len(_HEADER), *rows[1:]):
            say("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |")
    else:
        say_table(rows, "<<<>>>><")
    if missed := sum(figure.met is False for _, figure in figures):
        remark(f"{counted(missed, 'figure')} missed.")
        raise typer.Exit(3)


def _cells(figure: "Figure") -> tuple[str, ...]:
    def value(number: complex) -> str:
        text = f"{number.real:.1f}{number.imag:+.1f}j" if number.imag else f"{float(f'{number.real:.4g}'):g}"
        return f"{text} {figure.unit}".rstrip().replace(" °", "°")

    if figure.rule == "relative":
        difference, limit = f"{figure.difference:.1%}", f"{figure.limit or 0:.0%}"
    else:
        difference, limit = (
            f"{figure.difference:+.2f}",
            f"{_SIGNS[figure.rule]}{figure.limit or 0:g}",
        )
    verdict = {True: "yes", False: "NO", None: ""}[figure.met]
    return (
        figure.quantity,
        figure.source,
        value(figure.reference),
        value(figure.ours),
        difference,
        limit if verdict else "",
        verdict,
    )
