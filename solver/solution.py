"""What a solve gives back: power waves at the ports, and currents that give the far field in any direction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from arraysmith.geometries.ndarrays import ComplexArray, FloatArray
from arraysmith.solver.farfield import Radiator
from arraysmith.solver.job import SolveJob
from arraysmith.solver.trust import Check


@dataclass(frozen=True, eq=False)
class Solution:
    """Waves are peak √W on each port's own impedance, shaped (frequency, port), so that a port takes (|a|² - |b|²) / 2.

    `incident` is measured, and equals the job's `Drive.waves` within the `drive` check. `radiated_power` is the far
    field's integral in watts at each pattern frequency. `seconds` is the wall time of the solve that made it.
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

    @property
    def pattern_frequencies(self) -> FloatArray:
        return self.radiator.frequencies

    def active_impedance(self) -> ComplexArray:
        """Return V / I at each port under this drive, shaped (frequency, port)."""
        return self.impedances * (self.incident + self.reflected) / (self.incident - self.reflected)

    def far_field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        """Return r·E in peak volts, shaped (pattern frequency, 2, *directions): see `Radiator.field`."""
        return self.radiator.field(theta, phi)


SolveAll = Callable[[Sequence[SolveJob]], list[Solution]]
"""How stages get their solves: in order, from the cache where possible, here or on a cluster."""
