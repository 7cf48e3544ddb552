"""The `[element]` table: a solved element from the registry, or one of the kinds that need no solver."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from ....geometries.ndarrays import FloatArray
from ....geometries.quantities import Length
from ...arrays.patterns.analytic import cosq_element, isotropic_element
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
    """A field of cos^q θ above the horizon, circularly polarised."""

    kind: Literal["cosq"] = "cosq"
    """A pattern in closed form, which needs no solver."""
    q: float = Field(ge=0, le=100)
    """The field, not the power, is cos^q θ above the horizon, and zero below."""
    handedness: Literal["right", "left"] = "right"
    """`right` or `left`: its circular polarisation."""

    def pattern(self, frequencies: FloatArray) -> "ElementPattern":
        return cosq_element(frequencies, self.q, hand=1 if self.handedness == "right" else -1)
