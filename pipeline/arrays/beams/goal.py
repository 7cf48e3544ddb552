"""What a beam is asked to be, and how any model's beam reads against that."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ....geometries.ndarrays import FloatArray
from ..feeds.design import Design
from ..patterns.directions import Direction, angles_of, tangents, unit_vectors
from ..patterns.element import known_directions
from ..patterns.gain import decibels
from ..patterns.great_circle import line_of
from .beam import HALF_POWER, Beam
from .zones import Aperture, Cone, Sector, Zone

ShapeName = Literal["pencil", "flat_top", "cosecant_squared", "difference"]

_POINTING_DB = float(-decibels(HALF_POWER))
_DIFFERENCE_LOBE = 0.6  # how far from the null it surely lies, in lobes of the array factor


def aperture_of(design: Design, mode: int, frequency: float) -> Aperture:
    positions = design.layout.positions[design.driven(mode)] * frequency / LIGHT_SPEED
    return Aperture(positions - positions.mean(axis=0), design.pattern(mode).radius)


class Spots(NamedTuple):
    """Directions, the power that each should have on a common scale, and its true power divided by that."""

    theta: FloatArray
    phi: FloatArray
    scale: FloatArray
    level: FloatArray

    @classmethod
    def joined(cls, parts: list["Spots"]) -> "Spots":
        return cls(*np.concatenate(parts, axis=1))


class Reading(NamedTuple):
    """One limit at one frequency: the greatest of `highs` may stand `limit_db` above the least of `lows`."""

    limit_db: float
    highs: Spots
    lows: Spots

    @property
    def level_db(self) -> float:
        return float(decibels(self.highs.level.max(initial=0.0) / max(self.lows.level.min(), 1e-300)))


@dataclass(frozen=True)
class BeamGoal:
    """The beam at `scan`, with its limits in dB. Sidelobes, nulls and mask are held against the beam's peak.

    `width` is a flat top's, or how far a cosecant-squared beam runs from the scan, away from the `horizon`.
    """

    design: Design
    mode: int
    scan: Direction
    shape: ShapeName = "pencil"
    width: float = 0.0
    horizon: float = 0.0
    split: Literal["theta", "phi"] = "theta"
    ripple: float = 1.0
    max_sidelobe_level: float | None = None
    nulls: tuple[Cone, ...] = ()
    null_depth: float = -40.0
    mask: tuple[tuple[Sector, float], ...] = ()

    @property
    def plane(self) -> float:
        """The azimuth of the plane in which the beam is shaped: that of the scan, or at broadside that of a line."""
        line = line_of(self.design.layout)
        return line.azimuth if line is not None and not self.scan.theta else self.scan.phi

    @property
    def zone(self) -> Zone | None:
        """Where a shaped beam follows its shape."""
        theta, plane = self.scan.theta, (self.plane, self.plane)
        if self.shape == "cosecant_squared":
            return Sector((theta, theta + math.copysign(self.width, theta - self.horizon)), plane)
        if self.shape != "flat_top":
            return None
        if line_of(self.design.layout) is None:
            return Cone(self.scan, self.width)
        return Sector((theta - self.width / 2, theta + self.width / 2), plane)

    def wanted_power(self, theta: FloatArray) -> FloatArray:
        """Return the shape in its zone, against the power at the scan."""
        if self.shape != "cosecant_squared":
            return np.ones(theta.shape)
        return np.asarray((math.sin(self.scan.theta - self.horizon) / np.sin(theta - self.horizon)) ** 2)

    @property
    def cover(self) -> tuple[Direction, ...]:
        """Directions in the main lobes, or none for a pencil beam."""
        aperture = aperture_of(self.design, self.mode, float(self.design.frequencies.max()))
        if self.zone is not None:
            return (self.scan, *map(Direction, *(angles.tolist() for angles in self.zone.samples(aperture))))
        if self.shape != "difference":
            return ()
        way = tangents(Direction(self.scan.theta, self.plane))[int(self.split == "phi")]
        offset = way * _DIFFERENCE_LOBE / max(float(aperture.lobes_across(way)), 1.0)
        theta, phi = angles_of(unit_vectors(*self.scan)[:, None] + np.outer(offset, (1, -1)))
        return tuple(map(Direction, theta.tolist(), phi.tolist()))

    def wanted_at(self, beam: Beam, index: int) -> Direction:
        """Return where the beam's gain counts: at its scan, unless that is a difference beam's null."""
        return beam.lobes(index).peak if self.shape == "difference" else self.scan

    def readings(self, beam: Beam, index: int) -> dict[str, Reading]:
        """Return each limit by its key. `pointing` keeps the scan, or each lobe of a difference, within 3 dB."""
        lobes, power = beam.lobes(index), beam.power(index)
        aperture = aperture_of(self.design, self.mode, float(beam.frequencies[index]))
        aperture = aperture._replace(radius=beam.element.radius)
        peak = _spots([(lobes.peak, lobes.power)])

        def highest(zone: Zone, level_db: float = 0.0) -> Spots:
            theta, phi, found = zone.maxima(power, aperture)
            scale, lit = np.full(len(found), 10 ** (level_db / 10)), found > 0
            return Spots(*np.array([theta, phi, scale, found / scale])[:, lit])

        if (zone := self.zone) is not None:
            found = {
                "ripple": Reading(self.ripple, *(self._extremes(beam, index, zone, aperture, sign) for sign in (1, -1)))
            }
        elif self.shape == "difference":
            # The lower lobe is sought about the mirror image of the higher one, across the null.
            ahead, higher = unit_vectors(*self.scan), unit_vectors(*lobes.peak)
            image = Direction(*map(float, angles_of(2 * (ahead @ higher) * ahead - higher)))
            lower = Spots(
                *np.array(tops := highest(Cone(image, image.angle_to(self.scan))))[:, tops.level.argsort()[-1:]]
            )
            found = {"pointing": Reading(_POINTING_DB, peak, Spots.joined([peak, lower]))}
        else:
            at_scan = float(power(*np.reshape(self.scan, (2, 1)))[0])
            found = {"pointing": Reading(_POINTING_DB, peak, _spots([(self.scan, at_scan)]))}
        if self.max_sidelobe_level is not None:
            top = [(lobes.sidelobe, 10 ** (lobes.sidelobe_db / 10))] * math.isfinite(lobes.sidelobe_db)
            sides = _spots([(at, level * lobes.power) for at, level in lobes.sidelobes or top])
            found["max_sidelobe_level"] = Reading(self.max_sidelobe_level, sides, peak)
        if nulls := self.nulls + (Cone(self.scan, 0.0),) * (self.shape == "difference"):
            found["null_depth"] = Reading(self.null_depth, Spots.joined(list(map(highest, nulls))), peak)
        if self.mask:
            found["mask"] = Reading(0.0, Spots.joined([highest(*part) for part in self.mask]), peak)
        return found

    def unknown_zones(self, beam: Beam) -> bool:
        """Return whether a limit reaches directions that an imported pattern lacks."""
        aperture = aperture_of(self.design, self.mode, float(beam.frequencies.max()))
        zones = [Cone(self.scan, 0.0), *self.nulls, *(zone for zone, _ in self.mask), *filter(None, [self.zone])]
        return not all(known_directions(beam.far_field, *zone.samples(aperture)).all() for zone in zones)

    def _extremes(self, beam: Beam, index: int, zone: Zone, aperture: Aperture, sign: int) -> Spots:
        power = beam.power(index)
        theta, phi, found = zone.maxima(
            lambda theta, phi: sign * power(theta, phi) / self.wanted_power(theta), aperture
        )
        return Spots(theta, phi, self.wanted_power(theta), sign * found)


def _spots(levels: list[tuple[Direction, float]]) -> Spots:
    return Spots(*np.reshape([(*direction, 1.0, level) for direction, level in levels], (-1, 4)).T)
