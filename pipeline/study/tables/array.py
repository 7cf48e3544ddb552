"""The `[array]` table."""

from abc import abstractmethod
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....geometries.errors import InputError
from ....geometries.layout import Layout, periodic_line
from ....geometries.ndarrays import FloatArray
from ....geometries.quantities import Dimension, Length, Level
from ....geometries.units import format_quantity
from ...arrays.feeds.tapers import TaperName, taper_along
from .table import Table

if TYPE_CHECKING:
    from .study import Study

MAX_ELEMENTS = 20_000

PositiveLength = Annotated[Length, Field(gt=0)]


class ArrayTable(Table):
    """Every kind of array takes a `taper`, or `weights` with an amplitude for each element."""

    kind: str
    taper: TaperName = "uniform"
    """`uniform`, `chebyshev`, `taylor`, `hamming`, `hann`, `cosine` or `binomial`: along x and y, or a radius."""
    taper_level: Level | None = Field(default=None, ge=-120, le=-10)
    """The design sidelobe level of `chebyshev` and `taylor`. By default −30 dB."""
    taper_nbar: int | None = Field(default=None, ge=1, le=50)
    """Taylor's n̄. By default 4."""
    weights: tuple[Annotated[float, Field(ge=0, le=1e6)], ...] | None = Field(default=None, max_length=MAX_ELEMENTS)
    """An amplitude for each element, in place of a taper."""

    @model_validator(mode="after")
    def _taper_keys_agree(self) -> Self:
        if self.taper_level is not None and self.taper not in ("chebyshev", "taylor"):
            raise ValueError('taper_level needs taper = "chebyshev" or "taylor"')
        if self.taper_nbar is not None and self.taper != "taylor":
            raise ValueError('taper_nbar needs taper = "taylor"')
        if self.weights is not None and self.taper != "uniform":
            raise ValueError("give taper or weights, not both")
        if self.weights is not None and not any(self.weights):
            raise ValueError("weights needs at least one amplitude above zero")
        return self

    @abstractmethod
    def layout(self, study: "Study") -> Layout:
        """Return the array as given. Where the optimiser decides it, return a lawful one of the size it will have."""

    def amplitudes(self, layout: Layout) -> FloatArray:
        """Return each element's amplitude, the greatest being 1. A taper spans the fed elements."""
        if self.weights is not None:
            if len(self.weights) != len(layout):
                raise InputError(f"array.weights: has {len(self.weights)} values for {len(layout)} elements")
            return np.asarray(np.array(self.weights) / max(self.weights))
        amplitudes = np.ones(len(layout))
        if self.taper != "uniform":
            tapered = self._tapered(*layout.positions[layout.fed, :2].T)
            amplitudes[layout.fed] = tapered / tapered.max()
        return amplitudes

    @property
    def spacing_key(self) -> str:
        """The key to change when elements overlap."""
        return "spacing"

    @property
    def is_round(self) -> bool:
        """Whether a taper runs along the radius, and not along x and along y."""
        return False

    def _tapered(self, x: FloatArray, y: FloatArray) -> FloatArray:
        along = partial(taper_along, self.taper, level=self.taper_level or -30.0, nbar=self.taper_nbar or 4)
        if self.is_round:
            return along(np.concatenate([np.hypot(x, y), -np.hypot(x, y)]))[: len(x)]
        return along(x) * along(y)


class LinearArray(ArrayTable):
    """Elements along x, centred on the origin: evenly spaced, or at the given `gaps`."""

    kind: Literal["linear"] = "linear"
    """Along x, centred on the origin. Give exactly one of `spacing`, `aperture` and `gaps`."""
    count: int | None = Field(default=None, ge=1, le=MAX_ELEMENTS)
    """The number of elements. `gaps` implies it."""
    spacing: Length | None = Field(default=None, gt=0)
    """Between neighbours."""
    aperture: Length | None = Field(default=None, gt=0)
    """Between the end elements, which a search does not move."""
    gaps: tuple[PositiveLength, ...] | None = Field(default=None, min_length=1, max_length=MAX_ELEMENTS - 1)
    """Each distance between neighbours, from −x."""
    min_spacing: Length | None = Field(default=None, gt=0)
    """The least gap that a search may leave. By default λ/2 or 1.1 element widths, shrunk to fit."""

    def check(self, study: "Study") -> None:
        if sum(given is not None for given in (self.spacing, self.aperture, self.gaps)) != 1:
            raise InputError("array: give exactly one of spacing, aperture and gaps")
        if self.gaps is None and self.count is None:
            raise InputError("array.count: is missing; write the number of elements, such as count = 16")
        if self.gaps is not None and self.count not in (None, len(self.gaps) + 1):
            raise InputError(f"array.count: {len(self.gaps)} gaps make {len(self.gaps) + 1} elements; remove count")
        refuse_tight_spacing(self.min_spacing, study)
        gaps = np.diff(self.layout(study).positions[:, 0])
        least = self.least_spacing(study) if study.optimize is not None else self.min_spacing or 0.0
        if gaps.size and gaps.mean() < least * (1 - 1e-9):
            most = int(gaps.sum() / least + 1e-9) + 1
            raise InputError(
                f"array.count: {len(gaps) + 1} elements do not fit in {length_text(gaps.sum())} with gaps of "
                f"{length_text(least)}; at most {most} do. Lower count or min_spacing, or widen the array"
            )
        moves = study.optimize is not None and "positions" in study.optimize.vary
        if self.gaps is not None and not moves and gaps.min() < (self.min_spacing or 0.0) * (1 - 1e-9):
            raise InputError(f"array.gaps: {length_text(gaps.min())} is less than min_spacing")

    def least_spacing(self, study: "Study") -> float:
        x = self.layout(study).positions[:, 0]
        return self.min_spacing or default_spacing(study, float(np.ptp(x)) / max(len(x) - 1, 1))

    def layout(self, study: "Study") -> Layout:
        if self.gaps is not None:
            return Layout.along_x(np.cumsum((0.0, *self.gaps)) - sum(self.gaps) / 2)
        count = self.count or 1
        return periodic_line(count, self.spacing or (self.aperture or 0.0) / max(count - 1, 1))

    @property
    def spacing_key(self) -> str:
        return "gaps" if self.gaps is not None else "spacing" if self.spacing is not None else "aperture"


def default_spacing(study: "Study", widest: float) -> float:
    """Return half a wavelength and at least 1.1 element widths, but no more than the `widest` that fits."""
    return min(max(study.band.wavelength / 2, 1.1 * study.element.footprint), widest)


def refuse_tight_spacing(min_spacing: float | None, study: "Study") -> None:
    footprint = study.element.footprint
    if min_spacing is not None and min_spacing < footprint:
        raise InputError(
            f"array.min_spacing: elements {length_text(min_spacing)} apart would overlap; "
            f"raise it above {length_text(footprint)}"
        )


def length_text(length: float) -> str:
    return format_quantity(float(length), Dimension.LENGTH)
