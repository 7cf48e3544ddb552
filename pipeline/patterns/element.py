"""An element's pattern, with what an array calculation needs to know about it."""

from dataclasses import dataclass

from arraysmith.geometries.ndarrays import FloatArray
from arraysmith.pipeline.patterns.field import FarField


@dataclass(frozen=True, eq=False)
class ElementPattern:
    """`far_field` is for an incident wave of 1 √W peak, which carries 0.5 W.

    At each of its frequencies, `accepted` is the share of that power that is not reflected, and `efficiency` the
    share of the accepted power that is radiated. `radius` bounds the sources, in wavelengths at the highest frequency,
    and so how fast the pattern varies. `hand` is 1 or -1 for a right- or left-handed element and 0 for any other.
    `rotation` is the turn that the pattern already holds. `half_space` says that nothing is radiated below the
    horizon, `polarised` that the two components mean something, and `complete` that every direction is known.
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

    @property
    def frequencies(self) -> FloatArray:
        return self.far_field.frequencies
