"""What to solve: a scene, a band and a drive, as plain data that can travel to another machine."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..geometries.errors import InputError
from ..geometries.ndarrays import ComplexArray, FloatArray
from ..geometries.scene import Scene

Accuracy = Literal["draft", "standard", "fine"]


@dataclass(frozen=True)
class Periodic:
    """Makes the scene one cell of an infinite array, with the two lattice `steps` as (x, y) in metres.

    The band is swept with the beam in each of `scans`, as (θ, φ) in radians. At the pattern frequencies, the beam is
    also scanned from horizon to horizon in each of `planes`, as φ. Unless `resolved` is false, a sweep adds
    frequencies until it has resolved every resonance.
    """

    steps: tuple[tuple[float, float], tuple[float, float]]
    scans: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    planes: tuple[float, ...] = ()
    resolved: bool = True


@dataclass(frozen=True)
class Setup:
    """All that decides the mesh. Port waves are kept at `frequencies` and far fields at `pattern_frequencies`.

    Both ascend, and every pattern frequency is also one of `frequencies`. `cell_size` overrides the finest cell that
    `accuracy` would choose. A solve ends within `max_ring_down` seconds of its drive, even if it is not yet quiet.
    """

    scene: Scene
    frequencies: tuple[float, ...]
    pattern_frequencies: tuple[float, ...]
    accuracy: Accuracy = "standard"
    cell_size: float | None = None
    max_ring_down: float | None = None
    periodic: Periodic | None = None

    @property
    def mid_band(self) -> float:
        """The frequency at which a time-domain solver's losses are exact."""
        return (self.frequencies[0] + self.frequencies[-1]) / 2

    def at_pattern_frequencies(self) -> "Setup":
        """Return this setup without its other frequencies, each of which costs a moment method a whole solve."""
        return replace(self, frequencies=self.pattern_frequencies)


@dataclass(frozen=True)
class Drive:
    """The incident wave at each port of the scene: a complex amplitude in peak √W, and a delay in seconds.

    A delay has either sign. An amplitude's phase holds at every frequency, as a phase shifter's does.
    """

    amplitudes: tuple[complex, ...]
    delays: tuple[float, ...]

    @classmethod
    def of(cls, amplitudes: ArrayLike, delays: ArrayLike = 0.0) -> "Drive":
        weights, lags = np.broadcast_arrays(
            np.asarray(amplitudes, dtype=np.complex128), np.asarray(delays, dtype=float)
        )
        # Adding zero turns −0 into 0, so that equal drives print alike.
        plain = (weights if weights.imag.any() else weights.real) + 0.0
        return cls(tuple(plain.tolist()), tuple((lags + 0.0).tolist()))

    @classmethod
    def one_port(cls, port: int, count: int) -> "Drive":
        return cls(tuple(float(index == port) for index in range(count)), (0.0,) * count)

    def waves(self, frequencies: FloatArray) -> ComplexArray:
        """Return a = amplitude · e^{-jωτ}, shaped (frequency, port)."""
        return np.asarray(self.amplitudes * np.exp(-2j * np.pi * np.outer(frequencies, self.delays)))


@dataclass(frozen=True)
class SolveJob:
    """`backend` is a name in the registry. `label` names the solve for people, and has no part in its result."""

    setup: Setup
    drive: Drive
    label: str = field(default="solve", compare=False)
    backend: str = "openems"

    def __post_init__(self) -> None:
        if self.setup.periodic is not None and self.backend != "moments":
            raise InputError("Only the moment method solves a cell of an infinite array.")
        if self.backend != "moments" and any(port.node for port in self.setup.scene.ports):
            raise InputError(
                "Only the moment method solves sources that cross without touching, as those between a spiral's "
                'opposite arms do. Use feed = "centre", or coupling.method = "moments" without [verify].'
            )
        amplitudes, delays = self.drive.amplitudes, self.drive.delays
        whole = len(amplitudes) == len(delays) == len(self.setup.scene.ports)
        if not (whole and any(amplitudes) and np.isfinite([*amplitudes, *delays]).all()):
            raise InputError(
                "A drive needs a finite amplitude and delay for every port, and an amplitude that is not 0."
            )
