"""Replaces the results in a folder, so that it never mixes two runs and never loses a file that we did not write.

Files move one by one, because the folder may be a mount point, someone's working directory or full of other work.
All the old go out before any new comes in, and summary.json goes first and comes last: with it, a run is whole.
"""

import hashlib
import itertools
import json
import logging
import os
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...geometries.errors import InputError, RunError
from ...solver.locks import locked
from ..formats.saving import refuse_losing_inputs

_OWN = ".arraysmith"
_SUMMARY = "summary.json"
ORIGIN = f"{_OWN}/origin.json"
"""Says what the results were made from, and comes and goes with them."""
_RESULT_NAME = re.compile(
    r"report\.html|summary\.json|results\.nc|(positions|cuts|active|efficiency|feeds|sweep|sweep-positions)\.csv"
    r"|(element|array|array-model)\.(s\d+p|ts)"
)
_SPARE_IT = "copy it out of the result folder, or choose another --out"

Written = set[tuple[str, str]]
"""The name and checksum of each file that we put in a folder."""


class AlteredError(Exception):
    """A result is missing, or is not as its run wrote it."""


def folder_name(text: str) -> str:
    """Return a study's name as one harmless part of a path. Names that had to be cut stay apart by a checksum."""
    joined = text.replace(" ", "-")
    safe = re.sub(r"[^\w.-]+", "-", joined)[:50].strip(".-")
    return safe if safe == joined else f"{safe or 'study'}-{hashlib.sha256(ascii(text).encode()).hexdigest()[:6]}"


def refuse_unusable(folder: Path, inputs: Collection[Path] = ()) -> None:
    """Raise `InputError` now, rather than after the solves, if results cannot go to `folder`."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists() or path.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"{nearest}: is not a folder; choose another --out")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest}: cannot be written to; choose another --out")
        present = {path.name for path in folder.glob("*") if _RESULT_NAME.fullmatch(path.name)}
    except OSError as error:
        raise InputError(f"{str(folder)[:200]}: {error.strerror}; choose another --out") from None
    written = {name for name, _ in _read_record(folder)}
    replaced = [*(folder / name for name in sorted(present | written)), *(folder / _OWN).rglob("*")]
    refuse_losing_inputs(replaced, inputs, _SPARE_IT)
    if foreign := sorted(present - written):
        raise InputError(
            f"{folder / foreign[0]}: has the name of a result, but no run wrote it there; "
            "move it, or choose another --out"
        )


@contextmanager
def publishing(folder: Path, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder. If the block ends well, what it wrote there replaces the results in `folder`."""
    staging = folder / _OWN / "new"
    try:
        staging.parent.mkdir(parents=True, exist_ok=True)
        with locked(folder / _OWN / "lock", f"another run that is writing its results to {folder}"):
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir()
            try:
                yield staging
                _swap(staging, folder, inputs)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise RunError(f"Cannot write the results to {folder}: {cause}. The solves are cached.") from error


def copy_results(folder: Path, staging: Path) -> None:
    """While `publishing`, copy the results that are in `folder`, or raise `AlteredError`."""
    written = _read_record(folder)
    if _SUMMARY not in dict(written) or any(_checksum(folder / name) != checksum for name, checksum in written):
        raise AlteredError
    for name, _ in written:
        (staging / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(folder / name, staging / name)


def _swap(staging: Path, folder: Path, inputs: Collection[Path]) -> None:
    new = {(path.relative_to(staging).as_posix(), _checksum(path)) for path in staging.rglob("*") if path.is_file()}
    old = _read_record(folder)
    arriving = sorted((name for name, _ in new), key=lambda name: name == _SUMMARY)
    leaving = sorted({name for name, _ in old | new}, key=lambda name: name != _SUMMARY)
    refuse_losing_inputs((folder / name for name in leaving), inputs, _SPARE_IT)
    ours = {name for name in leaving if (name, _checksum(folder / name)) in old}
    for name in arriving:
        _sync(staging / name)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    # Recorded first, so that whatever a kill leaves in the folder is known to be ours.
    _write_record(folder, old | new)
    try:
        _exchange(staging, folder, leaving, ours, arriving)
    except OSError:
        raise
    except BaseException:  # Ctrl-C or SIGTERM: the last moves take no time
        waiting = [name for name in arriving if (staging / name).exists()]
        _exchange(staging, folder, leaving if waiting == arriving else [], ours, waiting)
        raise
    _write_record(folder, new)
    for parent in {(folder / name).parent for name in leaving} - {folder}:
        with suppress(OSError):  # unless it is empty
            parent.rmdir()


def _exchange(staging: Path, folder: Path, leaving: list[str], ours: set[str], arriving: list[str]) -> None:
    for name in leaving:
        if name in ours:
            (folder / name).unlink(missing_ok=True)
        elif os.path.lexists(folder / name):
            _set_aside(folder / name)
    for name in arriving:
        shutil.move(staging / name, folder / name)


def _set_aside(path: Path) -> None:
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in itertools.count(1))
    kept = path.rename(next(name for name in names if not os.path.lexists(name)))
    logging.getLogger(__name__).warning("%s is not as a run wrote it, so it is kept as %s", path, kept.name)


def _read_record(folder: Path) -> Written:
    try:
        files = json.loads((folder / _OWN / "files.json").read_bytes())["files"]
        inside = ((name, checksum) for name, checksum in files if Path(name).name and not Path(name).is_absolute())
        return {(name, checksum) for name, checksum in inside if ".." not in Path(name).parts and checksum}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _write_record(folder: Path, files: Written) -> None:
    partial = folder / _OWN / "files.partial"
    partial.write_text(json.dumps({"format": 1, "files": sorted(files)}))
    _sync(partial)
    partial.replace(partial.with_suffix(".json"))


def _checksum(path: Path) -> str:
    if path.is_symlink() or not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _sync(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
