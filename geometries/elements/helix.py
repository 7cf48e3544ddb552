"""The wire helix over a ground plane."""

import math
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..errors import InputError
from ..layout import Layout
from ..quantities import Angle, Length, Resistance
from ..scene import Port, Scene, Sheet, Wire, as_point
from .plates import WireElement, plate_outline

_SEGMENTS_PER_TURN = 72


class Helix(WireElement):
    """A helix about the z axis, fed from the ground by a vertical wire on its +x side.

    The ground is infinite unless `ground_radius` or `ground_size` gives one plate, centred on the origin, for the
    whole array, or each helix has a plate of its own.
    """

    kind: Literal["helix"] = "helix"
    """A helix about the element's position, fed from the ground by a vertical wire on its +x side."""
    turns: float = Field(gt=0, le=100)
    """Up to 100. It need not be whole."""
    circumference: Length = Field(gt=0)
    """Of the cylinder on which the wire's axis lies."""
    pitch_angle: Angle = Field(gt=0, lt=math.pi / 2)
    """The wire's slope."""
    wire_radius: Length = Field(gt=0)
    """Validated from λ/3000 to λ/100."""
    feed_height: Length = Field(gt=0)
    """The length of the feed wire, which is the port."""
    port_impedance: Resistance = Field(default=50.0, gt=0)
    """The generator's resistance, and the reference of S."""
    handedness: Literal["right", "left"] = "right"
    """`right` or `left`."""
    ground_radius: Length | None = Field(default=None, gt=0)
    """One round plate under the whole array, centred on the origin. By default the ground is infinite."""
    ground_size: tuple[Length, Length] | None = None
    """One rectangular plate, as [x, y]."""

    @model_validator(mode="after")
    def _wire_is_clear_of_itself_and_the_ground(self) -> Self:
        if self.wire_radius >= self.feed_height:
            raise ValueError("feed_height must exceed wire_radius, or the helix touches the ground")
        if self.wire_radius >= self.radius:
            raise ValueError("wire_radius must be less than the helix's radius, circumference / 2π")
        if self.turns >= 1 and self.circumference * math.sin(self.pitch_angle) <= 2 * self.wire_radius:
            raise ValueError("the turns touch: raise pitch_angle or lower wire_radius")
        if self.ground_radius is not None and self.ground_size is not None:
            raise ValueError("give ground_radius or ground_size, not both")
        if self.plate and (self.ground_radius or self.ground_size):
            raise ValueError("give a plate under each element or one ground under the whole array, not both")
        return self

    @property
    def radius(self) -> float:
        return self.circumference / (2 * math.pi)

    @property
    def footprint(self) -> float:
        return super().footprint if self.plate else 2 * (self.radius + self.wire_radius)

    def wires(self) -> Scene:
        angle = np.linspace(0, 2 * math.pi * self.turns, math.ceil(self.turns * _SEGMENTS_PER_TURN) + 1)
        hand = 1 if self.handedness == "right" else -1
        height = self.feed_height + self.radius * angle * math.tan(self.pitch_angle)
        coil = np.column_stack([self.radius * np.cos(angle), hand * self.radius * np.sin(angle), height])
        points = ((self.radius, 0.0, 0.0), *map(as_point, coil))
        return Scene(
            wires=(Wire(points, self.wire_radius),),
            ports=(Port(points[0], points[1], self.port_impedance),),
            infinite_ground=True,
        )

    def refuse(self, layout: Layout) -> None:
        super().refuse(layout)
        if np.any(layout.positions[:, 2] != 0):
            raise InputError("array: a helix stands on the ground plane, so every position needs z = 0")
        reach = np.hypot(*layout.positions[:, :2].T).max() + self.radius
        if self.ground_radius is not None and reach >= self.ground_radius:
            raise InputError(f"element.ground_radius: must exceed {reach * 1e3:.4g} mm to lie under every helix")
        needed = 2 * (np.abs(layout.positions[:, :2]).max(axis=0) + self.radius)
        if self.ground_size is not None and np.any(needed >= self.ground_size):
            raise InputError(
                f"element.ground_size: must exceed {needed[0] * 1e3:.4g} mm by {needed[1] * 1e3:.4g} mm "
                "to lie under every helix"
            )

    def scene(self, layout: Layout | None = None) -> Scene:
        self.refuse(Layout.along_x([0.0]) if layout is None else layout)
        scene, plate = super().scene(layout), plate_outline(self.ground_radius, self.ground_size)
        return replace(scene, sheets=(Sheet(plate),), infinite_ground=False) if plate else scene
