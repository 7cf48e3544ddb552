"""An element's pattern, with what an array calculation needs to know about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import c as LIGHT_SPEED

from ....geometries.errors import InputError
from ....geometries.ndarrays import BoolArray, ComplexArray, FloatArray
from ....geometries.quantities import Polarisation
from ....solver.dissipation import CAUSES
from .field import FarField
from .polarisation import dominant_polarisation


@dataclass(frozen=True, eq=False)
class ElementPattern:
    """`far_field` is for an incident wave of 1 √W peak, which carries 0.5 W.

    At each of its frequencies, `accepted` is the share of that power that is not reflected, and `efficiency` the
    share of the accepted power that is radiated. `radius` bounds the sources, in wavelengths at the highest frequency,
    and so how fast the pattern varies. `hand` is 1 or -1 for a right- or left-handed element and 0 for any other.
    `rotation` is the rotation that the pattern already holds. `half_space` says that nothing is radiated below the
    horizon, `polarised` that the two components mean something, and `complete` that every direction is known.
    A `round` pattern is a formula that depends neither on azimuth nor on size. `smaller` holds the patterns of scaled
    copies. `port_weights` share the incident wave among the element's ports. `stated_polarisation` is what the user
    calls co-polar. A solved element has the watts of its `losses`, by cause.
    """

    far_field: FarField
    accepted: FloatArray
    efficiency: FloatArray
    radius: float
    hand: int = 0
    rotation: float = 0.0
    half_space: bool = False
    polarised: bool = True
    complete: bool = True
    round: bool = False
    smaller: Mapping[float, "ElementPattern"] = field(default_factory=dict)
    port_weights: ComplexArray = field(default_factory=lambda: np.ones(1, dtype=np.complex128))
    stated_polarisation: Polarisation | None = None
    losses: Mapping[str, FloatArray] = field(default_factory=dict)

    @property
    def frequencies(self) -> FloatArray:
        return self.far_field.frequencies

    @property
    def dissipated(self) -> FloatArray:
        """The fraction of the incident power that is known to heat the element itself."""
        return np.asarray(2 * sum((self.losses.get(cause, 0.0) for cause in CAUSES), np.zeros(len(self.accepted))))

    @property
    def polarisation(self) -> Polarisation | None:
        """What counts as co-polar."""
        return self.own_polarisation if self.stated_polarisation is None else self.stated_polarisation

    @cached_property
    def own_polarisation(self) -> Polarisation | None:
        """The element's hand, or else what it radiates most of above the horizon, where it is best matched."""
        if self.hand or not self.polarised:
            return "right" if self.hand > 0 else "left" if self.hand else None
        theta, phi = np.radians(np.mgrid[0:91:10, 0:360:15]).reshape(2, -1)
        if not (known := self.covers(theta, phi)).any():
            return None
        # The pole counts a little, as a file may hold nothing else.
        samples = self.far_field.field(theta[known], phi[known]) * np.sqrt(np.sin(theta[known]) + 0.02)
        return dominant_polarisation(samples[np.argmax(self.accepted.round(3))], phi[known], self.rotation)

    @property
    def rotates_by_phase(self) -> bool:
        """Whether a rotation changes nothing of the field but its phase. It does change a linear polarisation."""
        return self.round and bool(self.hand or not self.polarised)

    def covers(self, theta: ArrayLike, phi: ArrayLike) -> BoolArray:
        return known_directions(self.far_field, theta, phi)

    def enclosing(self, sides: FloatArray) -> "ElementPattern":
        """Return the element with a radius that also covers a box of these sides, such as a shared ground."""
        return replace(self, radius=max(self.radius, float(sides.max() / 2 * self.frequencies.max() / LIGHT_SPEED)))

    def at_scale(self, scale: float) -> "ElementPattern":
        """Return the pattern of the element built `scale` times as large."""
        if scale == 1 or self.round:
            return self
        if scale not in self.smaller:
            raise InputError(f"array: the element's pattern is not known at {scale:g} of its size; use one size")
        return self.smaller[scale]


def knows_upper_half(element: ElementPattern) -> bool:
    return bool(element.covers(np.radians(np.arange(91))[:, None], np.radians(np.arange(0, 360, 5))).all())


def known_directions(far_field: FarField, theta: ArrayLike, phi: ArrayLike) -> BoolArray:
    """Return where the field is known: everywhere, unless it comes from a file that holds less."""
    covers = getattr(far_field, "covers", None)
    return np.ones(np.broadcast(theta, phi).shape, dtype=bool) if covers is None else np.asarray(covers(theta, phi))
