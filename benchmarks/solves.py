"""One openEMS solve of `spiral-5x5`, beside the same job in release 0.1.0.

python benchmarks/solves.py [RELEASED_ARRAYSMITH]

Unless its program is named, the release is installed from this checkout's history. The times are CPU seconds on one
thread, from meshing to the checked result.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from rerun import installed_release

_STUDY = "spiral-5x5"
_PORT = 48  # the central spiral's first arm


def solved(python: Path, folder: Path) -> dict[str, Any]:
    folder.mkdir()
    script, answer = Path(__file__).parent.absolute() / "peers" / "one_solve.py", folder / "answer.json"
    environment = os.environ | {"ARRAYSMITH_CACHE": str(folder / "cache")}
    environment |= {"ARRAYSMITH_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    # The release is isolated, or a PYTHONPATH would have it import this version.
    isolated = [] if python == Path(sys.executable) else ["-I"]
    subprocess.run([python, *isolated, script, _STUDY, str(_PORT), answer], cwd=folder, env=environment, check=True)
    return dict(json.loads(answer.read_text()))


def main(released: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        theirs = Path(released).absolute() if released else installed_release(folder / "release")
        then, now = solved(theirs.with_name("python"), folder / "then"), solved(Path(sys.executable), folder / "now")
    ratio = then["seconds"] / now["seconds"]
    print("| | Release 0.1.0 | Ours |\n| --- | --- | --- |")
    print(f"| Time | {then['seconds']:.0f} s | {now['seconds']:.0f} s, {ratio:.2f} times faster |")
    for row, cell in {
        "Cells": lambda run: f"{run['cells'] / 1e6:.2f} M",
        "Steps": lambda run: f"{run['steps']:,}",
        "Peak memory": lambda run: f"{run['memory'] / 1e6:.0f} MB",
        "Failed checks": lambda run: ", ".join(run["failed"]) or "None",
    }.items():
        print(f"| {row} | {cell(then)} | {cell(now)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
