"""The material on each edge and face, and the voxel files that give it to openEMS.

openEMS samples ε a quarter of a cell off each edge and μ a quarter of a cell off each face. On a grid of two voxels a
cell, each edge and each face has a voxel of its own, so any sub-cell correction costs one box per tile.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from scipy.constants import epsilon_0

from ...geometries.ndarrays import FloatArray, IntArray
from ...geometries.scene import Dielectric
from .mesh.model import Grid, MeshedScene, dual_cells

# openEMS tries every tile of a column along z in turn, and then searches that tile's lines one by one.
_TILE = np.array([32, 32, 128])
_MOST_MATERIALS = 256
_VACUUM = (1.0, 0.0, 1.0, 0.0)
_UNIT = np.eye(3, dtype=np.int64)


def conductivity(box: Dielectric, frequency: float) -> float:
    return 2 * math.pi * frequency * epsilon_0 * box.permittivity * box.loss_tangent


def edge_capacitances(meshed: MeshedScene, edges: IntArray) -> FloatArray:
    """Return each edge's own capacitance in farads."""
    return np.asarray(epsilon_0 * _dielectric_means(meshed, edges, 0.0)[0] * _area_over_length(meshed, edges))


def edge_conductances(meshed: MeshedScene, edges: IntArray, frequency: float) -> FloatArray:
    """Return the siemens that lossy dielectrics put on each edge, for loss tangents that hold at `frequency`."""
    return np.asarray(_dielectric_means(meshed, edges, frequency)[1] * _area_over_length(meshed, edges))


def _area_over_length(meshed: MeshedScene, edges: IntArray) -> FloatArray:
    """Return each edge's dual face over its length, times its sub-cell factor."""
    grid = meshed.grid
    ratios = grid.vacuum_capacitances(edges) / epsilon_0
    numbers, owner = np.unique(grid.numbers(np.vstack([edges, meshed.permittivity.places])), return_inverse=True)
    factors = np.ones(len(numbers))
    factors[owner[len(edges) :]] = meshed.permittivity.factors
    return np.asarray(ratios * factors[owner[: len(edges)]])


@dataclass(frozen=True, eq=False)
class Tile:
    """`voxels` (x, y, z) index the rows (εr, κ, μr, σ*) of `table`. `borders` are the voxels' boundaries."""

    borders: list[FloatArray]
    voxels: IntArray
    table: FloatArray

    def write(self, path: Path) -> None:
        with h5py.File(path, "w") as file:
            file.attrs["Version"] = 2.0
            data = file.create_dataset("DiscData", data=self.voxels.T.astype(np.uint8))
            data.attrs["DB_Size"] = np.int32(len(self.table))
            for name, column in zip(
                ("epsR", "kappa", "mueR", "sigma", "density"), (*self.table.T, np.zeros(len(self.table))), strict=True
            ):
                data.attrs[name] = column.astype(np.float32)
            for name, borders in zip("xyz", self.borders, strict=True):
                file[f"mesh/{name}"] = borders.astype(np.float32)


def tiles(meshed: MeshedScene, frequency: float) -> Iterator[Tile]:
    """Yield tiles that hold every sub-cell correction and lossy face, and the dielectrics where they overlap them."""
    edges, faces, lossy = meshed.permittivity, meshed.permeability, meshed.face_resistances
    all_faces = np.vstack([faces.places, lossy.places])
    voxels = np.concatenate(
        [2 * edges.places[:, 1:] + _UNIT[edges.places[:, 0]], 2 * all_faces[:, 1:] + 1 - _UNIT[all_faces[:, 0]]]
    )
    # A factor on an edge stands for a change in its shape, so it scales κ with ε and keeps the loss tangent.
    factors = np.vstack([edges.factors[:, None] ** [1, 1, 0, 0], faces.factors[:, None] ** [0, 0, 1, 0]])
    is_lossy, sigmas = np.arange(len(voxels)) >= len(factors), _magnetic_conductivities(meshed)
    _, owner = np.unique(np.ravel_multi_index(tuple((voxels // (2 * _TILE)).T), meshed.grid.shape), return_inverse=True)
    for tile in range(owner.max(initial=-1) + 1):
        mine = owner == tile
        low, high = voxels[mine].min(axis=0), voxels[mine].max(axis=0) + 1
        values = _background(meshed, low, high, frequency)
        values[tuple((voxels[mine & ~is_lossy] - low).T)] *= factors[mine[~is_lossy]]
        values[(*(voxels[mine & is_lossy] - low).T, 3)] = sigmas[mine[is_lossy]]
        borders = [_voxel_borders(lines)[low[axis] : high[axis] + 1] for axis, lines in enumerate(meshed.grid.lines)]
        yield Tile(borders, *_quantised(values))


def lies_in_tiles(box: Dielectric, voxel_tiles: Sequence[Tile], grid: Grid) -> bool:
    """Whether the tiles hold every edge of the box, as they can of a small board with metal out to its rim."""
    low, high = 2 * grid.nearest_nodes(np.array([box.low, box.high]))
    voxels = list(map(np.arange, low, high + 1))
    outside = np.asarray(sum(index % 2 for index in np.ix_(*voxels))) == 1
    middles = [
        (borders[index] + borders[index + 1]) / 2
        for borders, index in zip(map(_voxel_borders, grid.lines), voxels, strict=True)
    ]
    for tile in voxel_tiles:
        held = ((at > own[0]) & (at < own[-1]) for at, own in zip(middles, tile.borders, strict=True))
        outside[np.ix_(*held)] = False
    return not outside.any()


def _magnetic_conductivities(meshed: MeshedScene) -> FloatArray:
    """Return the σ* in Ω/m that gives each lossy face its resistance."""
    grid, faces = meshed.grid, meshed.face_resistances
    cells = [np.diff(lines)[faces.places[:, 1 + axis]] for axis, lines in enumerate(grid.lines)]
    areas = np.prod(cells, axis=0) / grid.lengths(faces.places)
    return np.asarray(faces.ohms * grid.dual_lengths(faces.places) / areas)


def _voxel_borders(lines: FloatArray) -> FloatArray:
    inner = lines[:-1, None] + np.diff(lines)[:, None] * [0.375, 0.625]
    return np.concatenate([lines[:1], inner.ravel(), lines[-1:]])


def _background(meshed: MeshedScene, low: IntArray, high: IntArray, frequency: float) -> FloatArray:
    values = np.tile(_VACUUM, (*(high - low), 1))
    if meshed.dielectrics:
        voxels = np.indices(tuple(high - low)).reshape(3, -1).T + low
        voxels = voxels[(voxels % 2).sum(axis=1) == 1]
        edges = np.column_stack([(voxels % 2).argmax(axis=1), voxels // 2])
        values[(*(voxels - low).T, slice(2))] = _dielectric_means(meshed, edges, frequency).T
    return values


def _dielectric_means(meshed: MeshedScene, edges: IntArray, frequency: float) -> FloatArray:
    """Return εr and κ averaged over the area that each edge crosses, shaped (2, edge)."""
    means = np.tile([[1.0], [0.0]], len(edges))
    for box in meshed.dielectrics:
        fraction = np.ones(len(edges))
        for axis, lines in enumerate(meshed.grid.lines):
            cells, middles = np.diff(lines), (lines[1:] + lines[:-1]) / 2
            filled = cells * ((middles > box.low[axis]) & (middles < box.high[axis]))
            round_line = (np.append(filled, 0) + np.append(0, filled)) / 2 / dual_cells(lines)
            index = edges[:, 1 + axis]
            fraction *= np.where(edges[:, 0] == axis, np.append(filled / cells, 0)[index], round_line[index])
        means += np.outer([box.permittivity - 1, conductivity(box, frequency)], fraction)
    return means


def _quantised(values: FloatArray) -> tuple[IntArray, FloatArray]:
    """Return at most 256 materials, each the mean of the values that it stands for."""
    rows = values.reshape(-1, 4)
    special = np.flatnonzero((rows != _VACUUM).any(axis=1))
    logarithms = np.log(np.maximum(rows[special], 1e-12))
    step = 1e-3
    while True:
        levels = np.round(logarithms / step).astype(np.int16)
        kinds, owner = np.unique(levels.view(np.int64)[:, 0], return_inverse=True)
        if len(kinds) < _MOST_MATERIALS:
            break
        step *= 1.3
    means = np.column_stack([np.bincount(owner, column) for column in rows[special].T]) / np.bincount(owner)[:, None]
    indices = np.zeros(len(rows), dtype=np.int64)
    indices[special] = owner + 1
    return indices.reshape(values.shape[:3]), np.vstack([_VACUUM, means])
