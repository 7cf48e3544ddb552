"""The `[beam]` table."""

import math
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....geometries.errors import InputError
from ....geometries.quantities import Angle, Level, Polarisation, Spec
from ...arrays.beams.goal import BeamGoal, ShapeName
from ...arrays.beams.zones import Cone, Sector
from ...arrays.feeds.design import Design
from ...arrays.patterns.directions import Direction
from ...arrays.patterns.great_circle import line_of
from ...synthesis.weights.hardware import Beamformer
from .array import MAX_ELEMENTS
from .scan import Azimuth, ScanAngle
from .table import Table

if TYPE_CHECKING:
    from .study import Study

_MOST_ELEMENTS = 1024
_Depth = Annotated[Level, Field(ge=-100, lt=0)]
_SHAPED = ("flat_top", "cosecant_squared")


class Null(Spec):
    """A cone of full angle `width`."""

    theta: ScanAngle
    """Its angle from +z."""
    phi: Azimuth = 0.0
    """Its plane."""
    width: Angle = Field(default=0.0, ge=0, le=math.pi / 2)
    """The full angle of the cone in which it holds."""


class MaskPart(Spec):
    """A ceiling over a range of signed theta. Without `phi`, it holds in a line's own plane, or else in every plane."""

    theta: tuple[ScanAngle, ScanAngle]
    """A range of signed θ."""
    phi: tuple[Azimuth, Azimuth] | None = None
    """A range of planes. By default a line's own plane, or else every plane."""
    level: _Depth
    """The ceiling there, against the beam's peak."""

    @model_validator(mode="after")
    def _ranges_ascend(self) -> Self:
        for key, (low, high) in (("theta", self.theta), ("phi", self.phi or (0, 0))):
            if low > high:
                raise ValueError(f"{key} runs backwards: put the lower angle first")
        return self


class BeamTable(Table):
    """Complex weights for each beam: found for the highest gain within the limits, or given by the user."""

    scan: tuple[ScanAngle, ...] | None = Field(default=None, min_length=1, max_length=200)
    """More values of θ to find weights for."""
    phi: tuple[Azimuth, ...] | None = Field(default=None, min_length=1, max_length=72)
    """The planes of those beams. By default the start of `scan.phi`."""
    polarization: Polarisation | None = None
    """Whose gain counts: `right`, `left`, `theta`, `phi`, or linear: `x`, `y` or an angle. By default the element's."""
    max_sidelobe_level: _Depth | None = None
    """Such as "-25 dB"."""
    mask: tuple[MaskPart, ...] = Field(default=(), max_length=50)
    """A list of ceilings over angle, which do not move with the scan."""
    nulls: tuple[Null, ...] = Field(default=(), max_length=100)
    """A list of nulls, which do not move with the scan."""
    null_depth: _Depth | None = None
    """Their level against the beam's peak, and that of a difference beam's null. By default −40 dB."""
    max_active_reflection: _Depth | None = None
    """At any fed port, at every frequency of the S-matrix. Needs `[coupling]`."""
    amplitude_range: Level | None = Field(default=None, ge=0, le=100)
    """Between the strongest and the weakest element. "0 dB" varies the phases alone."""
    shape: ShapeName = "pencil"
    """`pencil`, `flat_top`, `cosecant_squared` or `difference`."""
    width: Angle | None = Field(default=None, gt=0, le=math.pi)
    """A flat top's full width. A cosecant-squared beam runs this far from the scan, away from `horizon`."""
    ripple: Level | None = Field(default=None, ge=0.05, le=10)
    """From the highest to the lowest departure from that shape. By default 1 dB."""
    horizon: ScanAngle | None = None
    """The θ at which the cosecant is infinite. By default 0°."""
    split: Literal["theta", "phi"] | None = None
    """A difference beam's lobes lie along `theta` (the default), or along `phi`, across the scan's plane."""
    per_frequency: bool = False
    """Gives each of `band.patterns_at` its own weights. Other frequencies take the nearest set."""
    attenuator_bits: int | None = Field(default=None, ge=1, le=16)
    """Rounds the amplitudes to so many bits, whose span also limits their range."""
    attenuator_step: Level | None = Field(default=None, ge=0.01, le=10)
    """The attenuators' step. By default 0.5 dB."""
    phase_bits: int | None = Field(default=None, ge=1, le=16)
    """Rounds the phases to so many bits. By default `scan.phase_bits`."""
    amplitudes: tuple[Annotated[float, Field(ge=0, le=1e6)], ...] | None = Field(default=None, max_length=MAX_ELEMENTS)
    """Your own amplitudes, one for each element."""
    phases: tuple[Angle, ...] | None = Field(default=None, max_length=MAX_ELEMENTS)
    """Your own phases, one for each element. No steering is added."""

    @property
    def is_given(self) -> bool:
        """Whether the weights are the user's own, so that the limits are only judged."""
        return self.amplitudes is not None or self.phases is not None

    @model_validator(mode="after")
    def _keys_suit_one_another(self) -> Self:
        needs = {
            "width": (self.shape in _SHAPED, 'shape = "flat_top" or "cosecant_squared"'),
            "ripple": (self.shape in _SHAPED, 'shape = "flat_top" or "cosecant_squared"'),
            "horizon": (self.shape == "cosecant_squared", 'shape = "cosecant_squared"'),
            "split": (self.shape == "difference", 'shape = "difference"'),
            "null_depth": (bool(self.nulls) or self.shape == "difference", 'nulls, or shape = "difference"'),
            "attenuator_step": (self.attenuator_bits is not None, "attenuator_bits"),
            "phi": (self.scan is not None, "the angles from broadside in scan"),
        }
        for key, (has, what) in needs.items():
            if getattr(self, key) is not None and not has:
                raise ValueError(f"{key} needs {what}")
        if self.shape in _SHAPED and self.width is None:
            raise ValueError('width is missing: say how wide the shaped beam is, such as "30 deg"')
        if self.is_given and (self.per_frequency or self.amplitude_range is not None):
            key = "per_frequency" if self.per_frequency else "amplitude_range"
            raise ValueError(f"{key} applies to weights that are sought: remove it, or your own")
        return self

    def check(self, study: "Study") -> None:
        array = study.array
        if array is None or array.kind == "infinite":
            raise InputError("beam: weights need a finite array; add one under [array] or remove [beam]")
        if getattr(array, "waves", None) is not None:
            raise InputError("beam: array.waves switches its elements by frequency; remove either")
        if array.taper != "uniform" or len(set(array.weights or ()) - {0}) > 1:
            key = "taper" if array.taper != "uniform" else "weights"
            raise InputError(f"array.{key}: [beam] sets the amplitudes; remove it, or give beam.amplitudes")
        if self.polarization is not None and study.element.kind == "isotropic" and study.coupling is None:
            raise InputError("beam.polarization: an isotropic element has none; remove it")
        if self.max_active_reflection is not None and study.coupling_source is None:
            raise InputError("beam.max_active_reflection: needs the S-matrix; add [coupling]")
        if self.phase_bits and study.scan.phase_bits not in (None, self.phase_bits):
            raise InputError("beam.phase_bits: differs from scan.phase_bits; remove either")
        design = study.given_design()
        if self.is_given:
            self._check_own_weights(study, design)
        elif (count := max(design.driven(mode).sum() for mode in design.modes)) > _MOST_ELEMENTS:
            raise InputError(f"beam: finds weights for up to {_MOST_ELEMENTS:,} elements, not {count:,}; use a taper")
        for scan in study.shown_scans:
            self._check_beam(self.goal(design, design.modes[0], scan))

    def _check_own_weights(self, study: "Study", design: Design) -> None:
        if study.optimize is not None:
            raise InputError("beam: your own weights belong to one layout, which [optimize] would change")
        for key, values in (("amplitudes", self.amplitudes), ("phases", self.phases)):
            if values is not None and len(values) != len(design.layout):
                raise InputError(f"beam.{key}: has {len(values)} values for {len(design.layout)} elements")
        if self.amplitudes and not all(np.array(self.amplitudes)[design.driven(mode)].any() for mode in design.modes):
            raise InputError("beam.amplitudes: no fed element is driven; give one an amplitude above zero")
        if len(study.shown_scans) > 1:
            listed = ", ".join(map(str, study.shown_scans))
            raise InputError(
                f"beam: your own weights make one beam, and the study has {listed}; "
                "set both ends of scan.theta, and verify.scan, to the direction of that beam"
            )

    def _check_beam(self, goal: BeamGoal) -> None:
        scan, line = goal.scan, line_of(goal.design.layout)
        for null in goal.nulls:
            if null.centre.angle_to(scan) <= null.width / 2 + 1e-9:
                raise InputError(f"beam.nulls: the null at {null.centre} lies on the beam at {scan}; move either")
        if self.shape == "cosecant_squared" and abs(scan.theta - goal.horizon) < math.radians(0.1):
            raise InputError(
                f"beam.horizon: a cosecant is infinite there, where the beam at {scan} would start; "
                "set scan.theta to the elevation of its peak"
            )
        away = scan.theta + math.copysign(goal.width, scan.theta - goal.horizon)
        reach = abs(away) if self.shape == "cosecant_squared" else abs(scan.theta) + goal.width / 2
        if reach > math.pi / 2 + 1e-9:
            raise InputError(
                f"beam.width: the beam at {scan} would reach {math.degrees(reach):g}°, past 90°; narrow it"
            )
        if self.shape != "pencil" and line and (self.split == "phi" or abs(math.sin(goal.plane - line.azimuth)) > 1e-6):
            raise InputError(
                "beam.shape: a line shapes its beam only in its own plane; set scan.phi to that, and no split"
            )

    def directions(self, study: "Study") -> tuple[Direction, ...]:
        """Return the beams that are asked for beyond those that every study shows."""
        phis = self.phi or study.scan.phi[:1]
        return tuple(Direction(theta, phi if theta else 0.0) for theta in self.scan or () for phi in phis)

    def goal(self, design: Design, mode: int, scan: Direction) -> BeamGoal:
        line = line_of(design.layout)
        planes = (-math.pi, math.pi) if line is None else (line.azimuth, line.azimuth)
        return BeamGoal(
            design,
            mode,
            scan,
            self.shape,
            self.width or 0.0,
            self.horizon or 0.0,
            self.split or "theta",
            self.ripple or 1.0,
            self.max_sidelobe_level,
            tuple(Cone(Direction(null.theta, null.phi), null.width) for null in self.nulls),
            self.null_depth or -40.0,
            tuple((Sector(part.theta, part.phi or planes), part.level) for part in self.mask),
        )

    def beamformer(self, study: "Study") -> Beamformer:
        bits = self.phase_bits or study.scan.phase_bits
        return Beamformer(self.amplitude_range, self.attenuator_bits, self.attenuator_step or 0.5, bits)
