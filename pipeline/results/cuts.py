"""The cuts of cuts.csv and results.nc, as arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...geometries.ndarrays import ComplexArray, FloatArray
from ...geometries.quantities import Polarisation
from ..arrays.beams.beam import SOURCES, Beam, Source
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.gain import axial_ratio, circular_components, decibels, gain
from ..arrays.patterns.great_circle import GreatCircle
from ..arrays.patterns.polarisation import azimuth_of, co_and_cross


@dataclass(frozen=True, eq=False)
class Cut:
    """One plane of one beam at one frequency. `field` is (E_θ, E_φ) in peak volts over signed `theta`.

    In a `plane` that is tilted, `theta` is the angle from broadside towards its axis.

    `scan` is None for the element alone. Powers are in watts; `incident_power` is NaN where there are no ports.
    `polarisation` is what counts as co-polar. A figure that does not apply is NaN.
    """

    source: Source
    frequency: float
    mode: int
    scan: Direction | None
    plane: GreatCircle
    theta: FloatArray
    field: ComplexArray
    accepted_power: float
    incident_power: float
    polarised: bool = True
    polarisation: Polarisation | None = None

    @property
    def phi(self) -> float:
        return self.plane.azimuth

    @property
    def gain_dbi(self) -> FloatArray:
        return decibels(gain(self.field, self.accepted_power))

    @property
    def realized_gain_dbi(self) -> FloatArray:
        return decibels(gain(self.field, self.incident_power))

    @property
    def rhcp_dbi(self) -> FloatArray:
        return self._if_polarised(decibels(gain(circular_components(self.field)[:1], self.accepted_power)))

    @property
    def lhcp_dbi(self) -> FloatArray:
        return self._if_polarised(decibels(gain(circular_components(self.field)[1:], self.accepted_power)))

    @property
    def axial_ratio_db(self) -> FloatArray:
        return self._if_polarised(2 * decibels(axial_ratio(self.field)))

    @property
    def co_and_cross_dbi(self) -> FloatArray:
        """The co-polar and the cross-polar gain, shaped (2, angle)."""
        parts = co_and_cross(self.field, self.plane.directions(self.theta)[1], self.polarisation)
        return decibels(gain(parts[None], self.accepted_power))

    def _if_polarised(self, values: FloatArray) -> FloatArray:
        return values if self.polarised else np.full_like(values, np.nan)


def cuts_of(beams: Sequence[Beam]) -> list[Cut]:
    """Return each beam in the planes phi = 0 and 90°, in that of its scan, and in those in which it is judged.

    A linear element is also cut in its own E-plane, diagonal plane and H-plane.
    Every model of one beam is cut in the same planes, so that they can be laid over one another.
    """
    judged = {(beam.mode, beam.scan): beam for beam in sorted(beams, key=lambda beam: SOURCES.index(beam.source))}
    cuts = []
    for beam in beams:
        for index, frequency in enumerate(beam.frequencies.tolist()):
            planes = [GreatCircle(0.0), GreatCircle(math.pi / 2)]
            if beam.scan:
                more = [GreatCircle(beam.scan.phi), judged[beam.mode, beam.scan].plane_of(index)]
            else:
                more = _planes_of_polarisation(beam.reference)
            for plane in more:
                plane = plane if plane.tilt else GreatCircle(plane.azimuth)
                if plane.tilt or all(abs(math.sin(plane.azimuth - other.azimuth)) > 1e-9 for other in planes):
                    planes.append(plane)
            powers = float(beam.powers.accepted[index]), float(beam.powers.incident[index])
            cuts += [
                Cut(
                    beam.source,
                    frequency,
                    beam.mode,
                    beam.scan,
                    plane,
                    angles,
                    fields[index],
                    *powers,
                    beam.element.polarised,
                    beam.reference,
                )
                for plane in planes
                for angles, fields in [beam.cut(plane)]
                if len(angles)
            ]
    return cuts


def _planes_of_polarisation(polarisation: Polarisation | None) -> list[GreatCircle]:
    if (azimuth := azimuth_of(polarisation)) is None:
        return []
    return [GreatCircle((azimuth + math.radians(angle)) % math.pi) for angle in (0, 45, 90)]
