"""What a solve gives back: power waves at the ports, and currents that give the far field in any direction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..geometries.ndarrays import ComplexArray, FloatArray
from .currents import Currents
from .dissipation import Cause, LossFields
from .farfield import Radiator
from .job import SolveJob
from .scan_response import ScanResponse
from .trust import Check


def _no_power() -> FloatArray:
    """Return zero in a shape that broadcasts over any frequencies."""
    return np.zeros(1)


@dataclass(frozen=True, eq=False)
class Solution:
    """Waves are peak √W on each port's own impedance, shaped (frequency, port), so that a port takes (|a|² - |b|²) / 2.

    `incident` is measured, and equals the job's `Drive.waves` within the `drive` check. The powers are watts at each
    pattern frequency: the far field's integral, and what loads, dielectrics and metal take, found from their own
    fields. Ports that are not driven count as ports, not as loads. `seconds` is the wall time of the solve.
    `loss_fields`, if the backend keeps them, give the losses of a sum of solves.

    A cell of an infinite array has its results in `scans`: a sweep for each of `Periodic.scans`, and then for each
    pattern frequency a cut in each of `Periodic.planes`. Its waves here are those of the first scan.
    """

    frequencies: FloatArray
    impedances: FloatArray
    incident: ComplexArray
    reflected: ComplexArray
    radiator: Radiator
    radiated_power: FloatArray
    checks: tuple[Check, ...]
    solver_version: str
    cells: int
    steps: int
    seconds: float
    stepping_seconds: float
    peak_memory: int
    cached: bool = False
    load_power: FloatArray = field(default_factory=_no_power)
    dielectric_power: FloatArray = field(default_factory=_no_power)
    metal_power: FloatArray = field(default_factory=_no_power)
    loss_fields: LossFields = field(default_factory=dict)
    scans: tuple[ScanResponse, ...] = ()
    currents: Currents | None = None
    """On the metal, if the scene is one element alone."""

    @property
    def pattern_frequencies(self) -> FloatArray:
        return self.radiator.frequencies

    @property
    def losses(self) -> dict[Cause, FloatArray]:
        return {"metal": self.metal_power, "dielectric": self.dielectric_power, "load": self.load_power}

    @property
    def dissipated_power(self) -> FloatArray:
        return self.load_power + self.dielectric_power + self.metal_power

    def active_impedance(self) -> ComplexArray:
        """Return V / I at each port under this drive, shaped (frequency, port)."""
        return self.impedances * (self.incident + self.reflected) / (self.incident - self.reflected)

    def far_field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        """Return r·E in peak volts, shaped (pattern frequency, 2, *directions): see `Radiator.field`."""
        return self.radiator.field(theta, phi)


SolveAll = Callable[[Sequence[SolveJob]], list[Solution]]
"""How stages get their solves: in order, from the cache where possible, here or on a cluster."""
