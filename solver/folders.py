"""Where arraysmith keeps what outlives a run."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """Return the solve cache's folder."""
    return _folder("ARRAYSMITH_CACHE", "XDG_CACHE_HOME", ".cache")


def state_folder() -> Path:
    """Return the folder of the private solver and of Prefect's database."""
    return _folder("ARRAYSMITH_HOME", "XDG_DATA_HOME", ".local/share")


def _folder(own_variable: str, xdg_variable: str, under_home: str) -> Path:
    if chosen := os.environ.get(own_variable):
        return Path(chosen).expanduser().absolute()
    return Path(os.environ.get(xdg_variable) or Path.home() / under_home).absolute() / "arraysmith"
