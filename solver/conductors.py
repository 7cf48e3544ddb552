"""What takes power from a current: the skin effect in round wires and in foil, and loads."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import mu_0
from scipy.special import ive

from ..geometries.ndarrays import ComplexArray, FloatArray
from ..geometries.scene import Load

# The stopping distance of a square rim is t / 4πe^π (Vainshtein and Zhurav, 1986; Lewin, 1984). That of a resistive
# half-plane is δ² / 4t e^(1 + γ), with Euler's γ, by Wiener-Hopf factorisation.
_THICK_STOPPING, _THIN_STOPPING = 1 / (4 * math.pi * math.exp(math.pi)), 1 / (4 * math.exp(1 + np.euler_gamma))


def wire_impedance(radius: float, conductivity: float | None, frequencies: ArrayLike) -> ComplexArray:
    """Return the ohms per metre of a round wire, γ I₀(γa) / (2πaσ I₁(γa)) (Schelkunoff, 1934)."""
    if conductivity is None:
        return np.zeros(np.shape(frequencies), dtype=np.complex128)
    depths = _propagation(conductivity, frequencies) * radius
    return np.asarray(depths * ive(0, depths) / ive(1, depths) / (2 * math.pi * radius**2 * conductivity))


def sheet_impedance(conductivity: float, thickness: float, frequencies: ArrayLike) -> ComplexArray:
    """Return the ohms per square of a foil whose two sides carry equal currents."""
    gamma = _propagation(conductivity, frequencies)
    return np.asarray(gamma / (2 * conductivity * np.tanh(gamma * thickness / 2)))


class Foil(NamedTuple):
    """A sheet loses `shared` × |J₁ + J₂|² + `each_side` × (|J₁|² + |J₂|²), over 2, for the currents on its two sides.

    Both are ohms per square. Metal much thinner than its skin depth has only the first, and much thicker only the
    second. Within `stopping_distance` of a rim, the current crowds no further.
    """

    shared: FloatArray
    each_side: FloatArray
    stopping_distance: FloatArray

    @classmethod
    def of(cls, conductivity: float | None, thickness: float, frequencies: ArrayLike) -> "Foil":
        if conductivity is None:
            return cls(*np.multiply.outer([0.0, 0.0, thickness], np.ones(np.shape(frequencies))))
        gamma = _propagation(conductivity, frequencies)
        through = np.exp(-gamma * thickness)
        surface = gamma / conductivity / (1 - through**2)
        # The transfer resistance is slightly negative beyond 2.4 skin depths, which no passive network holds.
        shared = np.maximum((2 * through * surface).real, 0) * (gamma.real * thickness < math.pi)
        thin = _THIN_STOPPING / (gamma.real**2 * thickness)
        return cls(shared, ((1 + through**2) * surface).real - shared, np.maximum(_THICK_STOPPING * thickness, thin))


def load_resistances(loads: Sequence[Load], frequencies: FloatArray) -> FloatArray:
    """Return the real parts of the loads' impedances, shaped (frequency, load)."""
    ohms = [[load.impedance_at(frequency).real for load in loads] for frequency in frequencies.tolist()]
    return np.reshape(ohms, (len(frequencies), len(loads)))


def _propagation(conductivity: float, frequencies: ArrayLike) -> ComplexArray:
    """Return γ = (1 + j) / skin depth."""
    return np.asarray(np.sqrt(2j * math.pi * np.asarray(frequencies) * mu_0 * conductivity))
