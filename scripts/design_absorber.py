"""Finds the steps of solver/openems/absorber.py, and prints how they compare with openEMS's own even layers.

python scripts/design_absorber.py LAYERS

The absorber's reflection of every plane wave follows from its steps. A Sommerfeld integral over them gives the field
that comes back to a dipole, and to others up to ten wavelengths along the wall. That is minimised for a narrow band and
a wide one, each at its usual clearance, together with the reflection of waves up to 70° from the normal.
"""

import math
import sys

import numpy as np
from scipy.optimize import least_squares
from scipy.special import j0, roots_legendre

from arraysmith.geometries.ndarrays import ComplexArray, FloatArray
from arraysmith.solver.openems.mesh.resolution import LEAST_MARGIN_CELLS

# Lengths are in the largest cells of air that the absorber meets. Frequencies are fractions of the highest.
TOP = 2 * math.pi / LEAST_MARGIN_CELLS
CLEARANCES = {4.14: {0.4: 0.15, 0.55: 0.5, 0.7: 1, 0.85: 1, 1: 1}, 9: {0.16: 0.15, 0.3: 0.7, 0.6: 1, 1: 1}}
PLANE_WAVES = {1.18: 0.15, 1: 0.7, 0.84: 0.7, 0.64: 0.7, 0.32: 0.7}
DISTANCES = np.concatenate([np.arange(0, 12, 1.5), np.arange(12, 60, 4.0)])  # in radians


def reflection(layers: FloatArray, wavenumber: float, cosines: ComplexArray) -> ComplexArray:
    """Return the Yee grid's reflection of waves at these cosines to the normal. An evanescent one's is imaginary."""
    drawn, electric, magnetic = layers
    count, depths = len(drawn), np.cumsum(drawn)

    def stretch(depth: FloatArray) -> ComplexArray:
        # openEMS's grading: by 2.5 a layer, for a reflection of 1e-6.
        scale = math.log(1e6) * math.log(2.5) * count / (2 * (2.5**count - 1) * depths[-1])
        return np.asarray(1 + (depth > 0) * scale * 2.5 ** (count * depth / depths[-1]) / (1j * wavenumber))

    cells = magnetic * stretch(depths - drawn / 2)
    duals = (electric + np.append(1, electric[:-1])) / 2 * stretch(depths - drawn)
    normal = wavenumber * cosines
    field, slope = 0 * normal, 1 + 0 * normal
    for cell, dual in zip(cells[::-1], duals[::-1], strict=True):
        field = field - cell * slope
        slope = slope + normal**2 * dual * field
    ratio, per_cell = 1 - slope / field, np.exp(2j * np.arcsin(normal / 2))
    return np.asarray((per_cell - ratio) / (ratio - 1 / per_cell))


def errors(layers: FloatArray) -> ComplexArray:
    """Return the weighted fields that come back, against a dipole's own radiation resistance."""
    points, weights = roots_legendre(90)
    points = (points + 1) / 2
    cosines = np.concatenate([points**2, -8j * points**2])
    spans = np.concatenate([points * weights, 8j * points * weights])
    sines = np.sqrt(1 - cosines**2).real
    along = j0(np.outer(DISTANCES, sines)) * np.sqrt(np.gradient(DISTANCES) / math.pi)[:, None]
    along[:2] *= 3  # an element's own impedance matters most
    dipoles = np.vstack([along * 0.75 * sines**2, along * 0.375 * (1 + cosines**2)]) * spans
    near = [
        weight * dipoles @ (reflection(layers, TOP * at, cosines) * np.exp(-2j * TOP * at * cosines * clearance))
        for clearance, band in CLEARANCES.items()
        for at, weight in band.items()
    ]
    far = [weight * reflection(layers, TOP * at, np.linspace(0.35, 1, 8) + 0j) for at, weight in PLANE_WAVES.items()]
    return np.concatenate(near + far)


def design(count: int) -> FloatArray:
    """No step is less than a cell, so that the layers never shorten the time step."""

    def residuals(logarithms: FloatArray) -> FloatArray:
        error = errors(np.exp(logarithms).reshape(3, count))
        return np.concatenate([error.real, error.imag, 0.018 / count**2 * (logarithms - 1)])

    start = np.log([np.geomspace(15, 5, count), np.geomspace(1.4, 6, count), np.geomspace(1.6, 8, count)])
    return np.asarray(np.exp(least_squares(residuals, start.ravel(), bounds=(0, 4.5)).x).reshape(3, count))


if __name__ == "__main__":
    found = design(int(sys.argv[1]))
    print(found.round(3).tolist(), f"error {np.linalg.norm(errors(found)):.3f}")
    for even in (4, 6, 8):
        print(f"{even} even layers: error {np.linalg.norm(errors(np.ones((3, even)))):.3f}")
