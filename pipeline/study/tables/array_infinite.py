"""The `[array]` table of kind `infinite`."""

import math
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....geometries.errors import InputError
from ....geometries.grid import Lattice, lattice_basis
from ....geometries.layout import Layout
from ....geometries.ndarrays import FloatArray
from ....geometries.quantities import Length
from ....geometries.unit_cell import neighbourhood
from .array import ArrayTable
from .overlap import refuse_overlap

if TYPE_CHECKING:
    from .study import Study

_WIDEST_SCAN = math.radians(89)


class InfiniteLattice(ArrayTable):
    """Endless rows along x. Its layout is the one element at the origin, which stands for all."""

    kind: Literal["infinite"] = "infinite"
    """An endless lattice of flat elements, all fed alike, solved by the moment method."""
    spacing: Length = Field(gt=0)
    """Along a row, which lies along x."""
    row_spacing: Length | None = Field(default=None, gt=0)
    """Between rows. By default `spacing`, times √3/2 if triangular."""
    lattice: Lattice = "square"
    """`square`, or `triangular`, which shifts each row by half a spacing."""
    connected: bool = False
    """Joins the arms of neighbouring spirals."""

    @model_validator(mode="after")
    def _is_fed_evenly(self) -> Self:
        if self.taper != "uniform" or self.weights is not None:
            raise ValueError("every element of an infinite array is fed alike: remove taper and weights")
        return self

    def check(self, study: "Study") -> None:
        element = study.solved_element
        if element is None:
            raise InputError(
                f'array: an element of kind "{study.element.kind}" has no shape to solve in an infinite array; '
                "choose a spiral or a horizontal dipole"
            )
        for name, table in study:
            if table is not None and name in ("coupling", "optimize", "beam", "verify", "tolerances"):
                raise InputError(f'{name}: needs an array of finite size; remove it, or use array.kind = "grid"')
        for name in study.require.limits if study.require else ():
            if name not in ("max_active_reflection", "min_radiated_power"):
                raise InputError(f"require.{name}: is not judged for an infinite array; remove it")
        if study.scan.steering != "delay":
            raise InputError("scan.steering: an infinite array's beam is held at its angle over the band; remove it")
        if max(map(abs, study.scan.theta)) > _WIDEST_SCAN * (1 + 1e-9):
            raise InputError("scan.theta: an infinite array radiates nothing along its plane; keep within 89°")
        if self.connected:
            element.refuse_joining(self.lattice, self.row_spacing is not None)
        refuse_overlap(neighbourhood(self.basis, self.connected), element, "array.spacing")

    @property
    def basis(self) -> FloatArray:
        return lattice_basis(self.spacing, self.lattice, self.row_spacing)

    @property
    def cell_area(self) -> float:
        return abs(float(np.linalg.det(self.basis)))

    def layout(self, study: "Study") -> Layout:
        return Layout.along_x([0.0])
