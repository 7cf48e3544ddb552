"""The loss of the current that crowds towards a sheet's rim, which no mesh resolves.

At a distance x from the rim the current density is K / √x, down to the foil's stopping distance. An edge on the rim
carries all the current out to the centre of the metal face beside it, at any angle of the outline. So it takes the
resistance with which that current loses what the true band of that depth does.
"""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from ....geometries.ndarrays import BoolArray, FloatArray, IntArray
from ....geometries.scene import Sheet
from ...conductors import Foil
from .model import Grid

_WIDEST_STRIP = 20  # in cells; a wider one is as a half-plane
_LEAST_DEPTH = 0.02  # in cells, for a lead that leaves the drawn metal


def rim_resistances(
    sheets: Sequence[Sheet], others: Sequence[Sheet], ground: bool, grid: Grid, edges: IntArray, foils: Foil
) -> tuple[BoolArray, FloatArray]:
    """Return which of a plane's metal `edges` are on a rim, and the ohms of those. `foils` are those of each edge."""
    x, y, _ = grid.lines
    metal = np.zeros((2, len(x), len(y)), dtype=np.bool_)
    metal[tuple(edges[:, :3].T)] = True
    solid = metal[0] & np.roll(metal[0], -1, 1) & metal[1] & np.roll(metal[1], -1, 0)
    # The face on either side of each edge.
    ahead = edges[:, 1:3]
    behind = ahead - np.eye(2, dtype=np.int64)[1 - edges[:, 0]]
    has_ahead, has_behind = solid[tuple(ahead.T)], solid[tuple(behind.T)]
    rim = ~(has_ahead & has_behind)
    edges, alone = edges[rim], ~(has_ahead | has_behind)[rim]
    i, j = np.where(has_ahead[:, None], ahead, behind)[rim].T
    middles, lengths = grid.middles(edges)[:, :2], grid.lengths(edges)
    centres = np.where(alone[:, None], middles, np.column_stack([x[i] + x[i + 1], y[j] + y[j + 1]]) / 2)

    # A point a little inside the edge finds the side of the outline that the edge stands for, even in a corner.
    feet, inwards, widths = _chords(sheets, middles + 0.1 * (centres - middles), _WIDEST_STRIP * lengths)
    widths = np.maximum(widths, 2 * _LEAST_DEPTH * lengths)
    depths = np.clip(np.sum((centres - feet) * inwards, axis=1), 0.5 * np.linalg.norm(centres - middles, axis=1), None)
    # A strip that is one edge wide is two bands side by side.
    depths = np.where(alone, widths / 2, np.minimum(depths, 0.9 * widths))
    heights = _heights(centres, sheets[0].z, others, ground)
    per_metre = _band_resistance(depths, widths, heights, Foil(*(part[rim] for part in foils))) / (1 + alone)
    return rim, per_metre * lengths / np.abs(inwards).sum(axis=1)


def _band_resistance(depths: FloatArray, widths: FloatArray, heights: FloatArray, foil: Foil) -> FloatArray:
    """Return the ohms per metre of the outer `depths` of strips that are `heights` from other metal.

    A lone strip's current is 1 / √(x (w - x)). Near other metal a uniform current on one side is added, with weights
    that follow the conformal map of a half-plane over a ground to 4%.
    """
    fraction, uniform = depths / widths, math.pi * depths / (8 * heights)
    logarithm = np.log(depths / (foil.stopping_distance * (1 - fraction) * (1 + 8 * uniform)))
    crowding = np.maximum(fraction * logarithm / np.arccos(1 - 2 * fraction) ** 2, 1)
    both_sides = foil.shared + foil.each_side / 2
    return np.asarray((both_sides * (crowding + uniform) + foil.each_side / 2 * uniform) / (1 + uniform) / depths)


def _chords(sheets: Sequence[Sheet], points: FloatArray, reach: FloatArray) -> tuple[FloatArray, ...]:
    """Return the outline's nearest point to each of `points`, its inward normal, and the metal's width along that."""
    slack = 1e-6 * float(reach.min(initial=1))
    metal = shapely.union_all(shapely.buffer([sheet.polygon for sheet in sheets], slack, join_style="mitre"))
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(metal)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    ends = np.stack([corners[:-1], corners[1:]], axis=1)[(ring[1:] == ring[:-1]) & np.diff(corners, axis=0).any(axis=1)]
    tree = shapely.STRtree(shapely.linestrings(ends))
    starts, sides = ends[:, 0] @ [1, 1j], (ends[:, 1] - ends[:, 0]) @ [1, 1j]

    nearest = tree.nearest(shapely.points(points))
    along = np.clip(((points @ [1, 1j] - starts[nearest]) / sides[nearest]).real, 1e-3, 1 - 1e-3)
    feet, normals = starts[nearest] + along * sides[nearest], 1j * sides[nearest] / np.abs(sides[nearest])
    rays = np.column_stack([feet + slack * normals, feet + reach * normals])
    ray, side = tree.query(shapely.linestrings(np.stack([rays.real, rays.imag], axis=2)), "intersects")
    # In each ray's own frame it runs along the positive real axis.
    first, step = (starts[side] - feet[ray]) / normals[ray], sides[side] / normals[ray]
    widths = reach.copy()
    np.minimum.at(widths, ray, first.real - first.imag * step.real / np.where(step.imag, step.imag, np.inf))
    return np.column_stack([feet.real, feet.imag]), np.column_stack([normals.real, normals.imag]), widths


def _heights(points: FloatArray, z: float, others: Sequence[Sheet], ground: bool) -> FloatArray:
    """Return the distance from each point of the plane `z` to the nearest metal above or below it."""
    heights = np.full(len(points), z if ground else np.inf)
    for sheet in others:
        covered = shapely.contains_xy(sheet.polygon, *points.T)
        heights[covered] = np.minimum(heights[covered], abs(sheet.z - z))
    return heights
