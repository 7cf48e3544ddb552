"""Sub-cell factors that put the edge of a thin sheet where it truly is, between the lines and at any angle.

On a lattice with in-plane cell Δ and cell ρΔ above and below, the static field of a half-plane of metal nodes is that
of a sheet which reaches δ = Δ·√(1 + ρ²) / 4 beyond them (by Wiener-Hopf factorisation of the lattice's operator).
Multiplying ε on the first bare edge by 1 + (1/b - 1)(1 + √(1 + ρ²)) / ρ moves that reach on by (1 - b)·Δ. So an edge
takes b = its bare fraction, plus δ for each side of the metal that crosses it. A face takes the inverse factor on μ,
with b = its bare fraction plus δ times the outline in it, which keeps waves along the sheet's edge at the speed of
light.

This is to a thin sheet's edge what the conformal method of Dey and Mittra (IEEE Microwave and Guided Wave Letters 7(9),
1997) is to a solid's surface, with the edge's singular field allowed for.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .....geometries.ndarrays import BoolArray, FloatArray
from .cover import Cover, EdgeCover

# These limits keep the time step near the empty grid's. A face's stiffness is Σ 1 / (ε μ) over its edges: 4 in vacuum.
LEAST_PERMITTIVITY, _GREATEST_PERMEABILITY, _GREATEST_STIFFNESS = 0.4, 3.3, 8.0
# The constants with no closed form: the reach, in cells, that is lost where an outline is oblique. An edge loses the
# first on a diagonal, or the second if it spans a slot. A face loses a cubic in the obliquity, mostly to the limit on
# its stiffness. They are least-squares values against the exact capacitance and inductance of strip gratings at every
# angle, and owe nothing to any antenna.
_EDGE_SHORTFALL, _SLOT_SHORTFALL = 0.043, 0.083
_FACE_SHORTFALL = (0.218, -0.145)


@dataclass(frozen=True, eq=False)
class EdgeModel:
    """How a sheet's edge acts on the lattice, for the edges (axis, x, y) and the faces (x, y) that it crosses.

    `reach` is δ in cells. A factor of 1 + `gain`·(1/b - 1) moves the edge on by (1 - b) cells. `permittivity` is the
    mean of the two sides, which slows the fastest mode and so leaves room for stronger factors.
    """

    reach: FloatArray
    gain: FloatArray
    face_reach: FloatArray
    face_gain: FloatArray
    permittivity: FloatArray | float = 1.0

    @classmethod
    def in_free_space(cls, aspect: FloatArray | float) -> "EdgeModel":
        """`aspect` is ρ."""
        reach, gain = np.hypot(1, aspect) / 4, (1 + np.hypot(1, aspect)) / aspect
        return cls(np.array([reach, reach]), np.array([gain, gain]), np.asarray(reach), np.asarray(gain))


def subcell_factors(
    cover: Cover, owned: BoolArray, metal: BoolArray, cell: FloatArray | float, aspect: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """Return the `edge_factors` of a sheet that is far from other metal. `aspect` is ρ."""
    return edge_factors(cover, owned, metal, cell, EdgeModel.in_free_space(aspect))


def edge_factors(
    cover: Cover, owned: BoolArray, metal: BoolArray, cell: FloatArray | float, model: EdgeModel
) -> tuple[FloatArray, FloatArray]:
    """Return the factors on ε, shaped (axis, x, y), and on the faces' μ, shaped (x, y).

    `owned` marks the nodes that are metal, and `metal` the edges. Away from an outline every factor is exactly 1.
    """
    permittivity, outside = np.ones(metal.shape), owned & ~cover.inside
    for axis, (crossed, bare) in enumerate(_crossed_edges(cover, owned, metal, model)):
        wanted = _factor(bare, model.gain[axis])
        permittivity[axis, crossed] = np.maximum(wanted, LEAST_PERMITTIVITY / model.permittivity)[crossed]
        # A lead, or a node that bridges a strip's diagonal, is not drawn. It must hold as little charge as it can.
        off_strip = (outside | np.roll(outside, -1, axis)) & (cover.edges[axis].crossings == 0) & ~metal[axis]
        permittivity[axis, off_strip] = LEAST_PERMITTIVITY
    least = least_permeability(permittivity, metal) / model.permittivity
    # 0 along an axis, and 1 on a diagonal.
    obliquity = (cover.staircase - cover.perimeter) / np.maximum(cover.perimeter, 1e-30) / (math.sqrt(2) - 1)
    shortfall = _FACE_SHORTFALL[0] * obliquity + _FACE_SHORTFALL[1] * obliquity**3
    bare = cover.free + cover.perimeter / cell * (model.face_reach - shortfall / model.permittivity)
    wanted = 1 / np.maximum(_factor(bare, model.face_gain), 1 / _GREATEST_PERMEABILITY)
    return permittivity, np.maximum(np.where((cover.perimeter > 0) & (least > 0), wanted, 1.0), least)


def shifts_left(cover: Cover, owned: BoolArray, metal: BoolArray, factors: FloatArray, model: EdgeModel) -> FloatArray:
    """Return how many cells too far the metal reaches along each edge, with these `factors` on ε. 0 if not crossed."""
    given = 1 / np.maximum(1 + (factors - 1) / model.gain, 1e-2)
    crossings = _crossed_edges(cover, owned, metal, model)
    return np.array([crossed * (bare - given[axis]) for axis, (crossed, bare) in enumerate(crossings)])


def _factor(bare: FloatArray, gain: FloatArray) -> FloatArray:
    return np.asarray(1 + gain * (1 / np.maximum(bare, 1e-2) - 1))


def _crossed_edges(
    cover: Cover, owned: BoolArray, metal: BoolArray, model: EdgeModel
) -> Iterator[tuple[BoolArray, FloatArray]]:
    """Yield, for each axis, which edges leave the metal, and the b of each."""
    for axis, edges in enumerate(cover.edges):
        crossed = (edges.crossings > 0) & (owned | np.roll(owned, -1, axis)) & ~metal[axis]
        shortfall = np.where(owned & np.roll(owned, -1, axis), _SLOT_SHORTFALL, _EDGE_SHORTFALL)
        yield crossed, _bare_fraction(edges, model.reach[axis], shortfall)


def least_permeability(permittivity: FloatArray, metal: BoolArray) -> FloatArray:
    """Return the lowest factor on each face's μ that keeps the time step. It is 0 for a face of metal."""
    along_x, along_y = ~metal / permittivity
    return np.asarray((along_x + np.roll(along_x, -1, 1) + along_y + np.roll(along_y, -1, 0)) / _GREATEST_STIFFNESS)


def _bare_fraction(edges: EdgeCover, reach: FloatArray | float, shortfall: FloatArray) -> FloatArray:
    slope = np.clip(edges.slope / np.maximum(edges.crossings, 1), 1e-3, 1)
    obliquity = 4 * slope**2 * (1 - slope**2)
    return np.asarray(edges.free + edges.crossings * (reach - shortfall * obliquity) / slope)
