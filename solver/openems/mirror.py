"""Sheets alone in the plane z = 0 radiate alike to both sides, so only the upper half of space need be solved.

Beside the metal, tangential H is zero in that plane. openEMS puts a magnetic wall midway between its first two lines,
so a sliver of a cell under the sheets brings the wall up to them. The sliver holds no field, and leaves the time step
as it was. The half carries half of each current, so every resistance in it is doubled.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ...geometries.ndarrays import IntArray
from ...geometries.scene import Scene
from ..farfield import CurrentSheet, Radiator
from .mesh.model import Gap, Grid, MeshedScene, Resistances, Scaling

_SLIVER = 1e-3  # of the cell above the sheets


def is_own_mirror_image(scene: Scene) -> bool:
    others = scene.wires or scene.walls or scene.dielectrics or scene.infinite_ground
    return bool(scene.sheets) and not others and not scene.bounds()[:, 2].any()


def upper_grid(grid: Grid) -> Grid:
    x, y, z = grid.lines
    above = z[z >= 0]
    lines = (x, y, np.append(-_SLIVER * above[1], above))
    return replace(grid, lines=lines, boundaries=(*grid.boundaries[:4], "magnetic", grid.boundaries[5]))


def upper_half(meshed: MeshedScene) -> MeshedScene:
    grid = upper_grid(meshed.grid)

    def lowered(places: IntArray) -> IntArray:
        return np.asarray(places - [0, 0, 0, meshed.grid.shape[2] - grid.shape[2]])

    def halved(gap: Gap) -> Gap:
        circuits = tuple(circuit.times(2) for circuit in gap.circuits)
        return replace(gap, edges=lowered(gap.edges), resistance=2 * gap.resistance, circuits=circuits)

    edges, faces = meshed.edge_resistances, meshed.face_resistances
    faces = faces.where(lowered(faces.places)[:, 3] > 0)
    return replace(
        meshed,
        grid=grid,
        metal=lowered(meshed.metal),
        permittivity=Scaling(lowered(meshed.permittivity.places), meshed.permittivity.factors),
        permeability=Scaling(lowered(meshed.permeability.places), meshed.permeability.factors),
        ports=tuple(map(halved, meshed.ports)),
        loads=tuple(map(halved, meshed.loads)),
        edge_resistances=Resistances(lowered(edges.places), 2 * edges.ohms),
        face_resistances=Resistances(lowered(faces.places), faces.ohms),
    )


def whole_radiator(half: Radiator) -> Radiator:
    """Return the half's currents with their image, scaled so that the same waves carry the same power into both."""
    sheets = []
    for sheet in half.sheets:
        own = replace(sheet, moments=sheet.moments / math.sqrt(2))
        image = _image(own)
        sheets += [own, image] if own.axis == 2 else [_stacked(image, own, half.frequencies[-1])]
    return replace(half, sheets=tuple(sheets))


def _image(sheet: CurrentSheet) -> CurrentSheet:
    """A magnetic wall reverses the upright part of J, and the level part of M."""
    first, second = (-1 if (sheet.axis + step) % 3 == 2 else 1 for step in (1, 2))
    signs = np.array([first, second, -first, -second])[:, None, None]
    position = -sheet.position if sheet.axis == 2 else sheet.position
    return CurrentSheet(sheet.axis, position, first * sheet.first, second * sheet.second, signs * sheet.moments)


def _stacked(lower: CurrentSheet, upper: CurrentSheet, frequency: float) -> CurrentSheet:
    """Return the two halves of an upright face as one."""
    moments = np.concatenate([lower.moments, upper.moments], axis=3 - upper.axis)
    if upper.axis == 0:
        whole = replace(upper, second=np.append(lower.second, upper.second), moments=moments)
    else:
        whole = replace(upper, first=np.append(lower.first, upper.first), moments=moments)
    return whole.compressed(2 * math.pi * frequency / LIGHT_SPEED)
