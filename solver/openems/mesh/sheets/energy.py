"""Static energies of flat metal on an endless lattice, from the plane's own unknowns alone.

The lattice has cell Δ in the plane and `aspect`·Δ above and below. Each Fourier component of the plane's field decays
away from it in closed form, so all that lies off the plane becomes a convolution in it: the lattice's Green's function.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import solve

from .....geometries.ndarrays import BoolArray, ComplexArray, FloatArray

_PERIOD = 256  # cells; far more than any window
# The mean of 1 / |k| over a square of side 1 about k = 0.
_MEAN_INVERSE_WAVENUMBER = 4 * np.arcsinh(1)


def capacitance(
    volts: ComplexArray, held: BoolArray, window: BoolArray, permittivity: FloatArray, aspect: float
) -> float:
    """Return Σ V*·Q in units of ε₀Δ, with the `held` nodes at `volts` and those outside the `window` at zero.

    `permittivity` holds the edges' factors, shaped (axis, x, y). The other arrays are shaped (x, y).
    """
    stiffness = _convolution(_kernels(aspect)[0], window)
    numbers = np.cumsum(window).reshape(window.shape) - 1
    for axis, extra in enumerate(aspect * (permittivity - 1)):
        stiffness[np.diag_indices_from(stiffness)] += (extra + np.roll(extra, 1, axis))[window]
        within = window & np.roll(window, -1, axis)
        first, second = numbers[within], np.roll(numbers, -1, axis)[within]
        stiffness[first, second] -= extra[within]
        stiffness[second, first] -= extra[within]
    potentials, free = (volts * held)[window], ~held[window]
    potentials[free] = _solved(stiffness[np.ix_(free, free)], -_applied(stiffness, potentials)[free])
    return float(np.vdot(potentials, _applied(stiffness, potentials)).real)


def inductance(currents: ComplexArray, pierced: BoolArray, permeability: FloatArray, aspect: float) -> float:
    """Return Σ I*·Φ in units of μ₀Δ, with `currents` round the `pierced` faces and no flux through any other."""
    reluctance = _convolution(_kernels(aspect)[1], pierced) + np.diag(aspect / permeability[pierced])
    return float(np.vdot(currents[pierced], _solved(reluctance, currents[pierced])).real)


@lru_cache(maxsize=8)
def _kernels(aspect: float) -> tuple[FloatArray, FloatArray]:
    """Return the charge per volt between nodes, and the current per flux between faces, by their offset."""
    along = 4 * np.sin(np.pi * np.fft.fftfreq(_PERIOD)) ** 2
    squared = along[:, None] + along
    stiffness = np.sqrt(squared * (4 + aspect**2 * squared))
    half_spaces = stiffness + aspect * squared
    half_spaces[0, 0] = 4 * np.pi / _PERIOD / _MEAN_INVERSE_WAVENUMBER
    return np.fft.ifft2(stiffness).real, np.fft.ifft2(4 / half_spaces).real


def _convolution(kernel: FloatArray, chosen: BoolArray) -> FloatArray:
    i, j = np.nonzero(chosen)
    rows, columns = (np.arange(1 - size, size) for size in chosen.shape)
    places = i * len(columns) + j
    return np.asarray(kernel[np.ix_(rows, columns)].take((places + len(rows) * len(columns) // 2)[:, None] - places))


def _applied(matrix: FloatArray, values: ComplexArray) -> ComplexArray:
    """NumPy would copy the matrix into a complex one."""
    return np.asarray(matrix @ values.real + 1j * (matrix @ values.imag))


def _solved(matrix: FloatArray, values: ComplexArray) -> ComplexArray:
    parts = solve(matrix, np.column_stack([values.real, values.imag]), assume_a="pos", check_finite=False)
    return np.asarray(parts @ [1, 1j])
