"""Physical quantities in specs: plain SI floats, marked with their dimension so that a study can parse their units."""

from enum import Enum
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict


class Dimension(Enum):
    """The value is the unit in which the quantity is held."""

    LENGTH = "m"
    ANGLE = "rad"
    FREQUENCY = "Hz"
    RESISTANCE = "ohm"
    CONDUCTIVITY = "S/m"
    LEVEL = "dB"
    TIME = "s"
    MEMORY = "B"
    INDUCTANCE = "H"
    CAPACITANCE = "F"


Length = Annotated[float, Dimension.LENGTH]
Angle = Annotated[float, Dimension.ANGLE]
Frequency = Annotated[float, Dimension.FREQUENCY]
Resistance = Annotated[float, Dimension.RESISTANCE]
Conductivity = Annotated[float, Dimension.CONDUCTIVITY]
Inductance = Annotated[float, Dimension.INDUCTANCE]
Capacitance = Annotated[float, Dimension.CAPACITANCE]
Level = Annotated[float, Dimension.LEVEL]
Duration = Annotated[float, Dimension.TIME]
Memory = Annotated[float, Dimension.MEMORY]
Polarisation = Literal["right", "left", "x", "y", "theta", "phi"] | Angle
"""An angle is the azimuth of a linear polarisation."""


class Spec(BaseModel):
    """A frozen, hashable description that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
