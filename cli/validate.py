"""`arraysmith validate`."""

from pathlib import Path
from typing import Annotated

import typer

from .output import counted, remark, say, say_table


def validate(
    cases: Annotated[
        list[str] | None, typer.Argument(metavar="[CASE]...", help="By default, all the short cases.")
    ] = None,
    long: Annotated[bool, typer.Option("--long", help="Also run the cases that take minutes.")] = False,
    listing: Annotated[bool, typer.Option("--list", help="Name the cases, and run none.")] = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print a Markdown table.")] = False,
    page: Annotated[
        Path | None, typer.Option("--write", metavar="PAGE", help="Replace each case's table in this Markdown page.")
    ] = None,
) -> None:
    """Rerun published cases, closed forms and NEC-2 checks, and print each beside ours. Exits 3 if one is missed."""
    from ..pipeline.formats.markdown import markdown_table
    from ..pipeline.validation.cases import chosen_cases
    from ..pipeline.validation.tables import HEADER, causes, cells, provenance, require_places, write_table
    from ..solver.cached import CachedSolver

    chosen = chosen_cases(cases or (), long=long or listing)
    if listing:
        listed = [(case.name, "long" * case.long, case.replaces and f"replaces {case.replaces}") for case in chosen]
        say_table(listed, "<<<")
        return
    if page:
        require_places(page, (case.name for case in chosen))
    found = []
    for index, case in enumerate(chosen, start=1):
        remark(f"[{index}/{len(chosen)}] {case.name}")
        found.append(case.run(CachedSolver()))
        if page:
            write_table(page, found[-1])
    rows = [("Case", *HEADER), *((each.name, *cells(figure)) for each in found for figure in each.figures)]
    if markdown:
        for line in markdown_table(rows):
            say(line)
    else:
        say_table(rows, "<<<>>>><")
    for each in found:
        for note in [provenance(each)] * bool(each.failed_checks) + causes(each):
            remark(f"{each.name}: {note}")
    if missed := sum(len(each.missed) for each in found):
        remark(f"{counted(missed, 'figure')} missed.")
        raise typer.Exit(3)
