"""Runs one benchmark, and puts what it prints in its place in docs/benchmarks.md.

python benchmarks/record.py NAME [ITS ARGUMENTS]

Rows of a Markdown table stay a table, and any other line becomes an item of a list.
"""

import subprocess
import sys
from datetime import date
from itertools import groupby
from pathlib import Path

from arraysmith.pipeline.formats.markdown import read_place, write_place
from arraysmith.solver.machine import this_machine

FOLDER = Path(__file__).parent


def provenance(name: str) -> str:
    processor = Path("/proc/cpuinfo").read_text().partition("model name")[2].partition("\n")[0].strip("\t: ")
    machine = f"{processor or 'an unnamed processor'} (cores in use: {this_machine().cores})"
    return f"`scripts/benchmark {name}`, {date.today()}, on {machine}."


def record(script: Path, page: Path, *arguments: str) -> int:
    """Return the benchmark's exit status. One that fails is recorded as failing, unless it printed nothing."""
    mark, printed = f"benchmark {script.stem}", []
    read_place(page, mark)  # a missing place is found before the long run
    with subprocess.Popen([sys.executable, "-u", script, *arguments], stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            printed.append(line.strip())
    lines = []
    for is_table, group in groupby(printed, key=lambda line: line.startswith("|")):
        if block := [line if is_table else f"- {line}" for line in group if line]:
            lines += [*block, ""]
    if lines:
        write_place(page, mark, [*lines, provenance(script.stem) + " **It failed.**" * bool(process.returncode)])
    return process.returncode


if __name__ == "__main__":
    sys.exit(record(FOLDER / f"{sys.argv[1]}.py", FOLDER.parent / "docs" / "benchmarks.md", *sys.argv[2:]))
