"""The `[element]` table: a solved element from the registry, or one of the kinds that need no solver."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from ....geometries.ndarrays import FloatArray
from ....geometries.quantities import Angle, Length
from ...arrays.patterns.analytic import cosq_element, isotropic_element
from ...arrays.patterns.polarisation import azimuth_of
from .table import Table

if TYPE_CHECKING:
    from ...arrays.patterns.element import ElementPattern


class PatternElement(Table):
    """An element that is known by its pattern alone. No two may stand closer than `diameter`."""

    kind: str
    diameter: Length = Field(default=0.0, ge=0)
    """The least distance between two elements that are not solved."""

    @property
    def footprint(self) -> float:
        return self.diameter

    @property
    def modes(self) -> tuple[int, ...]:
        return (1,)

    @abstractmethod
    def pattern(self, frequencies: FloatArray) -> "ElementPattern":
        """Return the element's pattern at these frequencies, or raise `InputError`."""


class Isotropic(PatternElement):
    kind: Literal["isotropic"] = "isotropic"
    """Radiates equally in all directions, with no polarisation. It needs no solver."""

    def pattern(self, frequencies: FloatArray) -> "ElementPattern":
        return isotropic_element(frequencies)


class CosQ(PatternElement):
    """A field of cos^q θ above the horizon, circularly or linearly polarised."""

    kind: Literal["cosq"] = "cosq"
    """A pattern in closed form, which needs no solver."""
    q: float = Field(ge=0, le=100)
    """The field, not the power, is cos^q θ above the horizon, and zero below."""
    handedness: Literal["right", "left"] = "right"
    """`right` or `left`: its circular polarisation."""
    polarization: Literal["x", "y"] | Angle | None = None
    """Makes the element linear, along `x` or `y` or at this angle from x, with no cross-polar field."""

    @model_validator(mode="after")
    def _is_circular_or_linear(self) -> Self:
        if self.polarization is not None and "handedness" in self.model_fields_set:
            raise ValueError("polarization makes the element linear, so it has no handedness; remove either")
        return self

    def pattern(self, frequencies: FloatArray) -> "ElementPattern":
        if self.polarization is not None:
            return cosq_element(frequencies, self.q, hand=0, azimuth=azimuth_of(self.polarization))
        return cosq_element(frequencies, self.q, hand=1 if self.handedness == "right" else -1)
