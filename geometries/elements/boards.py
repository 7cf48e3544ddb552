"""The boards that lie under a whole array of printed elements, and the ground plane on them."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
import shapely
from pydantic import Field
from shapely.geometry.base import BaseGeometry

from ..errors import InputError
from ..ndarrays import FloatArray
from ..quantities import Length, Spec
from ..scene import Dielectric, Outline, Scene, Sheet

_ROUNDING = 1e-9


class Board(Spec):
    """One layer of a stack."""

    permittivity: float = Field(ge=1, le=100)
    """Relative to free space."""
    thickness: Length = Field(gt=0)
    """Of the board."""
    loss_tangent: float = Field(default=0.0, ge=0, le=1)
    """Exact at the middle of the band."""


class Substrate(Board):
    """One board under all the elements."""

    size: tuple[Length, Length] | None = None
    """[x, y], centred on the origin. By default it fits the array."""

    def extent(self, metal: Scene, margin: float) -> FloatArray:
        return board_extent(metal.bounds(), margin, self.size, "element.substrate.size")


def board_extent(bounds: FloatArray, margin: float, size: tuple[float, float] | None, key: str) -> FloatArray:
    """Return the lowest and the highest (x, y) of boards that reach `margin` beyond `bounds`, or are of that `size`."""
    low, high = bounds[:, :2]
    if size is None:
        return np.array([low - margin, high + margin])
    needed = 2 * np.maximum(high, -low)
    if np.any(needed > np.add(size, _ROUNDING)):
        raise InputError(
            f"{key}: must be at least {needed[0] * 1e3:.4g} mm by {needed[1] * 1e3:.4g} mm to lie under every element"
        )
    return np.outer([-0.5, 0.5], size)


def face_heights(boards: Sequence[Board]) -> list[float]:
    """Return the height of each face of a stack that is listed from the bottom up, and stands on z = 0."""
    return list(accumulate((board.thickness for board in boards), initial=0.0))


def stacked(boards: Sequence[Board], extent: FloatArray, heights: Sequence[float]) -> Scene:
    """Return the boards between faces at these `heights`."""
    (x0, y0), (x1, y1) = extent.tolist()
    return Scene(
        dielectrics=tuple(
            Dielectric((x0, y0, bottom), (x1, y1, top), board.permittivity, board.loss_tangent)
            for board, bottom, top in zip(boards, heights, heights[1:], strict=False)
        )
    )


def ground_plane(extent: FloatArray, z: float = 0.0, slots: Sequence[Sheet] = ()) -> Scene:
    """Return metal as large as the boards, less the `slots`."""
    whole = shapely.box(*extent[0], *extent[1])
    return Scene(sheets=sheets_of(whole.difference(shapely.union_all([slot.polygon for slot in slots])), z))


def sheets_of(area: BaseGeometry, z: float) -> tuple[Sheet, ...]:
    def outline(ring: shapely.LinearRing) -> Outline:
        return tuple((x, y) for x, y in shapely.get_coordinates(ring)[:-1].tolist())

    parts = [part for part in shapely.get_parts(shapely.orient_polygons(area)) if not part.is_empty]
    return tuple(Sheet(outline(part.exterior), z, tuple(map(outline, part.interiors))) for part in parts)
