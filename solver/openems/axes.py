"""The axes in which openEMS is given a scene: its innermost loops run along z, and are twice as quick when long."""

import dataclasses

import numpy as np

from ...geometries.ndarrays import IntArray
from ...geometries.scene import as_point
from .mesh.model import Grid, MeshedScene, Resistances, Scaling


def axis_shift(grid: Grid) -> int:
    """Return n such that the scene's axis a is the solver's axis (a + n) % 3, with the longest along z."""
    return int(np.argmax(grid.shape[::-1]))


def shifted_grid(grid: Grid, shift: int) -> Grid:
    x, y, z = (grid.lines[(axis - shift) % 3] for axis in range(3))
    boundaries = tuple(grid.boundaries[(side - 2 * shift) % 6] for side in range(6))
    return dataclasses.replace(grid, lines=(x, y, z), boundaries=boundaries)


def shifted(meshed: MeshedScene, shift: int) -> MeshedScene:
    """Return the same scene with its axes renamed cyclically, which keeps handedness."""

    def moved(places: IntArray) -> IntArray:
        return np.column_stack([(places[:, 0] + shift) % 3, np.roll(places[:, 1:], shift, axis=1)])

    return dataclasses.replace(
        meshed,
        grid=shifted_grid(meshed.grid, shift),
        axis_shift=(meshed.axis_shift + shift) % 3,
        metal=moved(meshed.metal),
        permittivity=Scaling(moved(meshed.permittivity.places), meshed.permittivity.factors),
        permeability=Scaling(moved(meshed.permeability.places), meshed.permeability.factors),
        edge_resistances=Resistances(moved(meshed.edge_resistances.places), meshed.edge_resistances.ohms),
        face_resistances=Resistances(moved(meshed.face_resistances.places), meshed.face_resistances.ohms),
        dielectrics=tuple(
            dataclasses.replace(box, low=as_point(np.roll(box.low, shift)), high=as_point(np.roll(box.high, shift)))
            for box in meshed.dielectrics
        ),
        ports=tuple(dataclasses.replace(gap, edges=moved(gap.edges)) for gap in meshed.ports),
        loads=tuple(dataclasses.replace(gap, edges=moved(gap.edges)) for gap in meshed.loads),
    )
