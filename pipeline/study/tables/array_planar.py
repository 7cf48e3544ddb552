"""`[array] kind = "planar"`: elements anywhere in a disc or a rectangle."""

from functools import lru_cache
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....geometries.apertures import Aperture
from ....geometries.errors import InputError
from ....geometries.layout import Layout
from ....geometries.ndarrays import ComplexArray
from ....geometries.quantities import Length
from .array import (
    MAX_ELEMENTS,
    ArrayTable,
    PositiveLength,
    default_spacing,
    length_text,
    refuse_tight_spacing,
)

if TYPE_CHECKING:
    from .study import Study


class PlanarArray(ArrayTable):
    """`radius` or `size` bounds the elements' centres. Without `[optimize]` they stand on the widest lattice."""

    kind: Literal["planar"] = "planar"
    """Elements anywhere in a disc or a rectangle. Without `[optimize]`, on the widest lattice that fits."""
    count: int = Field(ge=3, le=MAX_ELEMENTS)
    """The number of elements."""
    radius: Length | None = Field(default=None, gt=0)
    """Of the disc that holds their centres."""
    size: tuple[PositiveLength, PositiveLength] | None = None
    """Of the rectangle, as [x, y], in place of `radius`."""
    min_spacing: Length | None = Field(default=None, gt=0)
    """Between any two elements. Its default is that of a line."""

    @model_validator(mode="after")
    def _has_one_aperture(self) -> Self:
        if (self.radius is None) == (self.size is None):
            raise ValueError("give radius for a disc or size for a rectangle, and not both")
        if self.size is not None and max(self.size) > 100 * min(self.size):
            raise ValueError('size is over 100 times as long as it is wide; use kind = "linear"')
        return self

    @property
    def aperture(self) -> Aperture:
        diameter = 2 * (self.radius or 0.0)
        return Aperture(*self.size, round=False) if self.size else Aperture(diameter, diameter, round=True)

    def check(self, study: "Study") -> None:
        refuse_tight_spacing(self.min_spacing, study)
        if self._lattice[0] < (self.min_spacing or 0.0) * (1 - 1e-9):
            raise InputError(
                f"array.count: {self.count} elements do not fit, being only {length_text(self._lattice[0])} apart on "
                "the best lattice; lower count or min_spacing, or widen the array"
            )

    def least_spacing(self, study: "Study") -> float:
        return self.min_spacing or default_spacing(study, self._lattice[0])

    def layout(self, study: "Study") -> Layout:
        return Layout.at(np.column_stack([self._lattice[1].real, self._lattice[1].imag]))

    @property
    def spacing_key(self) -> str:
        return "count"

    @property
    def is_round(self) -> bool:
        return self.size is None

    @property
    def _lattice(self) -> tuple[float, ComplexArray]:
        return _widest_lattice(self.aperture, self.count)


_widest_lattice = lru_cache(maxsize=8)(Aperture.widest_lattice)
