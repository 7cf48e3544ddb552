"""What lies under spirals: a substrate, and a ground plane or cavities."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...errors import InputError
from ...layout import Layout
from ...quantities import Length, Spec
from ...scene import Outline, Scene, Sheet, Wall, merge
from ..boards import Substrate, stacked
from .rings import circular_rings

_CORNERS = 360
_CAVITY_DIAMETERS = 1.3
_WALL_FRACTION = 2 / 3
_SUBSTRATE_MARGIN = 0.25


def substrate_under(spirals: Scene, substrate: Substrate, radius: float) -> Scene:
    top = float(spirals.bounds()[1, 2])
    extent = substrate.extent(spirals, _SUBSTRATE_MARGIN * radius)
    return stacked([substrate], extent, [top - substrate.thickness, top])


class Backing(Spec):
    """Metal `depth` below the spirals: an infinite `ground` at z = 0, or a `cavity` with a floor and walls.

    A cavity is a cup under one spiral, a trough under each ring of alternating hands, and one tray under any other
    array. Its walls stand `width` / 2 from the spirals' centres, and stop short of their plane.
    """

    kind: Literal["ground", "cavity"]
    """An infinite `ground`, or a `cavity`: a cup under one spiral, a trough under a ring, or else one tray."""
    depth: Length = Field(gt=0)
    """How far the metal lies below the spirals."""
    width: Length | None = Field(default=None, gt=0)
    """Between a cavity's walls. By default 1.3 diameters."""
    wall_height: Length | None = Field(default=None, gt=0)
    """Of a cavity's walls. By default 2/3 of `depth`."""

    @model_validator(mode="after")
    def _walls_belong_and_stay_clear(self) -> Self:
        if self.kind == "ground" and (self.width or self.wall_height):
            raise ValueError('width and wall_height need kind = "cavity"')
        if self.wall_height is not None and self.wall_height >= self.depth:
            raise ValueError("wall_height must be less than depth, or the walls could touch the arms")
        return self

    @property
    def lift(self) -> float:
        """The height of the spirals' plane."""
        return self.depth if self.kind == "ground" else 0.0

    def scene(self, layout: Layout, radius: float) -> Scene:
        if self.kind == "ground":
            return Scene(infinite_ground=True)
        half = (self.width or _CAVITY_DIAMETERS * 2 * radius) / 2
        rings = circular_rings(layout) if layout.has_both_hands else None
        if rings is not None:
            rims = [(ring.radius - half * ring.scale, ring.radius + half * ring.scale) for ring in rings]
            if np.any(np.diff(np.ravel(rims)) <= 0):
                raise InputError(
                    f"array: the cavities of neighbouring rings overlap. Keep rings over {2e3 * half:.4g} mm apart, "
                    "or lower element.backing.width"
                )
            return merge(self._trough(*rim, ring.scale) for rim, ring in zip(rims, rings, strict=True))
        centres = layout.positions[:, :2]
        if len(layout) == 1:
            scale = float(layout.scales[0])
            rim = tuple((x + centres[0, 0], y + centres[0, 1]) for x, y in _circle(half * scale)[:-1])
            return self._cavity((rim,), ((*rim, rim[0]),), scale)
        (x0, y0), (x1, y1) = (centres.min(axis=0) - half).tolist(), (centres.max(axis=0) + half).tolist()
        rim = ((x0, y0), (x1, y0), (x1, y1), (x0, y1))
        return self._cavity((rim,), ((*rim, rim[0]),), 1.0)

    def _trough(self, inner_radius: float, outer_radius: float, scale: float) -> Scene:
        outer = _circle(outer_radius)
        if inner_radius <= 0:
            return self._cavity((outer[:-1],), (outer,), scale)
        inner, quarter = _circle(inner_radius), _CORNERS // 4
        # A sheet has no holes, so the floor is four quarters.
        arcs = [slice(start, start + quarter + 1) for start in range(0, _CORNERS, quarter)]
        return self._cavity(tuple(outer[arc] + inner[arc][::-1] for arc in arcs), (inner, outer), scale)

    def _cavity(self, floors: tuple[Outline, ...], rims: tuple[Outline, ...], scale: float) -> Scene:
        bottom = -self.depth * scale
        top = bottom + (self.wall_height or _WALL_FRACTION * self.depth) * scale
        return Scene(
            sheets=tuple(Sheet(floor, bottom) for floor in floors), walls=tuple(Wall(rim, bottom, top) for rim in rims)
        )


def _circle(radius: float) -> Outline:
    """Return a circle whose last point repeats its first."""
    angles = (2 * math.pi * (corner % _CORNERS) / _CORNERS for corner in range(_CORNERS + 1))
    return tuple((radius * math.cos(angle), radius * math.sin(angle)) for angle in angles)
