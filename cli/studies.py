"""The commands that take a study: `run`, `plan`, `examples`, `keys` and `serve`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ..geometries.errors import InputError
from .output import counted, duration, say, say_table, size

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A TOML file, or the name of a bundled example.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Replace a value of the study. Repeatable.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Replace the study's seed.")]
Dask = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send solves and sweeps to this Dask scheduler's workers.")
]


def run(
    study: StudyName,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The result folder; by default results/NAME.")] = None,
    seed: Seed = None,
    settings: Settings = None,
    dask: Dask = None,
    prefect: Annotated[
        bool,
        typer.Option(
            envvar="ARRAYSMITH_PREFECT", help="Without Prefect, a run starts sooner; the results are the same."
        ),
    ] = True,
) -> None:
    """Run a study, from a TOML file or a bundled example, and write its results and report."""
    from ..pipeline.study.loader import load_study

    loaded = load_study(study, settings or (), seed)

    from ..flows.run import default_folder, run_study
    from ..flows.status import summary_lines
    from .progress import showing_progress

    folder = out or default_folder(loaded)
    with showing_progress() as watch:
        results = run_study(loaded, folder, prefect=prefect, dask=dask, watch=watch)
    for line in summary_lines(results):
        say(line)
    say(f"Report: {(folder / 'report.html').absolute()}")
    if results.missed:
        raise typer.Exit(3)


def plan(
    study: StudyName,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    settings: Settings = None,
) -> None:
    """Show a study's solves, with their cells, memory and time, without solving."""
    from ..flows.plan import plan_study
    from ..pipeline.study.loader import load_study

    planned = plan_study(load_study(study, settings or ()))
    if as_json:
        say(json.dumps(planned.as_dict(), indent=2))
        return
    rows = [
        [
            solve.stage,
            solve.batch.label + ("" if solve.exact else " *"),
            f"{solve.cost.cells / 1e6:.2f} M" if solve.cost.steps else f"{solve.cost.cells:,} unknowns",
            size(solve.cost.memory),
            "cached" if solve.cached else duration(solve.cost.seconds),
        ]
        for solve in planned.solves
    ]
    if not rows:
        say(f"{planned.study.name} needs no solve.")
        return
    say_table([["stage", "solve", "cells", "memory", "on one core"], *rows], "<<>>>")
    if not all(solve.exact for solve in planned.solves):
        say("* on a stand-in for the optimised layout; the run may find it cached")
    needed = sum(map(len, planned.rounds))
    cost = f"about {duration(planned.seconds)} on {counted(planned.machine.cores, 'core')}, and {size(planned.memory)}"
    say(f"{counted(needed, 'solve')} needed: {cost}." if needed else "Every solve is cached.")
    if refusal := planned.refusal():
        say(f"`run` would refuse it. {refusal}")


def examples(name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The study to print.")] = None) -> None:
    """List the bundled studies, or print one to start from."""
    import difflib

    from ..pipeline.study.bundled import bundled_studies, description

    studies = bundled_studies()
    if name is None:
        say_table([[key, description(path)] for key, path in studies.items()], "<<")
    elif name in studies:
        say(studies[name].read_text(encoding="utf-8").removesuffix("\n"))
    else:
        close = difflib.get_close_matches(name, studies, n=1)
        remedy = f"did you mean {close[0]}?" if close else "`arraysmith examples` lists them"
        raise InputError(f"{name}: no such bundled study; {remedy}")


def keys(
    table: Annotated[
        str | None, typer.Argument(metavar="[TABLE]", help="Such as beam, or a kind such as helix.")
    ] = None,
) -> None:
    """List the keys of a study, or of one table or kind, with their defaults and meanings."""
    from ..pipeline.study.keys import key_tables
    from ..pipeline.study.reader import suggestion
    from ..pipeline.study.tables.study import Study

    tables, wanted = list(key_tables(Study)), (table or "").strip("[]").lower()
    known = sorted({name for each in tables for name in (each.path, each.kind) if name})
    if wanted and wanted not in known:
        raise InputError(f"{table}: no such table or kind; {suggestion(wanted, known)}")
    for each in tables:
        if wanted in ("", each.path, each.kind):
            say(f'{each.header} kind = "{each.kind}"' if each.kind else each.header if each.path else "Top level")
            say_table([[f"  {name}", default.replace("`", ""), meaning] for name, default, meaning in each.keys], "<<<")


def serve(
    studies: Annotated[list[str], typer.Argument(metavar="STUDY...", help="TOML files or bundled examples.")],
    cron: Annotated[
        str, typer.Option(metavar="EXPR", help="Minute, hour, day, month and weekday, such as `0 2 * * *`.")
    ],
    timezone: Annotated[
        str, typer.Option(metavar="ZONE", help="The schedule's time zone, such as Europe/Paris.")
    ] = "UTC",
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each run writes DIR/NAME/DATE.")] = Path("results"),
    settings: Settings = None,
    dask: Dask = None,
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="The local Prefect server's port.")] = 4200,
) -> None:
    """Run studies on a schedule, until stopped."""
    from ..flows.serve import serve_studies

    serve_studies(studies, cron, out, timezone=timezone, settings=settings or (), dask=dask, port=port)
