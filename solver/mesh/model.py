"""The meshed scene: exactly what openEMS is given, so that what is checked is what is solved.

An edge is a row (axis, i, j, k): it runs along `axis` from node (i, j, k) to the next node. A face is the same row
read differently: it is normal to `axis`, and node (i, j, k) is its lowest corner.
"""

from dataclasses import dataclass
from typing import Literal

from arraysmith.geometries.ndarrays import FloatArray, IntArray
from arraysmith.geometries.scene import Dielectric
from arraysmith.solver.trust import Check

Boundary = Literal["absorbing", "electric", "magnetic"]


@dataclass(frozen=True, eq=False)
class Grid:
    """`lines` holds the x, y and z coordinates. `boundaries` runs -x, +x, -y, +y, -z, +z."""

    lines: tuple[FloatArray, FloatArray, FloatArray]
    boundaries: tuple[Boundary, ...]


@dataclass(frozen=True, eq=False)
class Scaling:
    """A sub-cell correction: `factors` multiply ε on the edges, or μ on the faces, in `places`."""

    places: IntArray
    factors: FloatArray


@dataclass(frozen=True, eq=False)
class Gap:
    """A resistance shared by `edges` in series. A sign is +1 where the edge points from the negative terminal on."""

    edges: IntArray
    signs: IntArray
    resistance: float


@dataclass(frozen=True, eq=False)
class MeshedScene:
    """`metal` lists the edges that conduct perfectly. Every port and load is a `Gap`, in the scene's order."""

    grid: Grid
    metal: IntArray
    permittivity: Scaling
    permeability: Scaling
    dielectrics: tuple[Dielectric, ...]
    ports: tuple[Gap, ...]
    loads: tuple[Gap, ...]
    time_step: float
    checks: tuple[Check, ...]
