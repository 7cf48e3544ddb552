"""The `[array]` table."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from arraysmith.geometries.errors import InputError
from arraysmith.geometries.layout import Layout, periodic_line
from arraysmith.geometries.ndarrays import FloatArray
from arraysmith.geometries.quantities import Length
from arraysmith.pipeline.study.table import Table

if TYPE_CHECKING:
    from arraysmith.pipeline.study.model import Study

MAX_ELEMENTS = 20_000


class ArrayTable(Table):
    kind: str

    @abstractmethod
    def layout(self, study: "Study") -> Layout:
        """Return the array as given. Where the optimiser decides it, return a lawful one of the size it will have."""

    def amplitudes(self, layout: Layout) -> FloatArray:
        """Return each element's amplitude."""
        return np.ones(len(layout))

    @property
    def spacing_key(self) -> str:
        """The key to change when elements overlap."""
        return "spacing"


class LinearArray(ArrayTable):
    """Elements along x, centred on the origin."""

    kind: Literal["linear"] = "linear"
    count: int = Field(ge=1, le=MAX_ELEMENTS)
    spacing: Length | None = Field(default=None, gt=0)
    aperture: Length | None = Field(default=None, gt=0)
    min_spacing: Length | None = Field(default=None, gt=0)

    def check(self, study: "Study") -> None:
        if (self.spacing is None) == (self.aperture is None):
            raise InputError("array: give spacing or aperture, and not both")
        if self.min_spacing is not None and self.min_spacing > self._mean_spacing * (1 + 1e-9):
            raise InputError(f"array.count: {self.count} elements do not fit; lower count or min_spacing")
        if self.min_spacing is not None and self.min_spacing < study.element.footprint:
            raise InputError("array.min_spacing: the elements would overlap; raise it")

    @property
    def _mean_spacing(self) -> float:
        return self.spacing or (self.aperture or 0.0) / max(self.count - 1, 1)

    def layout(self, study: "Study") -> Layout:
        return periodic_line(self.count, self._mean_spacing)
