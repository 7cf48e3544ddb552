"""The `[verify]` table."""

import math
from typing import TYPE_CHECKING

from pydantic import Field

from ....geometries.errors import InputError
from ...arrays.patterns.directions import Direction
from .scan import Azimuth, ScanAngle
from .table import Table

if TYPE_CHECKING:
    from .study import Study


class Verify(Table):
    """Solve the final array at each angle of `scan`, in each plane of `phi`, in each of `modes`."""

    scan: tuple[ScanAngle, ...] | None = Field(default=None, min_length=1, max_length=200)
    """The values of θ to steer to and solve. By default the ends of `scan.theta`, and 0° if it lies between."""
    phi: tuple[Azimuth, ...] | None = Field(default=None, min_length=1, max_length=72)
    """The planes in which to do so. By default the start of `scan.phi`."""
    modes: tuple[int, ...] | None = Field(default=None, min_length=1, max_length=16)
    """Such as [1, -1]: a spiral's two modes, or a dual-polarised array's two hands. By default the first."""

    def check(self, study: "Study") -> None:
        if study.array is None:
            raise InputError("verify: there is no array to verify; add [array] or remove [verify]")
        if study.solved_element is None:
            raise InputError(
                f'verify: an element of kind "{study.element.kind}" has no shape to solve; '
                "remove [verify] or choose an element that is solved, such as a helix"
            )
        if unknown := [mode for mode in self.modes or () if mode not in study.modes]:
            raise InputError(f"verify.modes: this array has no mode {unknown[0]}; choose from {list(study.modes)}")

    def directions(self, study: "Study") -> tuple[Direction, ...]:
        """Without `scan`, these are the ends of the scan range, and broadside if it lies inside."""
        thetas = self.scan or [direction.theta for direction in study.scan.range.directions(math.pi, 2 * math.pi)]
        phis = self.phi or study.scan.phi[:1]
        return tuple(dict.fromkeys(Direction(theta, phi if theta else 0.0) for theta in thetas for phi in phis))

    def chosen_modes(self, study: "Study") -> tuple[int, ...]:
        return tuple(dict.fromkeys(self.modes or study.modes[:1]))
