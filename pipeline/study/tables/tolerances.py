"""The `[tolerances]` table."""

import math
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import Field, model_validator

from ....geometries.errors import InputError
from ....geometries.quantities import Angle, Length
from ...arrays.tolerances.errors import Spread
from .table import Table

if TYPE_CHECKING:
    from .study import Study

_MOST_ELEMENTS = 2000
_MOST_DRAWS = 10_000_000


class Tolerances(Table):
    """Standard deviations of independent normal errors, and the chance that an element is dead.

    `amplitude` is a share of each feed's own. `position` applies along x and along y.
    """

    amplitude: float = Field(default=0.0, ge=0, le=0.5)
    """The standard deviation of each feed's amplitude, as a fraction of its own."""
    phase: Angle = Field(default=0.0, ge=0, le=math.pi / 2)
    """The standard deviation of each feed's phase."""
    position: Length = Field(default=0.0, ge=0)
    """The standard deviation of each element's position, along x and along y."""
    failure_rate: float = Field(default=0.0, ge=0, le=0.5)
    """The chance that an element is dead."""
    dual_feed: bool | None = None
    """Gives each element two linear feeds with errors of their own. By default only for `cosq`."""
    trials: int = Field(default=500, ge=10, le=1_000_000)
    """How many faulty arrays are drawn."""

    @model_validator(mode="after")
    def _sets_an_error(self) -> Self:
        if not (self.amplitude or self.phase or self.position or self.failure_rate):
            raise ValueError('sets no error: add phase = "5 deg", amplitude, position or failure_rate')
        return self

    @property
    def spread(self) -> Spread:
        return Spread(self.amplitude, self.phase, self.position, self.failure_rate)

    def feeds(self, study: "Study") -> int:
        """Return how many feeds of an element err on their own. An ideally circular one is made of two."""
        return 2 if (study.element.kind == "cosq" if self.dual_feed is None else self.dual_feed) else 1

    def check(self, study: "Study") -> None:
        if study.array is None:
            raise InputError("tolerances: applies to an array; add [array], with count = 1 for an element alone")
        if self.dual_feed and study.element.kind == "isotropic":
            raise InputError("tolerances.dual_feed: an isotropic element has no polarisation; remove it")
        if self.position > study.band.wavelength / 4:
            raise InputError("tolerances.position: is over a quarter of a wavelength, so no beam forms; check its unit")
        layout = study.given_layout()
        if np.ptp(layout.positions[:, 2]) > 0:
            raise InputError("tolerances: applies to a flat array; give every element the same z")
        if len(layout) > _MOST_ELEMENTS:
            raise InputError(f"tolerances: takes up to {_MOST_ELEMENTS:,} elements; use a smaller array")
        if self.trials * len(layout) > _MOST_DRAWS:
            raise InputError(f"tolerances.trials: this array takes up to {_MOST_DRAWS // len(layout):,}; lower it")
