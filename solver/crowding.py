"""The loss of the current that crowds towards a sheet's rim, which no mesh resolves.

At a distance x from the rim the current density is K / √x, down to the foil's stopping distance.
"""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..geometries.ndarrays import FloatArray
from .conductors import Foil


def band_resistance(depths: FloatArray, widths: FloatArray, heights: FloatArray, foil: Foil) -> FloatArray:
    """Return the ohms per metre of the outer `depths` of strips that are `heights` from other metal.

    A lone strip's current is 1 / √(x (w - x)). Near other metal a uniform current on one side is added, with weights
    that follow the conformal map of a half-plane over a ground to 4%.
    """
    fraction, uniform = depths / widths, math.pi * depths / (8 * heights)
    logarithm = np.log(depths / (foil.stopping_distance * (1 - fraction) * (1 + 8 * uniform)))
    crowding = np.maximum(fraction * logarithm / np.arccos(1 - 2 * fraction) ** 2, 1)
    both_sides = foil.shared + foil.each_side / 2
    return np.asarray((both_sides * (crowding + uniform) + foil.each_side / 2 * uniform) / (1 + uniform) / depths)


def chords(metal: BaseGeometry, points: FloatArray, reach: FloatArray) -> tuple[FloatArray, ...]:
    """Return the outline's nearest point to each of `points`, its inward normal, and the metal's width along that.

    A width is at most its `reach`.
    """
    slack = 1e-6 * float(reach.min(initial=1))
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
