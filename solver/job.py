"""What to solve: a scene, a band and a drive, as plain data that can travel to another machine."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from arraysmith.geometries.ndarrays import ComplexArray, FloatArray
from arraysmith.geometries.scene import Scene

Accuracy = Literal["draft", "standard", "fine"]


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


@dataclass(frozen=True)
class Drive:
    """The incident wave at each port of the scene: a real amplitude in peak √W, and a delay in seconds of either sign.

    A time-domain solve cannot hold a phase that is constant over frequency. For complex weights, solve the real and
    the imaginary parts and superpose them.
    """

    amplitudes: tuple[float, ...]
    delays: tuple[float, ...]

    @classmethod
    def one_port(cls, port: int, count: int) -> "Drive":
        return cls(tuple(float(index == port) for index in range(count)), (0.0,) * count)

    def waves(self, frequencies: FloatArray) -> ComplexArray:
        """Return a = amplitude · e^{-jωτ}, shaped (frequency, port)."""
        return np.asarray(self.amplitudes * np.exp(-2j * np.pi * np.outer(frequencies, self.delays)))


@dataclass(frozen=True)
class SolveJob:
    """`label` names the solve for people, and has no part in its result."""

    setup: Setup
    drive: Drive
    label: str = field(default="solve", compare=False)
