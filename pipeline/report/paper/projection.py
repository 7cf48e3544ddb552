"""Solids projected onto the page by hand: several times quicker than matplotlib's 3-D axes."""

import math
from dataclasses import replace

import numpy as np
from matplotlib import colormaps

from ....geometries.ndarrays import FloatArray
from ...arrays.patterns.directions import unit_vectors
from ..content.plots import Axis, Beads, Curve, Layer, Lobes, Patch, Plot, Solid

COLOUR_MAP = "viridis"
_AZIMUTH, _ELEVATION = math.radians(-55), math.radians(24)
_TO_VIEWER = unit_vectors(math.pi / 2 - _ELEVATION, _AZIMUTH)
_RIGHT = np.array([-math.sin(_AZIMUTH), math.cos(_AZIMUTH), 0.0])
_ONTO_PAGE = np.column_stack([_RIGHT, np.cross(_TO_VIEWER, _RIGHT)])


def flattened(solid: Solid) -> Plot:
    layers: list[Layer] = []
    surfaces = []
    for layer in solid.layers:
        if isinstance(layer, Lobes):
            assert solid.scale is not None and solid.scale.limits is not None  # noqa: PT018
            surfaces.append(_faces(layer, *solid.scale.limits))
        elif isinstance(layer, Beads):
            order = np.argsort(layer.places @ _TO_VIEWER)
            x, y = (layer.places[order] @ _ONTO_PAGE).T
            layers.append(Curve("", x, y, line=False, weight=1.3, values=layer.values[order]))
        elif isinstance(layer, Patch):
            layers.append(replace(layer, outlines=[outline @ _ONTO_PAGE for outline in layer.outlines]))
        else:
            layers.append(replace(layer, places=layer.places @ _ONTO_PAGE))
    return Plot(
        solid.title, Axis(), Axis(), [*layers, *surfaces], solid.scale, equal=True, bare=True, height=solid.height
    )


def _faces(lobes: Lobes, low: float, high: float) -> Patch:
    """Return the surface's shaded faces, the farthest first."""
    radius = np.clip(np.nan_to_num((lobes.level - low) / (high - low)), 0, 1)
    points = lobes.directions * radius[..., None]
    quads = np.stack([points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]], axis=2).reshape(-1, 4, 3)
    quads = quads[np.argsort(quads.mean(axis=1) @ _TO_VIEWER)]
    colours: FloatArray = np.asarray(colormaps[COLOUR_MAP](np.linalg.norm(quads, axis=2).mean(axis=1)))
    normals = np.cross(quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1])
    facing = np.abs(normals @ _TO_VIEWER) / np.maximum(np.linalg.norm(normals, axis=1), 1e-12)
    colours[:, :3] *= 0.72 + 0.28 * facing[:, None]
    return Patch(quads @ _ONTO_PAGE, colours)
