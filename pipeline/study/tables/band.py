"""The `[band]` table."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.constants import c as LIGHT_SPEED

from ....geometries.ndarrays import FloatArray
from ....geometries.quantities import Frequency
from .table import Table

_RadioFrequency = Annotated[Frequency, Field(ge=1e3, le=1e14)]


class Band(Table):
    """Port waves are kept at `points` frequencies from `start` to `stop`, and far fields at `patterns_at`."""

    start: _RadioFrequency
    """The lowest frequency."""
    stop: _RadioFrequency
    """The highest frequency, which may equal `start`."""
    patterns_at: tuple[_RadioFrequency, ...] | None = Field(default=None, min_length=1, max_length=200)
    """The frequencies at which far fields are kept, up to 200. By default both ends and the middle."""
    points: int = Field(default=141, ge=2, le=10_001)
    """How many evenly spaced frequencies the S-parameters have, besides those."""

    @model_validator(mode="after")
    def _ascends_and_holds_the_patterns(self) -> Self:
        if self.start > self.stop:
            raise ValueError("start lies above stop: swap them")
        if any(not self.start <= frequency <= self.stop for frequency in self.patterns_at or ()):
            raise ValueError("patterns_at must lie from start to stop: drop the others or widen the band")
        return self

    @property
    def wavelength(self) -> float:
        """What `lambda` means in a study: the wavelength at `stop`."""
        return float(LIGHT_SPEED / self.stop)

    @property
    def pattern_frequencies(self) -> FloatArray:
        """`patterns_at` in ascending order; without it, the band's ends and middle."""
        return np.unique(self.patterns_at or (self.start, (self.start + self.stop) / 2, self.stop))

    @property
    def frequencies(self) -> FloatArray:
        """The sweep, which holds every pattern frequency exactly."""
        sweep, kept = np.linspace(self.start, self.stop, self.points), self.pattern_frequencies
        distinct = np.abs(sweep[:, None] - kept).min(axis=1) > 1e-9 * self.stop
        return np.union1d(sweep[distinct], kept)
