"""The impedances that close a multiport, as functions of the search's variables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....geometries.ndarrays import ComplexArray, FloatArray
from ....geometries.scene import Load, Port


def circuit_values(parts: Sequence[Port | Load]) -> FloatArray:
    """Return each part's R, X, L and C in series, shaped (4, part). C is 0 where there is no capacitor."""
    return np.array(
        [
            (part.impedance, 0, 0, 0)
            if isinstance(part, Port)
            else (part.resistance, part.reactance, part.inductance, part.capacitance or 0)
            for part in parts
        ],
        dtype=np.float64,
    ).T


@dataclass(frozen=True, eq=False)
class Terminations:
    """At a point of the unit cube, the parts' `circuit_values` are `offsets + slopes @ point`."""

    offsets: FloatArray
    slopes: FloatArray

    def values(self, point: FloatArray) -> FloatArray:
        return np.asarray(self.offsets + self.slopes @ point)

    def impedances(self, point: FloatArray, frequencies: FloatArray) -> ComplexArray:
        """Return ohms, shaped (frequency, part)."""
        resistance, reactance, inductance, capacitance = self.values(point)
        omega = 2 * math.pi * frequencies[:, None]
        return np.asarray(resistance + 1j * (reactance + omega * inductance - _inverse(capacitance) / omega))

    def gradient(self, point: FloatArray, frequencies: FloatArray, by_impedance: ComplexArray) -> FloatArray:
        """Return the gradient of a cost that changes by Re Σ `by_impedance`·δz, both shaped (frequency, part)."""
        omega, by_reactance = 2 * math.pi * frequencies, -by_impedance.imag
        by_capacitance = (1 / omega) @ by_reactance * _inverse(self.values(point)[3]) ** 2
        by_value = [by_impedance.real.sum(axis=0), by_reactance.sum(axis=0), omega @ by_reactance, by_capacitance]
        return np.asarray(np.einsum("vp,vpk->k", by_value, self.slopes))


def _inverse(capacitance: FloatArray) -> FloatArray:
    return np.asarray(1 / np.where(capacitance > 0, capacitance, np.inf))
