"""The straight, centre-fed wire dipole."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..quantities import Angle, Length, Resistance
from ..scene import Port, Scene, Wire, as_point
from .plates import WireElement

_GAPS_PER_LENGTH = 21


class Dipole(WireElement):
    """A dipole along z, leant towards +x by `tilt`: in free space, or centred `height` above a ground."""

    kind: Literal["dipole"] = "dipole"
    """A straight wire along z, whose middle 1/21 is the port."""
    length: Length = Field(gt=0)
    """From tip to tip."""
    wire_radius: Length = Field(gt=0)
    """Validated from λ/3000 to λ/100."""
    tilt: Angle = 0.0
    """Leans it from z towards +x."""
    height: Length | None = Field(default=None, gt=0)
    """Of its centre above an infinite ground. By default it is in free space."""
    port_impedance: Resistance = Field(default=73.0, gt=0)
    """The generator's resistance, and the reference of S."""

    @model_validator(mode="after")
    def _wire_is_thin_and_clear_of_the_ground(self) -> Self:
        if self.length <= 20 * self.wire_radius:
            raise ValueError("wire_radius must be less than a twentieth of length")
        if self.height is not None and self.height <= self.length / 2 * abs(math.cos(self.tilt)) + self.wire_radius:
            raise ValueError("the dipole touches the ground: raise height")
        if self.plate and self.height is None:
            raise ValueError("a dipole over a plate needs a height")
        return self

    def wires(self) -> Scene:
        half = self.length / 2 * np.array([math.sin(self.tilt), 0.0, math.cos(self.tilt)])
        centre = np.array([0.0, 0.0, self.height or 0.0])
        points = tuple(as_point(centre + half * part) for part in (-1, -1 / _GAPS_PER_LENGTH, 1 / _GAPS_PER_LENGTH, 1))
        return Scene(
            wires=(Wire(points, self.wire_radius),),
            ports=(Port(points[1], points[2], self.port_impedance),),
            infinite_ground=self.height is not None,
        )
