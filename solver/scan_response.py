"""What one cell of an infinite array does when every cell is fed, with the phases that steer a beam."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..geometries.ndarrays import BoolArray, ComplexArray, FloatArray, IntArray
from .farfield import FREE_SPACE_IMPEDANCE


@dataclass(frozen=True, eq=False)
class ScanResponse:
    """Each row is one frequency and one direction of the beam. Waves `a` at the cell's ports come back as `s @ a`.

    `s`, `radiated` and `in_loads` are shaped (row, port, port). Of the power offered by waves of unit norm,
    aᴴ·radiated·a leaves in plane waves, grating lobes and the other side included, and aᴴ·in_loads·a heats the loads.
    `in_metal` is the same for the metal.

    `field` is shaped (row, side, θ or φ, port). It is r·E of one element, fed with a unit wave among terminated
    neighbours: in the beam's direction, and then in its mirror image below the metal.
    """

    frequencies: FloatArray
    theta: FloatArray
    phi: FloatArray
    s: ComplexArray
    radiated: ComplexArray
    in_loads: ComplexArray
    field: ComplexArray
    in_metal: ComplexArray

    @classmethod
    def joined(cls, parts: Sequence["ScanResponse"]) -> "ScanResponse":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def rows(self, chosen: IntArray | BoolArray | slice) -> "ScanResponse":
        return ScanResponse(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def reflection(self, waves: ComplexArray) -> ComplexArray:
        """Return what comes back in the mode that was sent. Other modes may carry more: see `reflected_fraction`."""
        return _quadratic(self.s, waves)

    def reflected_fraction(self, waves: ComplexArray) -> FloatArray:
        return np.asarray(np.sum(np.abs(self.s @ waves) ** 2, axis=1) / np.vdot(waves, waves).real)

    def radiated_fraction(self, waves: ComplexArray) -> FloatArray:
        return _quadratic(self.radiated, waves).real

    def load_fraction(self, waves: ComplexArray) -> FloatArray:
        return _quadratic(self.in_loads, waves).real

    def metal_fraction(self, waves: ComplexArray) -> FloatArray:
        return _quadratic(self.in_metal, waves).real

    def realised_gain(self, waves: ComplexArray) -> FloatArray:
        """Return one embedded element's gain as a power ratio, shaped (row, side)."""
        intensity = np.sum(np.abs(self.field @ waves) ** 2, axis=2)
        return np.asarray(4 * math.pi * intensity / (FREE_SPACE_IMPEDANCE * np.vdot(waves, waves).real))


def _quadratic(matrices: ComplexArray, waves: ComplexArray) -> ComplexArray:
    return np.asarray(matrices @ waves @ waves.conj() / np.vdot(waves, waves))
