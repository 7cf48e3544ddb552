"""Debian 12's openEMS and nec2c, unpacked into a folder of the user's for systems that have no such packages."""

import logging
import os
import platform
import shutil
import subprocess
from pathlib import Path

from filelock import FileLock

from arraysmith.geometries.errors import RunError
from arraysmith.solver.folders import state_folder

_OWN_BUILD = "or build openEMS and set ARRAYSMITH_OPENEMS_PYTHON to the Python that has its bindings"
_LIBRARY_FOLDERS = (
    "lib/{0}",
    "usr/lib/{0}",
    "usr/lib/{0}/blas",
    "usr/lib/{0}/lapack",
    "usr/lib/{0}/openblas-pthread",
    "usr/lib",
)


def private_program(name: str) -> Path:
    """Return the launcher of `python3` or `nec2c`, which exists only if the copy is whole."""
    return _folder() / name


def unpack_private_copy() -> None:
    """Download and unpack the copy unless it is there. Needs apt, but not root: no package's script is run."""
    folder = _folder()
    partial = folder.with_name(folder.name + ".partial")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_name(folder.name + ".lock")):
            if private_program("python3").exists():
                return
            if not shutil.which("apt-get"):
                raise RunError(f"openEMS is not installed, and unpacking it needs apt. Use Docker, {_OWN_BUILD}.")
            logging.getLogger(__name__).warning("Unpacking a private copy of openEMS (1.4 GB, once) into %s", folder)
            for remains in (folder, partial):
                shutil.rmtree(remains, ignore_errors=True)
            partial.mkdir()
            try:
                _extract(partial)
                _write_launchers(partial)
                partial.rename(folder)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
    except OSError as error:
        raise RunError(
            f"Cannot unpack openEMS into {folder}: {error}. Set ARRAYSMITH_HOME to a better place."
        ) from error


def _folder() -> Path:
    return state_folder() / f"openems-bookworm-{platform.machine()}"


def _extract(folder: Path) -> None:
    mirror = os.environ.get("ARRAYSMITH_DEBIAN_MIRROR")
    options = ["--mode=chrootless", "--skip=check/chrootless", "--variant=extract", "--format=directory"]
    command = [shutil.which("mmdebstrap") or _fetch("mmdebstrap", folder) / "usr/bin/mmdebstrap", *options]
    if not Path("/usr/share/keyrings/debian-archive-keyring.gpg").exists():  # Ubuntu
        command.append(f"--keyring={_fetch('debian-archive-keyring', folder) / 'usr/share/keyrings'}")
    command += ["--include=python3-openems,nec2c", "bookworm", "root", *([mirror] if mirror else [])]
    _run(command, folder)


def _fetch(package: str, folder: Path) -> Path:
    """Unpack one of the system's own packages without installing it."""
    _run(["apt-get", "download", package], folder)
    _run(["dpkg-deb", "--extract", next(folder.glob(f"{package}_*.deb")), package], folder)
    return folder / package


def _run(command: list[str | Path], folder: Path) -> None:
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    if done.returncode:
        lines = done.stderr.strip().splitlines() or [f"exit status {done.returncode}"]
        cause = next((line for line in lines if line.startswith("E: ")), lines[-1])
        raise RunError(
            f"Cannot unpack a private copy of openEMS: {Path(command[0]).name} said '{cause}'. "
            f"Check the network and that mmdebstrap is installed, {_OWN_BUILD}."
        )


def _write_launchers(folder: Path) -> None:
    """Start each program through the copy's own loader, so that none of the host's libraries is mixed in."""
    root = folder / "root"
    # The loader in the architecture's folder is the file itself; the others are absolute links into the host.
    loader = next(path for path in sorted(root.glob("lib/*-linux-gnu*/ld-linux*.so.*")) if not path.is_symlink())
    libraries = ":".join(f"$root/{pattern.format(loader.parent.name)}" for pattern in _LIBRARY_FOLDERS)
    for name, program in (("python3", "python3.11"), ("nec2c", "nec2c")):
        launcher = folder / name
        launcher.write_text(
            '#!/bin/sh\nroot="${0%/*}/root"\n'
            f'exec "$root/{loader.relative_to(root)}" --inhibit-cache --library-path "{libraries}" '
            f'"$root/usr/bin/{program}" "$@"\n'
        )
        launcher.chmod(0o755)
