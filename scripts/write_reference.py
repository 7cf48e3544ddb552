"""Writes the manual's tables of study keys, commands and examples from the code that defines them.

.venv/bin/python scripts/write_reference.py
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from arraysmith.cli.main import app
from arraysmith.pipeline.formats.markdown import markdown_table, write_place
from arraysmith.pipeline.study.bundled import bundled_studies, description
from arraysmith.pipeline.study.keys import key_tables
from arraysmith.pipeline.study.tables.study import Study

DOCS = Path(__file__).parents[1] / "docs"


def keys() -> Iterator[str]:
    for table in key_tables(Study):
        path, kind, own = table.path, table.kind, table.keys
        title = f"{path.title()} `{kind}`" if kind else f"`{table.header}`" if path else "Top level"
        yield from (f"{'#' * (2 + (bool(kind) or '.' in path))} {title}", "")
        yield from markdown_table([("Key", "Default", "Meaning"), *((f"`{name}`", *rest) for name, *rest in own)])
        yield ""


def commands(command: Any, name: str = "") -> Iterator[str]:
    arguments = [part.metavar or part.name.upper() for part in command.params if part.param_type_name == "argument"]
    options = [_option(part) for part in command.params if part.param_type_name == "option"]
    if name:
        yield from (f"{'###' if ' ' in name else '##'} {name}", "")
        yield from (f"`arraysmith {' '.join([name, *arguments])}`: {' '.join(command.help.split())}", "")
    if options:
        yield from (*markdown_table([("Option", "Meaning"), *options]), "")
    for inner_name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {inner_name}".strip())


def _option(option: Any) -> tuple[str, str]:
    flag = (option.secondary_opts or option.opts)[0]
    if option.is_flag:
        return f"`{flag}`", option.help
    note = " Required." if option.required else "" if option.default is None else f" By default `{option.default}`."
    return f"`{flag} {option.metavar or option.name.upper()}`", option.help + note


def examples() -> list[str]:
    rows = [(f"`{name}`", description(path)) for name, path in bundled_studies().items()]
    return markdown_table([("Study", "Subject"), *rows])


def places() -> dict[tuple[Path, str], list[str]]:
    return {
        (DOCS / "study.md", "reference keys"): list(keys()),
        (DOCS / "study.md", "reference examples"): examples(),
        (DOCS / "commands.md", "reference commands"): list(commands(typer.main.get_command(app))),
    }


if __name__ == "__main__":
    for (page, mark), lines in places().items():
        write_place(page, mark, lines)
