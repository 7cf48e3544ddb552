"""What takes power from a current: the skin effect in round wires and in foil, and loads."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import mu_0
from scipy.special import ive

from ..geometries.ndarrays import ComplexArray, FloatArray
from ..geometries.scene import Load


def wire_impedance(radius: float, conductivity: float | None, frequencies: ArrayLike) -> ComplexArray:
    """Return the ohms per metre of a round wire, γ I₀(γa) / (2πaσ I₁(γa)) (Schelkunoff, 1934)."""
    if conductivity is None:
        return np.zeros(np.shape(frequencies), dtype=np.complex128)
    depths = _propagation(conductivity, frequencies) * radius
    return np.asarray(depths * ive(0, depths) / ive(1, depths) / (2 * math.pi * radius**2 * conductivity))


def load_resistances(loads: Sequence[Load], frequencies: FloatArray) -> FloatArray:
    """Return the real parts of the loads' impedances, shaped (frequency, load)."""
    ohms = [[load.impedance_at(frequency).real for load in loads] for frequency in frequencies.tolist()]
    return np.reshape(ohms, (len(frequencies), len(loads)))


def _propagation(conductivity: float, frequencies: ArrayLike) -> ComplexArray:
    """Return γ = (1 + j) / skin depth."""
    return np.asarray(np.sqrt(2j * math.pi * np.asarray(frequencies) * mu_0 * conductivity))
