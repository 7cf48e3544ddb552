"""A beam: the far field of one feed of one antenna, with its powers. Every figure of merit is found here."""

import math
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from ....geometries.layout import Layout
from ....geometries.ndarrays import ComplexArray, FloatArray
from ....geometries.quantities import Polarisation
from ..coupling.active import ActivePorts
from ..feeds.steering import TRUE_TIME_DELAY, Steering
from ..patterns.directions import NOWHERE, Direction
from ..patterns.element import ElementPattern, known_directions
from ..patterns.field import FarField
from ..patterns.gain import axial_ratio, circular_components, decibels, gain
from ..patterns.great_circle import GreatCircle, line_of
from ..patterns.polarisation import co_and_cross, name_of
from ..patterns.product import ProductField
from .cut import cut_lobes, summit
from .extent import electrical_diameter, plane_angles
from .half_space import BeamLobes, Power, half_space_lobes
from .product_power import product_power

Source = Literal["element", "array_factor", "cosq", "pattern_product", "embedded", "full_wave"]
SOURCES: tuple[Source, ...] = ("element", "array_factor", "cosq", "pattern_product", "embedded", "full_wave")
"""From the least exact to the most."""

HALF_POWER = 0.5
_FEWEST_SAMPLES = 5
_FAN_STEP = math.radians(0.5)
_LINEAR_AXIAL_RATIO_DB = 40


class Powers(NamedTuple):
    """In watts at each frequency, and NaN where they do not apply or are not known."""

    incident: FloatArray
    accepted: FloatArray
    radiated: FloatArray


class Gains(NamedTuple):
    """A beam in one direction at one frequency. NaN marks what does not apply."""

    gain_dbi: float
    realized_gain_dbi: float
    directivity_dbi: float
    axial_ratio_db: float
    hand: str | None
    co_polar: str | None
    co_polar_dbi: float
    cross_polar_dbi: float


@dataclass(frozen=True)
class BeamFigures:
    """One beam at one frequency. `gains` are at the peak, and `beamwidth` is in `plane`."""

    frequency: float
    peak: Direction
    gains: Gains
    plane: GreatCircle
    beamwidth: float
    sidelobe_level_db: float
    sidelobe: Direction


@dataclass(frozen=True, eq=False)
class Beam:
    """Figures are found when first asked for, since a search over scans needs neither gain nor width.

    `element` and `layout` say how large the antenna is, and so how finely its pattern must be sampled. `scan` is None
    for an element alone. `steering` says where to look for the main lobe at each frequency. A shaped or difference
    beam has directions that its main lobes `cover`. Every sidelobe above the fraction `lobe_floor` is located.
    `polarisation` is what counts as co-polar. A solved beam has the watts of its `losses`, by cause.
    """

    source: Source
    far_field: FarField
    element: ElementPattern
    layout: Layout
    find_powers: Callable[[], Powers]
    mode: int = 1
    scan: Direction | None = None
    steering: Steering = TRUE_TIME_DELAY
    ports: ActivePorts | None = None
    cover: tuple[Direction, ...] = ()
    polarisation: Polarisation | None = None
    lobe_floor: float = math.inf
    losses: Mapping[str, FloatArray] = field(default_factory=dict)
    _cuts: dict[GreatCircle, tuple[FloatArray, ComplexArray]] = field(default_factory=dict, init=False, repr=False)
    _lobes: dict[int, tuple[BeamLobes, GreatCircle]] = field(default_factory=dict, init=False, repr=False)
    _samples: dict[bytes, FloatArray] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_element(cls, element: ElementPattern, mode: int) -> "Beam":
        accepted = element.accepted / 2
        powers = partial(Powers, np.full(len(accepted), 0.5), accepted, accepted * element.efficiency)
        beam = cls("element", element.far_field, element, Layout.along_x([0.0]), powers, mode)
        return replace(beam, polarisation=element.polarisation, losses=element.losses)

    def named(self, source: Source) -> "Beam":
        """Return the same beam as another model's, with all that has been found of it."""
        twin = copy(self)
        object.__setattr__(twin, "source", source)
        return twin

    @property
    def frequencies(self) -> FloatArray:
        return self.far_field.frequencies

    @property
    def reference(self) -> Polarisation | None:
        """The co-polar polarisation, if the field has one at all."""
        return self.polarisation if self.element.polarised else None

    @cached_property
    def powers(self) -> Powers:
        return self.find_powers()

    @cached_property
    def line(self) -> GreatCircle | None:
        """The vertical plane of a line array, which is judged in a cut. Any other is judged over the half-space."""
        line = line_of(self.layout)
        if line is None or self.scan is None or abs(line.elevation) < math.pi / 2:
            return line
        return line._replace(azimuth=self.scan.phi + math.pi * (self.scan.theta < 0))

    def aim(self, index: int) -> Direction:
        if self.cover:
            return self.cover[0]
        return self.steering.aim(self.scan or Direction(0.0), float(self.frequencies[index]))

    @cached_property
    def figures(self) -> list[BeamFigures]:
        figures = []
        for index, frequency in enumerate(self.frequencies.tolist()):
            lobes, plane = self._found(index)
            width, gains = self.beamwidth(index, plane, lobes.peak), self.gains(index, lobes.peak)
            figures.append(BeamFigures(frequency, lobes.peak, gains, plane, width, lobes.sidelobe_db, lobes.sidelobe))
        self._samples.clear()
        return figures

    def lobes(self, index: int) -> BeamLobes:
        """Return the main lobe and the highest sidelobe at frequency number `index`."""
        return self._found(index)[0]

    def plane_of(self, index: int) -> GreatCircle:
        """Return the plane through the main lobe in which its width is taken, and a line's sidelobes."""
        return self._found(index)[1]

    def gains(self, index: int, direction: Direction) -> Gains:
        known = math.isfinite(direction.theta) and known_directions(self.far_field, *direction)
        field = self.far_field.field(*direction)[index] if known else np.full(2, np.nan + 0j)
        realized, plain, directivity = (
            float(decibels(gain(field, power[index]))) if power[index] > 0 else math.nan for power in self.powers
        )
        ratio = float(2 * decibels(axial_ratio(field))) if self.element.polarised else math.nan
        right, left = np.abs(circular_components(field))
        sense = "linear" if ratio > _LINEAR_AXIAL_RATIO_DB else "right" if right > left else "left"
        reference, accepted = self.reference, self.powers.accepted[index]
        parts = co_and_cross(field, direction.phi, reference)
        co, cross = decibels(gain(parts[None], accepted if accepted > 0 else math.nan)).tolist()
        name = None if reference is None else name_of(reference)
        return Gains(plain, realized, directivity, ratio, None if math.isnan(ratio) else sense, name, co, cross)

    def beamwidth(self, index: int, plane: GreatCircle, peak: Direction | None = None) -> float:
        """Return the half-power width in `plane` of the lobe that holds `peak`, or else of the highest."""
        angles, power = self._cut_power(index, plane)
        if not len(angles) or (peak is not None and math.isnan(peak.theta)):
            return math.nan
        aim = None if peak is None else plane.place_of(peak)[0]
        if np.ptp(angles) > 2 * math.pi - 1e-9:
            # Round a whole circle, a lobe may run through the ends of the cut.
            angles = np.concatenate([angles[:-1] - 2 * math.pi, angles, angles[1:] + 2 * math.pi])
            power = np.concatenate([power[:-1], power, power[1:]])
        elif not self.element.half_space and self.element.round and self.scan is not None:
            # The back of the cut was left out as the front's mirror image, through which an end-fire beam runs.
            angles = np.concatenate([-math.pi - angles[:0:-1], angles, math.pi - angles[-2::-1]])
            power = np.concatenate([power[:0:-1], power, power[-2::-1]])
        return cut_lobes(angles, power, aim).beamwidth

    def cut(self, plane: GreatCircle) -> tuple[FloatArray, ComplexArray]:
        """Return angles in `plane`, and the field there shaped (frequency, 2, angle). Unknown ones are left out."""
        if plane not in self._cuts:
            angles = plane_angles(self.element, self.layout, plane)
            angles = angles[known_directions(self.far_field, *plane.directions(angles))]
            nothing = angles[:0], np.zeros((len(self.frequencies), 2, 0), dtype=np.complex128)
            enough = len(angles) >= _FEWEST_SAMPLES
            self._cuts[plane] = (angles, self.far_field.field(*plane.directions(angles))) if enough else nothing
        return self._cuts[plane]

    def power(self, index: int) -> Power:
        """Return |r·E|² at frequency number `index` as a function of direction, zero where it is not known."""
        power = product_power(self.far_field, index) if isinstance(self.far_field, ProductField) else None

        def sampled(theta: FloatArray, phi: FloatArray) -> FloatArray:
            # Any other field gives all its frequencies at once, and their searches all start on the same grid.
            key = theta.tobytes() + phi.tobytes()
            if key not in self._samples:
                self._samples[key] = (np.abs(self.far_field.field(theta, phi)) ** 2).sum(axis=1)
            return np.asarray(self._samples[key][index].reshape(theta.shape))

        def where_known(theta: FloatArray, phi: FloatArray) -> FloatArray:
            known, values = known_directions(self.far_field, theta, phi), np.zeros(theta.shape)
            if known.any():
                values[known] = (power or sampled)(theta[known], phi[known])
            return values

        return power if power and self.element.complete else where_known

    def relative_power(self, index: int, direction: Direction) -> float:
        """Return the power in `direction` as a fraction of the main lobe's peak."""
        peak = self.lobes(index).power
        return float(self.power(index)(*np.reshape(direction, (2, 1)))[0]) / peak if peak > 0 else math.nan

    @property
    def coverage(self) -> float:
        """The fraction of the directions in which sidelobes are sought where the field is known."""
        angles = np.radians(np.arange(-90, 91))
        sought = (angles[:, None], np.radians(np.arange(0, 180, 5)))
        directions = sought if self.line is None else self.plane_of(0).directions(angles)
        return float(known_directions(self.far_field, *directions).mean())

    def _found(self, index: int) -> tuple[BeamLobes, GreatCircle]:
        if index not in self._lobes:
            line = self.line
            self._lobes[index] = self._over_half_space(index) if line is None else self._along_line(index, line)
        return self._lobes[index]

    def _over_half_space(self, index: int) -> tuple[BeamLobes, GreatCircle]:
        size = electrical_diameter(self.element, self.layout) * self.frequencies[index] / self.frequencies.max()
        aim, power = self.aim(index), self.power(index)
        lobes = half_space_lobes(power, aim, size, self.cover, self.lobe_floor)
        on_target = power(*np.reshape(aim, (2, 1)))[0] >= HALF_POWER * lobes.power
        return lobes, GreatCircle(aim.phi if on_target else lobes.peak.phi)

    def _along_line(self, index: int, line: GreatCircle) -> tuple[BeamLobes, GreatCircle]:
        cone, tilt = line.place_of(self.aim(index))
        plane = line._replace(tilt=self._tilt_of_beam(index, line, cone, tilt))
        angles, power = self._cut_power(index, plane)
        front = np.abs(angles) <= math.pi / 2 + 1e-9
        if front.sum() < _FEWEST_SAMPLES:
            return BeamLobes(NOWHERE, math.nan, math.nan, NOWHERE), plane
        lobes = cut_lobes(angles[front], power[front], cone, [line.place_of(one)[0] for one in self.cover])
        peak, side = (plane.direction(angle) for angle in (lobes.theta, lobes.sidelobe_theta))
        every = tuple((plane.direction(at), level) for at, level in lobes.sidelobes if level > self.lobe_floor)
        return BeamLobes(peak, lobes.peak, lobes.sidelobe_level, side, every), plane

    def _tilt_of_beam(self, index: int, line: GreatCircle, cone: float, tilt: float) -> float:
        """A line's beam is a fan round its axis, and the cut goes through the fan's peak.

        A scan in the vertical plane keeps that plane, as in the literature, unless it misses the half-power beam.
        """
        reach = round((math.pi if line.elevation else math.pi / 2) / _FAN_STEP)
        tilts = np.arange(-reach, reach + 1) * _FAN_STEP
        start = int(np.argmin(np.abs(tilts - tilt)))
        tilts[start] = tilt
        fan = self.power(index)(*line.directions(cone, tilts))
        top = summit(fan, start)
        return 0.0 if tilt == 0 and fan[start] >= HALF_POWER * fan[top] else float(tilts[top])

    def _cut_power(self, index: int, plane: GreatCircle) -> tuple[FloatArray, FloatArray]:
        angles, fields = self.cut(plane)
        return angles, (np.abs(fields[index]) ** 2).sum(axis=0)
