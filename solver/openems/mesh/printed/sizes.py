"""The cells that printed metal needs, and the lines that give them."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.constants import c as LIGHT_SPEED
from shapely.geometry.base import BaseGeometry

from .....geometries.errors import InputError
from .....geometries.ndarrays import FloatArray
from .....geometries.posts import SAME_PLACE, Post, find_posts, metal_by_height, sides_of
from .....geometries.scene import Scene
from .....geometries.units import place
from ....job import Setup
from ..lines import Run, clusters
from ..resolution import RESOLUTIONS, cell_ratio
from ..sheets.widths import narrowest

# At `standard`: the cells across a strip, across a slot, and in the distance from a side to metal in another plane.
_CELLS_ACROSS = np.array([2.5, 1.2, 1.0])
_SMALLEST_CELL = 1e-3  # of the wavelength in the board
# The last metal node lies this far inside a side, in cells, which is about where the lattice puts the edge unaided.
_INSET = 1 / 3
# Two sides bound a strip or a slot, and not a corner, if they face each other within about 25°.
_FACING = -0.9
# A probe is one line of edges if the cells beside it are this many radii.
_CELL_IN_RADII, _MOST_STRETCH = 2.2, 1.5


@dataclass(frozen=True, eq=False)
class Sides:
    """The sides of the metal at height `z`, from `starts` to `stops`, with the metal to their left.

    `widths` is shaped (side, 3): the strip behind each, the slot before it, and its distance to any other plane's
    metal. A strip or slot that is too wide to matter is infinite.
    """

    z: float
    starts: FloatArray
    stops: FloatArray
    widths: FloatArray

    @property
    def outward(self) -> FloatArray:
        return _outward(self.starts, self.stops)


@dataclass(frozen=True, eq=False)
class Printed:
    """`wavelength` is the shortest in any board, and `largest` the largest cell. `cells` has those of each side."""

    posts: list[Post]
    planes: list[Sides]
    cells: list[FloatArray]
    wavelength: float
    largest: float

    def lines(self, axis: int, boundaries: list[float]) -> tuple[list[Run], list[Run]]:
        """Return the runs and the fixed lines along `axis`. `boundaries` must be among the lines."""
        if axis == 2:
            finest = {sides.z: float(cells.min()) for sides, cells in zip(self.planes, self.cells, strict=True)}
            return [], [Run(z, finest.get(z, self.largest), 0) for z in {*boundaries, *finest}]
        runs = [
            run
            for sides, cells in zip(self.planes, self.cells, strict=True)
            for run in dict.fromkeys(_runs(sides, cells, axis))
        ]

        def cell_at(at: float) -> float:
            near = (run.cell for run in runs if run.start - run.cell < at < run.stop + run.cell)
            return min(near, default=self.largest)

        fixed = [Run(at, cell_at(at), 0) for at in set(boundaries)]
        probes = []
        for at, radius in {(round(post.spot[axis], 12), post.radius) for post in self.posts if post.radius}:
            cell = cell_at(at)
            probes.append(Run(at, min(max(cell, _CELL_IN_RADII * radius), _MOST_STRETCH * cell), 0, padded=True))
        # A post gets a line of its own only where that makes no thin cell.
        groups = clusters(fixed + probes, 0.8)
        alone = [group[0] for group in groups if group[-1].start - group[0].start < SAME_PLACE]
        return runs, fixed + [line for line in alone if line.padded]


@functools.lru_cache(maxsize=8)
def printed_metal(setup: Setup) -> Printed | None:
    """Return None unless the scene is printed: posts join its planes, or it is fed close above other metal."""
    scene = setup.scene
    posts = find_posts(scene)
    if not (posts or _is_fed_close_to_metal(scene)):
        return None
    densest = max((box.permittivity for box in scene.dielectrics), default=1.0)
    wavelength = LIGHT_SPEED / setup.frequencies[-1] / math.sqrt(densest)
    largest = setup.cell_size or wavelength / RESOLUTIONS[setup.accuracy].wire_cells
    across = _CELLS_ACROSS * cell_ratio("standard", setup.accuracy)
    metal = metal_by_height(scene)
    planes = [_sides(z, metal, posts, scene.infinite_ground, 2 * across[0] * largest) for z in metal]
    # Rounded, so that rotated copies get the very same cells.
    cells = [np.minimum(np.round(sides.widths / across, 8).min(axis=1), largest) for sides in planes]
    if setup.cell_size:
        cells = [np.full(len(own), largest) for own in cells]
    for sides, own in zip(planes, cells, strict=True):
        if not setup.cell_size and own.min() < _SMALLEST_CELL * wavelength:
            side = own.argmin()
            feature = int((sides.widths[side] / across).argmin())
            raise InputError(
                f"solver: the {('strip', 'slot', 'layer')[feature]} at "
                f"{place((*(sides.starts[side] + sides.stops[side]) / 2, sides.z))} is "
                f"{sides.widths[side, feature] * 1e3:.3g} mm across, which needs cells under a thousandth of the "
                "wavelength. Widen it or leave it out."
            )
    return Printed(posts, planes, cells, wavelength, largest)


def _is_fed_close_to_metal(scene: Scene) -> bool:
    """Whether a gap between sheets feeds strips that are wider than their distance to the next plane of metal."""
    heights = {sheet.z for sheet in scene.sheets} | ({0.0} if scene.infinite_ground else set())
    for z in {port.start[2] for port in scene.ports} & heights if len(heights) > 1 else ():
        polygons = [sheet.polygon for sheet in scene.sheets if sheet.z == z]
        ends = shapely.points([end[:2] for port in scene.ports for end in (port.start, port.stop)])
        touching = shapely.STRtree(polygons).query(ends, "dwithin", SAME_PLACE)[0]
        if not scene.wires and len(set(touching)) == len(ends):
            return narrowest(polygons).strip > min(abs(z - other) for other in heights - {z})
    return False


def _outward(starts: FloatArray, stops: FloatArray) -> FloatArray:
    along = stops - starts
    return np.asarray(along[:, ::-1] * [1, -1] / np.linalg.norm(along, axis=1, keepdims=True))


def _sides(z: float, planes: dict[float, BaseGeometry], posts: list[Post], grounded: bool, reach: float) -> Sides:
    # A post that passes through a hole leaves a slot round itself.
    passing = [post.section for post in posts if post.radius and post.reaches(z)]
    passing = [section for section in passing if not section.intersects(planes[z])]
    starts, stops = sides_of(planes[z])
    count = len(starts)
    every = np.hstack([[starts, stops], *(sides_of(section) for section in passing)])
    lines, outward = np.asarray(shapely.linestrings(every.swapaxes(0, 1))), _outward(*every)
    tree, middles = shapely.STRtree(lines), (starts + stops) / 2
    widths = np.full((count, 3), np.inf)
    for column, sign in enumerate((-1, 1)):
        rays = shapely.linestrings(np.stack([middles, middles + sign * reach * outward[:count]], axis=1))
        side, other = tree.query(rays, "intersects")
        cosine = np.sum(outward[side] * outward[other], axis=1)
        side, other, cosine = (values[cosine < _FACING] for values in (side, other, cosine))
        apart = np.abs(np.sum((every[0, other] - middles[side]) * outward[other], axis=1) / cosine)
        np.minimum.at(widths[:, column], side, apart)
    distances = [np.hypot(z - at, shapely.distance(lines[:count], metal)) for at, metal in planes.items() if at != z]
    widths[:, 2] = np.min([*distances, np.full(count, z if grounded and z > SAME_PLACE else np.inf)], axis=0)
    return Sides(z, starts, stops, widths)


def _runs(sides: Sides, cells: FloatArray, axis: int) -> list[Run]:
    """A side across `axis` gets three even cells, and one that is oblique gets them all the way along."""
    runs = []
    ends = np.round(np.sort([sides.starts[:, axis], sides.stops[:, axis]], axis=0), 12).T.tolist()
    for (low, high), facing, cell in zip(ends, sides.outward[:, axis].tolist(), cells.tolist(), strict=True):
        if high - low < SAME_PLACE:
            runs.append(Run(low - cell * (1 + _INSET if facing > 0 else 2 - _INSET), cell, 3))
        elif abs(facing) > 1e-6:
            runs.append(Run.centred(low, high, cell, math.ceil((high - low) / cell) + 2, padded=False))
    return runs
