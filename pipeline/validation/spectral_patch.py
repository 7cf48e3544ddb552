"""The complex resonance of a rectangular patch on an endless board, by Galerkin's method in the spectral domain.

It shares nothing with the mesher. The method is that of T. Itoh and W. Menzel (IEEE Trans. Antennas Propag. 29(1),
1981), with Chebyshev currents that have the right singularity at each edge. The patch has no feed.
"""

import math
from itertools import product

import numpy as np
from scipy.constants import c as LIGHT_SPEED
from scipy.optimize import newton
from scipy.special import jv

from ...geometries.ndarrays import ComplexArray, FloatArray

_ORDERS = 3  # of each current, along each side
_HIGHEST = 240  # wavenumber, times the patch's length
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def complex_resonance(length: float, width: float, thickness: float, permittivity: float) -> complex:
    """Return f·(1 + j / 2Q) of the mode with half a wave along `length`."""
    guess = math.pi / (length + thickness) / math.sqrt(permittivity)
    # The path arches over the poles of the surface waves, and then follows the real axis.
    arch, arch_weights = _panels(0, 1, 4)
    span = 2 * guess * math.sqrt(permittivity)
    line, line_weights = _panels(span, _HIGHEST / length, 2 * round(_HIGHEST / 16))
    radial = np.append(span * arch + 0.5j * guess * np.sin(math.pi * arch), line)
    # The tail falls as 1 / k², so that what lies beyond the end equals the last half.
    steps = np.append(
        (span + 0.5j * math.pi * guess * np.cos(math.pi * arch)) * arch_weights,
        line_weights * (1 + (line > (span + _HIGHEST / length) / 2)),
    )
    tm, te = np.array([_reactions(one, length, width) for one in radial.tolist()]).swapaxes(0, 1)

    def impedance(wavenumber: complex) -> complex:
        # A ringing mode's wavenumber lies above the real axis, so its branch cut is turned down, clear of the path.
        air = np.sqrt(-1j * (radial - wavenumber)) * np.sqrt(-1j * (radial + wavenumber))
        board = np.sqrt(permittivity * wavenumber**2 - radial**2)
        shorted = -1j / np.tan(board * thickness)
        admittances = wavenumber * (1 / air + permittivity / board * shorted), (air + board * shorted) / wavenumber
        matrix = sum(np.tensordot(radial * steps / y, part, 1) for y, part in zip(admittances, (tm, te), strict=True))
        return complex(1 / np.linalg.inv(matrix)[0, 0])

    root = newton(impedance, guess + 0j, x1=guess * (0.99 + 0.01j), tol=1e-7 * guess)  # type: ignore[call-overload]
    return complex(root) * LIGHT_SPEED / math.tau


def _panels(low: float, high: float, count: int) -> tuple[FloatArray, FloatArray]:
    half = (high - low) / count / 2
    return (low + half * (2 * np.arange(count)[:, None] + 1 + _NODES)).ravel(), np.tile(half * _WEIGHTS, count)


def _reactions(radial: complex, length: float, width: float) -> list[ComplexArray]:
    """Return the products of the currents' TM parts, and of their TE parts, summed round a quarter of a circle."""
    angles, weights = _panels(0, math.pi / 2, 2 + int(abs(radial) * max(length, width) / 12))
    size = radial if radial.imag else radial.real
    u, v = size * np.cos(angles) * length / 2, size * np.sin(angles) * width / 2
    along, across = jv(np.arange(2 * _ORDERS + 1)[:, None], u), jv(np.arange(2 * _ORDERS + 1)[:, None], v)
    pairs = list(product(range(_ORDERS), repeat=2))
    x = np.array([along[2 * m + 1] / u * across[2 * n] for m, n in pairs])
    y = np.array([along[2 * m + 1] * across[2 * n + 2] / v for m, n in pairs])
    parts = np.vstack([x * np.cos(angles), y * np.sin(angles)]), np.vstack([-x * np.sin(angles), y * np.cos(angles)])
    return [part * weights @ part.T for part in parts]
