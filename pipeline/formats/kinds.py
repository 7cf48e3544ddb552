"""Tells patterns, networks and positions apart."""

from pathlib import Path
from typing import Literal

from arraysmith.geometries.errors import InputError
from arraysmith.pipeline.formats.networks import is_touchstone
from arraysmith.pipeline.formats.patterns import pattern_reader
from arraysmith.pipeline.formats.text import read_opening


def file_kind(path: Path) -> Literal["pattern", "network", "positions"]:
    if is_touchstone(path):
        return "network"
    if path.suffix.lower() in (".toml", ".json", ".nec", ".xml", ".html", ".dxf"):
        raise InputError(f"{path}: is not a pattern, a Touchstone file or a table of positions")
    return "positions" if pattern_reader(path, read_opening(path)) is None else "pattern"
