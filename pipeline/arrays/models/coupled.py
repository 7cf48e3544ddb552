"""An array with its coupling: an S-matrix and embedded patterns, whether solved, modelled or imported."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....geometries.ndarrays import ComplexArray, FloatArray
from ..beams.beam import Beam, Powers, Source
from ..beams.extent import integrated_power
from ..coupling.active import ActivePorts, SourceKind
from ..coupling.array import CoupledArray
from ..coupling.drive import DrivenArray, drive
from ..feeds.design import Design, Feed, at_ports
from ..patterns.element import ElementPattern

_MOST_OVERLAPS = 64  # ports. For more, one integral for each beam is cheaper than every pair's overlap


@dataclass(frozen=True, eq=False)
class CoupledModel:
    """`drive` says whether a feed's waves are incident on the ports, or stand for ideal voltages."""

    design: Design
    array: CoupledArray
    drive: SourceKind = "incident"
    source: Source = "embedded"

    @property
    def has_beams(self) -> bool:
        return self.array.complete and self.array.embedded is not None

    @property
    def modes(self) -> list[int]:
        """Those that drive an element whose row of S is known."""
        known = self.array.elements[self.array.solved]
        return [mode for mode in self.design.modes if self.design.driven(mode)[known].any()]

    def driven(self, waves: ComplexArray, mode: int) -> DrivenArray:
        """Return the array under waves into its elements, shaped (beam, frequency, element)."""
        return drive(self.array, at_ports(waves, self.design.pattern(mode).port_weights), self.drive)

    def fed(self, feed: Feed) -> DrivenArray:
        return self.driven(feed.waves(self.array.frequencies)[None], feed.mode)

    def ports(self, feed: Feed) -> ActivePorts:
        array, known = self.array, self.array.solved
        ports = array.elements[known], array.terminals[known], array.impedances[known]
        return ActivePorts(feed.mode, feed.scan, array.frequencies, *ports, self.fed(feed).reflection[0][:, known])

    def beam(self, feed: Feed) -> Beam:
        driven, patterns, design = self.fed(feed), self.array.patterns, self.design
        element = replace(
            design.pattern(feed.mode).enclosing(patterns.sides - np.ptp(design.layout.positions, axis=0)),
            half_space=patterns.infinite_ground,
            polarised=True,
            complete=True,
            round=False,
        )
        powers = partial(_powers, driven, element)
        field, ports = driven.far_field(0), self.ports(feed)
        aim = feed.mode, feed.scan, design.aiming
        return Beam(
            self.source, field, element, design.layout, powers, *aim, ports, feed.cover, design.polarisation(feed.mode)
        )

    def responses(self, mode: int, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        array, each = self.array, np.eye(len(self.design.layout), dtype=np.complex128)[self.design.driven(mode)]
        at_patterns = replace(self, array=replace(array, s=array.s[array.pattern_indices]))
        incident = at_patterns.driven(np.repeat(each[:, None], len(array.pattern_indices), axis=1), mode).incident
        fields = array.patterns.fields(theta, phi)
        summed = incident.swapaxes(0, 1) @ fields.reshape(*fields.shape[:2], -1)
        return np.asarray(summed.reshape(*summed.shape[:2], 2, -1))


def _powers(driven: DrivenArray, element: ElementPattern) -> Powers:
    array, kept = driven.array, driven.array.pattern_indices
    few = len(array.impedances) <= _MOST_OVERLAPS
    radiated = driven.radiated_power[0] if few else integrated_power(driven.far_field(0), element, array.layout)
    return Powers(driven.incident_power[0, kept], driven.accepted_power[0, kept], radiated)
