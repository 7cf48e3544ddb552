"""`[array] kind = "file"`: positions from a table."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ....geometries.errors import InputError
from ....geometries.layout import Layout
from ....solver.trust import Check
from ...formats.layouts.columns import FEED_WEIGHT
from ...formats.layouts.positions import Positions, read_positions
from .array import MAX_ELEMENTS, ArrayTable

if TYPE_CHECKING:
    from .study import Study


class FileArray(ArrayTable):
    """Elements stand where the file puts them. `unit` is needed if the file states none."""

    kind: Literal["file"] = "file"
    """Elements stand where a table of positions puts them."""
    path: Path
    """The table."""
    unit: str | None = None
    """Its length unit, such as "mm" or "lambda". Required if the file states none."""
    connected: bool = False
    """Joins the arms of neighbouring spirals."""

    def check(self, study: "Study") -> None:
        if not self.layout(study).fed.any():
            raise InputError(f"array.path: {self.path}: every element is passive")

    def layout(self, study: "Study") -> Layout:
        try:
            positions = self.positions
        except InputError as error:
            raise InputError(f"array.path: {error}") from None
        if len(positions.coordinates) > MAX_ELEMENTS:
            raise InputError(f"array.path: {self.path}: has more than the limit of {MAX_ELEMENTS:,} elements")
        try:
            return replace(positions.layout(self.unit, study.band.wavelength), connected=self.connected)
        except InputError as error:
            raise InputError(f"array.unit: {error}") from None

    def trust_checks(self) -> list[Check]:
        weights = [name for name in self.positions.unused_columns if FEED_WEIGHT.search(name)]
        detail = f"The columns {', '.join(weights)} were not used: give amplitudes in [array] and steer with [scan]."
        return [Check("unused_columns", False, len(weights), 0, "", detail)] if weights else []

    @property
    def notes(self) -> list[str]:
        """What was assumed or changed in reading the file."""
        return [f"{self.path.name}: {note}" for note in self.positions.in_metres(self.unit, wavelength=1.0).notes]

    @property
    def spacing_key(self) -> str:
        return "path"

    @cached_property
    def positions(self) -> Positions:
        return read_positions(self.path)
