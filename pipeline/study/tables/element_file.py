"""`[element] kind = "file"`: an imported or measured pattern."""

from pathlib import Path
from typing import Literal

from arraysmith.geometries.errors import InputError
from arraysmith.geometries.ndarrays import FloatArray
from arraysmith.pipeline.patterns.element import ElementPattern
from arraysmith.pipeline.study.tables.element import PatternElement


class FileElement(PatternElement):
    kind: Literal["file"] = "file"
    path: Path

    def pattern(self, frequencies: FloatArray) -> ElementPattern:
        raise InputError("element.kind: pattern files cannot be read yet")
