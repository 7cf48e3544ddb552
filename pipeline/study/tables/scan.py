"""The `[scan]` table."""

import math
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from ....geometries.errors import InputError
from ....geometries.quantities import Angle, Frequency
from ...arrays.feeds.scan_range import ScanRange
from ...arrays.feeds.steering import Steering
from .table import Table

if TYPE_CHECKING:
    from .study import Study

ScanAngle = Annotated[Angle, Field(ge=-math.pi / 2, le=math.pi / 2)]
Azimuth = Annotated[Angle, Field(ge=-2 * math.pi, le=2 * math.pi)]


class Scan(Table):
    """The range to design for, and how the beam is steered. Phase shifters are set for `steer_at`."""

    theta: tuple[ScanAngle, ScanAngle] = (0.0, 0.0)
    """The range to design for, lower angle first. θ is signed, and measured from +z."""
    phi: tuple[Azimuth, Azimuth] = (0.0, 0.0)
    """The range of planes, measured from +x."""
    steering: Literal["delay", "phase"] = "delay"
    """`delay` for true time delay, or `phase` for phase shifters, which squint."""
    steer_at: Frequency | None = Field(default=None, gt=0)
    """The frequency for which phase shifters are set. By default `band.stop`."""
    phase_bits: int | None = Field(default=None, ge=1, le=16)
    """Their resolution."""

    @model_validator(mode="after")
    def _ranges_ascend(self) -> Self:
        for key, (low, high) in (("theta", self.theta), ("phi", self.phi)):
            if low > high:
                raise ValueError(f"{key} runs backwards: put the lower angle first")
        if self.steering == "delay" and (self.steer_at is not None or self.phase_bits is not None):
            raise ValueError('steer_at and phase_bits describe phase shifters: add steering = "phase"')
        return self

    def check(self, study: "Study") -> None:
        if self.steer_at is not None and not study.band.start <= self.steer_at <= study.band.stop:
            raise InputError("scan.steer_at: must lie within the band")

    def steered_by(self, highest_frequency: float) -> Steering:
        if self.steering == "delay":
            return Steering()
        return Steering(self.steer_at or highest_frequency, self.phase_bits)

    @property
    def range(self) -> ScanRange:
        return ScanRange(self.theta, self.phi)
