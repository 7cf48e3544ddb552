"""The resistance of the edges on a sheet's rim, where the current crowds.

Such an edge carries all the current out to the centre of the metal face beside it, at any angle of the outline. So it
takes the resistance with which that current loses what the true band of that depth does.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from ....geometries.ndarrays import BoolArray, FloatArray, IntArray
from ....geometries.scene import Sheet
from ...conductors import Foil
from ...crowding import band_resistance, chords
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

    swelling = 1e-5 * lengths.min(initial=1)  # joins sheets that abut
    drawn = shapely.union_all(shapely.buffer([sheet.polygon for sheet in sheets], swelling, join_style="mitre"))
    # A point a little inside the edge finds the side of the outline that the edge stands for, even in a corner.
    feet, inwards, widths = chords(drawn, middles + 0.1 * (centres - middles), _WIDEST_STRIP * lengths)
    widths = np.maximum(widths, 2 * _LEAST_DEPTH * lengths)
    depths = np.clip(np.sum((centres - feet) * inwards, axis=1), 0.5 * np.linalg.norm(centres - middles, axis=1), None)
    # A strip that is one edge wide is two bands side by side.
    depths = np.where(alone, widths / 2, np.minimum(depths, 0.9 * widths))
    heights = _heights(centres, sheets[0].z, others, ground)
    per_metre = band_resistance(depths, widths, heights, Foil(*(part[rim] for part in foils))) / (1 + alone)
    return rim, per_metre * lengths / np.abs(inwards).sum(axis=1)


def _heights(points: FloatArray, z: float, others: Sequence[Sheet], ground: bool) -> FloatArray:
    """Return the distance from each point of the plane `z` to the nearest metal above or below it."""
    heights = np.full(len(points), z if ground else np.inf)
    for sheet in others:
        covered = shapely.contains_xy(sheet.polygon, *points.T)
        heights[covered] = np.minimum(heights[covered], abs(sheet.z - z))
    return heights
