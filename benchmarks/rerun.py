"""A study's first run and its second, unchanged, beside the same two in release 0.1.0.

python benchmarks/rerun.py [STUDY [RELEASED_ARRAYSMITH]]

Unless its program is named, the release is installed from this checkout's history. The times are CPU seconds, with the
solver's and Prefect's server's.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

_RELEASE = "fcc4f0c"


def installed_release(folder: Path) -> Path:
    root = Path(__file__).parents[1]
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", root, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", _RELEASE], cwd=folder, check=True)
    subprocess.run([folder / "scripts" / "setup"], check=True)
    return folder / ".venv" / "bin" / "arraysmith"


def seconds_of_run(program: Path, study: str, folder: Path) -> float:
    folder.mkdir(exist_ok=True)
    own = {"ARRAYSMITH_CACHE": str(folder / "cache"), "PREFECT_HOME": str(folder / "prefect"), "PREFECT_API_URL": ""}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([program, "run", study], cwd=folder, env=os.environ | own, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(study: str = "helix-quick", released: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        theirs = Path(released).absolute() if released else installed_release(folder / "release")
        print("| Run | Release 0.1.0 | Ours | Ratio |\n| --- | --- | --- | --- |")
        for run in ("first", "second"):
            then = seconds_of_run(theirs, study, folder / "then")
            now = seconds_of_run(Path(sys.executable).with_name("arraysmith"), study, folder / "now")
            print(f"| {study}, {run} run | {then:.1f} s | {now:.1f} s | {now / then:.2f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
