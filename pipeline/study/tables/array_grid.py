"""The `[array]` table of kind `grid`."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from ....geometries.grid import Lattice, grid, lattice_basis
from ....geometries.layout import Layout
from ....geometries.ndarrays import FloatArray
from ....geometries.quantities import Length
from .array import MAX_ELEMENTS, ArrayTable

if TYPE_CHECKING:
    from .study import Study


class GridArray(ArrayTable):
    """Rows along x, centred on the origin. The outer `passive_border` layers are matched loads, and are not fed."""

    kind: Literal["grid"] = "grid"
    """Rows along x, numbered from the lowest y, centred on the origin."""
    columns: int = Field(ge=1)
    """The elements in a row."""
    rows: int = Field(ge=1)
    """The number of rows."""
    spacing: Length = Field(gt=0)
    """Along a row."""
    row_spacing: Length | None = Field(default=None, gt=0)
    """Between rows. By default `spacing`, times √3/2 if triangular."""
    lattice: Lattice = "square"
    """`square`, or `triangular`, which shifts every other row by half a spacing."""
    connected: bool = False
    """Joins the arms of neighbouring spirals."""
    passive_border: int = Field(default=0, ge=0)
    """This many outer layers are terminated, and not fed."""

    @model_validator(mode="after")
    def _has_a_fed_middle(self) -> Self:
        if self.columns * self.rows > MAX_ELEMENTS:
            raise ValueError(f"columns times rows may be at most {MAX_ELEMENTS}")
        if 2 * self.passive_border >= min(self.columns, self.rows):
            raise ValueError(
                f"passive_border leaves nothing to feed: at most {(min(self.columns, self.rows) - 1) // 2}"
            )
        return self

    def check(self, study: "Study") -> None:
        if self.connected and study.solved_element is not None:
            study.solved_element.refuse_joining(self.lattice if self.rows > 1 else None, self.row_spacing is not None)

    @property
    def basis(self) -> FloatArray:
        return lattice_basis(self.spacing, self.lattice, self.row_spacing)

    def layout(self, study: "Study") -> Layout:
        return grid(
            self.columns,
            self.rows,
            self.spacing,
            self.lattice,
            row_spacing=self.row_spacing,
            passive_border=self.passive_border,
            connected=self.connected,
        )
