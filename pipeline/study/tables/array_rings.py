"""`[array] kind = "rings"`: concentric rings, as given or within limits, with smaller elements for WAVES."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ....geometries.errors import InputError
from ....geometries.layout import Layout
from ....geometries.ndarrays import FloatArray
from ....geometries.quantities import Frequency, Length
from ....geometries.rings import FEWEST_ON_RING, Ring, fullest_count, joined, perimeter, ring_layout
from .array import MAX_ELEMENTS, ArrayTable, length_text
from .table import Table

if TYPE_CHECKING:
    from .study import Study

_MOST_RINGS = 100
_MOST_SEARCHED_RINGS = 20
_LIMIT_KEYS = ("max_rings", "ring_count", "min_radius", "full_rings", "max_exponent")


class GivenRings(Table):
    """One entry for each ring. An offset is a share of that ring's own step, from +x."""

    radii: tuple[Annotated[Length, Field(ge=0)], ...] | None = Field(default=None, min_length=1, max_length=_MOST_RINGS)
    """Each ring's radius, rising."""
    counts: tuple[Annotated[int, Field(ge=1, le=MAX_ELEMENTS)], ...] | None = None
    """The elements of one hand on each ring. By default as many as fit at `min_spacing`."""
    offsets: tuple[Annotated[float, Field(ge=-1, le=1)], ...] | None = None
    """Each ring's rotation from +x, as a fraction of its own step. By default 0."""
    exponents: tuple[Annotated[float, Field(ge=2, le=20)], ...] | None = None
    """Makes each ring a superellipse. The default, 2, is round, and more is squarer."""

    @model_validator(mode="after")
    def _lists_match(self) -> Self:
        for key in ("counts", "offsets", "exponents"):
            values = getattr(self, key)
            if values is not None and len(values) != len(self.radii or ()):
                raise ValueError(f"{key} has {len(values)} values and radii {len(self.radii or ())}; give one a ring")
        if np.any(np.diff(self.radii or ()) <= 0):
            raise ValueError("radii must rise from the innermost ring to the outermost")
        return self

    def given_rings(self, spacing: float | None, aspect: float, table: str) -> list[Ring]:
        """Without `counts`, each ring holds as many elements as fit at `spacing`."""
        rings = []
        for index, radius in enumerate(self.radii or ()):
            exponent = self.exponents[index] if self.exponents else 2.0
            if self.counts is not None:
                count = self.counts[index]
            elif spacing is not None:
                count = max(1, fullest_count(radius, spacing, exponent, aspect))
            else:
                raise InputError(f"{table}.counts: is missing; give it, or array.min_spacing to fill each ring")
            rings.append(Ring(radius, count, self.offsets[index] if self.offsets else 0.0, exponent))
        return rings


class Waves(GivenRings):
    """Smaller elements: a scaled copy of the rings at their centre, or rings of their own between the large ones."""

    kind: Literal["scaled", "interleaved"]
    """`scaled`: a small copy of the rings at their centre. `interleaved`: small rings between the large ones."""
    scale: float | None = Field(default=None, ge=0.05, lt=1)
    """Their size against the large elements. By default 1/3.5 if scaled, and 0.5 if interleaved."""
    large_stop: Frequency | None = Field(default=None, gt=0)
    """The frequency above which the large elements are not used."""
    efficiency: tuple[tuple[Annotated[Frequency, Field(gt=0)], Annotated[float, Field(gt=0, le=1)]], ...] | None = (
        Field(default=None, min_length=1, max_length=1000)
    )
    """Pairs of frequency and total efficiency of a large element. By default as solved, or else 1."""

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        if self.kind == "scaled" and self.radii is not None:
            raise ValueError('radii needs kind = "interleaved": a scaled copy takes the large rings\' own')
        if np.any(np.diff([frequency for frequency, _ in self.efficiency or ()]) <= 0):
            raise ValueError("efficiency must list its frequencies in rising order")
        return self


class RingLimits(NamedTuple):
    """What a search must keep to: the most rings, their least and greatest radius, radial gap and element spacing."""

    rings: int
    least: float
    most: float
    gap: float
    spacing: float


class RingArray(ArrayTable, GivenRings):
    """Give `radii`, or the limits within which `[optimize]` chooses them. Counts and spacing are per polarisation."""

    kind: Literal["rings"] = "rings"
    """Concentric rings. Give `radii`, or the limits within which `[optimize]` chooses them."""
    aspect: float = Field(default=1.0, ge=0.1, le=10)
    """The rings' size along y over that along x."""
    dual_polarization: bool = False
    """Puts a left-handed element half a step after each right-handed one."""
    sequential_rotation: bool = True
    """Points each element's own +x outwards."""
    connected: bool = False
    """Joins the spirals of each ring with strips."""
    min_spacing: Length | None = Field(default=None, gt=0)
    """Along a ring, within one hand. A search needs it."""
    max_rings: int | None = Field(default=None, ge=1, le=_MOST_SEARCHED_RINGS)
    """The most rings that a search may use. By default as many as fit, up to 20."""
    ring_count: int | None = Field(default=None, ge=1, le=_MOST_SEARCHED_RINGS)
    """The exact number of rings, in place of `max_rings`."""
    max_radius: Length | None = Field(default=None, gt=0)
    """The largest ring. A search needs it."""
    min_radius: Length | None = Field(default=None, gt=0)
    """The smallest ring of a search."""
    min_ring_gap: Length | None = Field(default=None, gt=0)
    """The least distance between two rings. A search needs it."""
    full_rings: bool | None = None
    """A search fills each ring, and does not choose its count. By default only for the published objectives."""
    max_exponent: float = Field(default=2.0, ge=2, le=20)
    """Lets a search square the rings up to this exponent."""
    waves: Waves | None = None
    """Smaller elements, which carry the top of the band (WAVES)."""

    def check(self, study: "Study") -> None:
        if study.optimize is None:
            self._check_given()
        else:
            self._check_limits(study)
        if self.waves is not None and (self.waves.large_stop or math.inf) < study.band.start:
            raise InputError("array.waves.large_stop: lies below the band; raise it")

    def layout(self, study: "Study") -> Layout:
        return self.layout_of(*self.rings())

    def rings(self) -> tuple[list[Ring], list[Ring]]:
        """Return the large and the small rings as given, or else the fullest that the limits allow."""
        if self.radii is not None:
            rings = self.given_rings(self.min_spacing, self.aspect, "array")
        else:
            limits = self.limits
            radii = np.linspace(limits.most, limits.least, limits.rings)[::-1]
            rings = self._full(radii, limits.spacing)
        if self.waves is None or self.waves.kind == "scaled":
            return rings, self.scaled_copy(rings)
        spacing = self.min_spacing and self.min_spacing * self.small_scale
        if self.radii is not None:
            return rings, self.waves.given_rings(spacing, self.aspect, "array.waves")
        return rings, self._full(self.room_between(rings)[1], spacing or 0.0)

    def layout_of(self, rings: Sequence[Ring], small: Sequence[Ring] = ()) -> Layout:
        if sum(ring.count for ring in (*rings, *small)) * (1 + self.dual_polarization) > MAX_ELEMENTS:
            key = "counts" if self.counts else "min_spacing"
            raise InputError(f"array.{key}: gives more than the limit of {MAX_ELEMENTS:,} elements")
        layouts = [
            ring_layout(
                part, aspect=self.aspect, dual=self.dual_polarization, sequential=self.sequential_rotation, scale=s
            )
            for part, s in ((rings, 1.0), (small, self.small_scale))
            if part
        ]
        return replace(joined(*layouts) if small else layouts[0], connected=self.connected)

    @property
    def small_scale(self) -> float:
        if self.waves is None:
            return 1.0
        return self.waves.scale or (1 / 3.5 if self.waves.kind == "scaled" else 0.5)

    def scaled_copy(self, rings: Sequence[Ring]) -> list[Ring]:
        if self.waves is None or self.waves.kind != "scaled":
            return []
        return [ring._replace(radius=ring.radius * self.small_scale) for ring in rings]

    def room_between(self, rings: Sequence[Ring]) -> tuple[FloatArray, FloatArray]:
        """Return the least and the greatest radius of a small ring inside each of these."""
        radii = np.array([ring.radius for ring in rings])
        least = np.append(self._smallest_radius * self.small_scale, radii[:-1] + self._clearance)
        return least, np.maximum(radii - self._clearance, least)

    @property
    def limits(self) -> RingLimits:
        for key in ("max_radius", "min_ring_gap", "min_spacing"):
            if getattr(self, key) is None:
                raise InputError(f"array.{key}: is missing; rings need radii, or limits and [optimize]")
        most, gap, least = self.max_radius or 0.0, self._radial_gap, max(self.min_radius or 0, self._smallest_radius)
        if self.waves is not None:
            inner = most if self.waves.kind == "scaled" else self._smallest_radius
            least = max(least, inner * self.small_scale + self._clearance)
            gap = gap if self.waves.kind == "scaled" else 2 * self._clearance
        fitting = math.floor((most - least) / gap + 1e-9) + 1
        if fitting < (self.ring_count or 1):
            raise InputError(
                f"array.{'ring_count' if fitting > 0 else 'max_radius'}: at most {max(fitting, 0)} rings fit "
                f"{length_text(gap)} apart from a radius of {length_text(least)} to {length_text(most)}; "
                "raise max_radius, or ask for fewer"
            )
        rings = self.ring_count or min(self.max_rings or _MOST_SEARCHED_RINGS, fitting)
        return RingLimits(rings, least, most, gap, self.min_spacing or 0.0)

    def least_spacing(self, study: "Study") -> float:
        """Return the least distance between any two elements of the rings that a search may choose."""
        return min(self.min_ring_gap or 0.0, self.limits.spacing * self._chord)

    @property
    def spacing_key(self) -> str:
        return "min_spacing" if self.radii is None else "radii"

    @property
    def is_round(self) -> bool:
        return True

    @property
    def _radial_gap(self) -> float:
        """Rings that are flatter than a circle come closest along y."""
        return (self.min_ring_gap or 0.0) / min(self.aspect, 1)

    @property
    def _clearance(self) -> float:
        """Between a large and a small ring."""
        return self._radial_gap * (1 + self.small_scale) / 2

    @property
    def _chord(self) -> float:
        """The straight way between neighbours on the smallest ring, as a fraction of the spacing along it."""
        hands = 1 + self.dual_polarization
        circular = self.aspect == 1 and self.max_exponent == 2
        return float(np.sinc(1 / (FEWEST_ON_RING * hands))) * (1 if circular else 0.7) / hands

    @property
    def _smallest_radius(self) -> float:
        return FEWEST_ON_RING * (self.min_spacing or 0.0) / perimeter(2, self.aspect)

    def _full(self, radii: FloatArray, spacing: float) -> list[Ring]:
        return [Ring(radius, fullest_count(radius, spacing, 2, self.aspect)) for radius in radii.tolist()]

    def _check_given(self) -> None:
        if self.radii is None:
            raise InputError("array.radii: is missing; give the rings, or add [optimize] to have them chosen")
        if unused := [key for key in _LIMIT_KEYS if key in self.model_fields_set]:
            raise InputError(f"array.{unused[0]}: limits a search, but the rings are given; remove it or radii")
        if self.waves is not None and self.waves.kind == "interleaved" and self.waves.radii is None:
            raise InputError("array.waves.radii: is missing; give the radius of each ring of small elements")
        if self.radii[-1] > (self.max_radius or math.inf) * (1 + 1e-9):
            raise InputError("array.radii: the last is greater than max_radius")
        if np.any(np.diff(self.radii) < self._radial_gap * (1 - 1e-9)):
            raise InputError("array.radii: two are closer than min_ring_gap")
        for ring in self.rings()[0] if self.min_spacing else ():
            if ring.count > max(1, fullest_count(ring.radius, self.min_spacing or 0, ring.exponent, self.aspect)):
                raise InputError(f"array.counts: {ring.count} elements do not fit their ring at min_spacing")

    def _check_limits(self, study: "Study") -> None:
        if self.radii is not None or (self.waves is not None and self.waves.radii is not None):
            raise InputError(
                "array.radii: [optimize] chooses the rings; give max_rings, max_radius, min_ring_gap and min_spacing "
                "in place of radii, counts and offsets"
            )
        if self.max_rings is not None and self.ring_count is not None:
            raise InputError("array.ring_count: give it or max_rings, not both")
        if self.max_exponent > 2 and self.waves is not None:
            raise InputError("array.max_exponent: a search for WAVES takes circular rings; remove it")
        limits, footprint = self.limits, study.element.footprint
        if (self.min_ring_gap or 0) < footprint:
            raise InputError(f"array.min_ring_gap: the rings would overlap; raise it above {length_text(footprint)}")
        needed = footprint / self._chord
        if limits.spacing < needed:
            raise InputError(f"array.min_spacing: neighbours could overlap; raise it above {length_text(needed)}")
