"""Sub-cell factors that put the edge of a thin sheet where it truly is, between the lines and at any angle.

On a lattice with in-plane cell Δ and cell ρΔ above and below, the static field of a half-plane of metal nodes is that
of a sheet which reaches δ = Δ·√(1 + ρ²) / 4 beyond them (by Wiener-Hopf factorisation of the lattice's operator).
Multiplying ε on the first bare edge by 1 + (1/b - 1)(1 + √(1 + ρ²)) / ρ moves that reach on by (1 - b)·Δ. So an edge
takes b = its bare share, plus δ for each side of the metal that crosses it. A face takes the inverse factor on μ, with
b = its bare share plus δ times the outline in it, which keeps waves along the sheet's edge at the speed of light.
"""

import numpy as np

from arraysmith.geometries.ndarrays import FloatArray
from arraysmith.solver.mesh.sheets_cover import Cover, EdgeCover

# On a diagonal the lattice's reach is shorter by this many cells: the one constant that has no closed form. It is the
# least-squares value against the exact capacitance and inductance of oblique strip gratings.
_DIAGONAL_SHORTFALL = 0.057
# Beyond these the time step would pay for little gain.
_LEAST_FACTOR, _GREATEST_FACTOR = 0.3, 10.0


def permittivity_factors(edges: EdgeCover, aspect: FloatArray) -> FloatArray:
    """Return the factor on ε of each edge that the outline crosses. `aspect` is ρ."""
    slope = np.clip(edges.slope / np.maximum(edges.crossings, 1), 1e-3, 1)
    reach = _reach(aspect, 4 * slope**2 * (1 - slope**2))
    return _factor(edges.free + edges.crossings * reach / slope, aspect)


def permeability_factors(cover: Cover, cell: FloatArray, aspect: FloatArray) -> FloatArray:
    """Return the factor on μ of each face that the outline passes through."""
    return 1 / _factor(cover.free + cover.rim / cell * _reach(aspect, cover.obliquity), aspect)


def _reach(aspect: FloatArray, obliquity: FloatArray) -> FloatArray:
    return np.asarray(np.hypot(1, aspect) / 4 - _DIAGONAL_SHORTFALL * obliquity)


def _factor(bare: FloatArray, aspect: FloatArray) -> FloatArray:
    gain = (1 + np.hypot(1, aspect)) / aspect
    return np.asarray(np.clip(1 + gain * (1 / np.maximum(bare, 1e-3) - 1), _LEAST_FACTOR, _GREATEST_FACTOR))
