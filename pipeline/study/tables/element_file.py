"""`[element] kind = "file"`: an imported or measured pattern."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from ....geometries.errors import InputError
from ....geometries.ndarrays import FloatArray
from ....geometries.quantities import Frequency, Level, Polarisation
from ....solver.trust import Check
from ...arrays.patterns.element import ElementPattern
from ...arrays.patterns.imported import facing_checks, import_checks, imported_element, with_peak_gain
from ...arrays.patterns.sampled import SampledPattern
from ...formats.far_fields.blocks import PatternFile
from ...formats.far_fields.files import read_pattern_file
from ...formats.far_fields.series import pattern_series
from .element import PatternElement

if TYPE_CHECKING:
    from .study import Study


class FileElement(PatternElement):
    """`infinite_ground` says that nothing is radiated below the horizon, and `peak_gain` sets the pattern's scale.

    `path` may list a file for each frequency, and `frequencies` gives those that the files do not state.
    """

    kind: Literal["file"] = "file"
    """A pattern from another tool or from a measurement."""
    path: Path | tuple[Path, ...]
    """The file, or a list with one for each frequency. Their frequencies must span `band.patterns_at`."""
    frequencies: tuple[Annotated[Frequency, Field(gt=0)], ...] | None = None
    """A list with the frequency of each file, or of each set of GRASP cuts, if the files state none."""
    request: str | None = None
    """The pattern's name or number in quotes, if the file holds several."""
    infinite_ground: bool = False
    """Nothing is radiated below the horizon, so a hemisphere is the whole pattern."""
    peak_gain: Level | None = Field(default=None, ge=-100, le=100)
    """Sets the scale at every frequency, such as "6.5 dBi"."""
    polarization: Polarisation | None = None
    """What is co-polar: `right`, `left`, `x`, `y`, `theta`, `phi`, or an angle from x. By default the strongest."""

    def check(self, study: "Study") -> None:
        try:
            pattern = self.source.at(study.band.pattern_frequencies)
            if study.array is not None:
                # Sidelobes are sought from horizon to horizon.
                pattern.field(np.linspace(-np.pi / 2, np.pi / 2, 181), study.scan.phi[0])
        except InputError as error:
            raise InputError(f"element.path: {error}") from None

    def trust_checks(self, study: "Study") -> list[Check]:
        frequencies = study.band.pattern_frequencies
        scans = () if study.array is None else study.scan.range.directions(0.1, 0.5)
        return [*import_checks(self.source, frequencies), *facing_checks(self.source.at(frequencies), scans)]

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading the files, each with the first file that it concerns."""
        first = {note: file.path.name for file in reversed(self._files) for note in file.notes}
        return [f"{name}: {note}" for note, name in first.items()]

    @cached_property
    def _files(self) -> list[PatternFile]:
        if not self.path:
            raise InputError("the list names no file")
        return [read_pattern_file(path) for path in (self.path if isinstance(self.path, tuple) else [self.path])]

    @cached_property
    def source(self) -> SampledPattern:
        """The file's pattern at its own frequencies, read once for each loading of the study."""
        pattern = pattern_series(self._files, self.request, self.frequencies)
        if self.infinite_ground:
            if np.cos(pattern.theta).max() < -1e-9:
                raise InputError(f"{pattern.name}: has no field above the horizon, so infinite_ground cannot apply")
            pattern = replace(pattern, infinite_ground=True)
        return pattern if self.peak_gain is None else with_peak_gain(pattern, self.peak_gain)

    def pattern(self, frequencies: FloatArray) -> ElementPattern:
        return imported_element(self.source, frequencies)
