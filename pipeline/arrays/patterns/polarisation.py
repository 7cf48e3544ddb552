"""Co- and cross-polar parts of a field, which is (E_θ, E_φ) shaped (2, *directions).

A linear polarisation is the azimuth of its field on boresight, carried to other directions by the third definition of
A. C. Ludwig, "The definition of cross polarization", IEEE Trans. AP-21, 1973.
"""

import math
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ....geometries.ndarrays import BoolArray, ComplexArray, FloatArray
from ....geometries.quantities import Polarisation

_AXES = {"x": 0.0, "y": math.pi / 2}
_FIXED = {"right": (1, 1j), "left": (1, -1j), "theta": (1, 0), "phi": (0, 1)}
_NEAR_AN_AXIS = math.radians(5)
_LEAST_ALIGNMENT = 0.5


def azimuth_of(polarisation: Polarisation | None) -> float | None:
    """Return the azimuth of a linear polarisation, and None for any other."""
    return _AXES.get(polarisation) if isinstance(polarisation, str) else polarisation


def rotated(polarisation: Polarisation, rotation: float) -> Polarisation:
    azimuth = azimuth_of(polarisation)
    return polarisation if azimuth is None else azimuth + rotation


def name_of(polarisation: Polarisation) -> str:
    """Return it as a study writes it."""
    if (azimuth := azimuth_of(polarisation)) is None:
        return str(polarisation)
    degrees = round(math.degrees(azimuth), 3) % 180
    return {0.0: "x", 90.0: "y"}.get(degrees, f"{degrees:g} deg")


def named(name: str) -> Polarisation:
    """Undo `name_of`."""
    return math.radians(float(name.removesuffix(" deg"))) if name.endswith(" deg") else cast(Polarisation, name)


def co_polar(polarisation: Polarisation, phi: ArrayLike) -> ComplexArray:
    """Return the unit vector p, shaped (2, *directions), such that Σ p·E is the co-polar part."""
    phis = np.asarray(phi, dtype=np.float64)
    if (azimuth := azimuth_of(polarisation)) is not None:
        return np.array([np.cos(phis - azimuth), -np.sin(phis - azimuth)], dtype=np.complex128)
    vector = np.array(_FIXED[str(polarisation)], dtype=np.complex128)
    return np.multiply.outer(vector / np.linalg.norm(vector), np.ones(phis.shape))


def co_and_cross(field: ComplexArray, phi: ArrayLike, polarisation: Polarisation | None) -> ComplexArray:
    """Return the co-polar part and the one orthogonal to it. Without a polarisation, both are NaN."""
    if polarisation is None:
        return np.full(field.shape, np.nan, dtype=np.complex128)
    first, second = co_polar(polarisation, phi)
    return np.array([first * field[0] + second * field[1], first.conj() * field[1] - second.conj() * field[0]])


def dominant_polarisation(field: ComplexArray, phi: ArrayLike, rotation: float = 0.0) -> Polarisation:
    """Return the polarisation that carries most of these samples' power.

    A linear one within 5° of an axis or a diagonal of an element that stands at `rotation` is put on it, so that a
    slant from the feed shows as cross-polar gain. Any other is rounded to a degree.
    """
    field = np.nan_to_num(field)
    x, y = co_and_cross(field, phi, rotation)
    slant = math.atan2(2 * np.vdot(x, y).real, (np.vdot(x, x) - np.vdot(y, y)).real) / 2
    axis = round(slant / (math.pi / 4)) * math.pi / 4
    slant = axis if abs(slant - axis) < _NEAR_AN_AXIS else math.radians(round(math.degrees(slant)))
    choices: list[Polarisation] = [rotation + slant, "theta", "phi", "right", "left"]
    powers = np.array([np.linalg.norm(co_and_cross(field, phi, choice)[0]) for choice in choices])
    return choices[int(np.argmax(powers >= powers.max() * (1 - 1e-3)))]


def of_array(own: Polarisation, rotations: FloatArray, mirrored: BoolArray) -> Polarisation | None:
    """Return the polarisation that elements of polarisation `own` share as they stand, or None if they share none."""
    if (azimuth := azimuth_of(own)) is not None:
        mean = complex(np.exp(2j * rotations).mean())
        return azimuth + math.atan2(mean.imag, mean.real) / 2 if abs(mean) > _LEAST_ALIGNMENT else None
    if own in ("theta", "phi") or not mirrored.any():
        return own
    return None if not mirrored.all() else "left" if own == "right" else "right"
