"""Whether the elements of a layout are clear of one another."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from ....geometries.elements.element import Element
from ....geometries.errors import InputError
from ....geometries.layout import Layout
from ....geometries.ndarrays import FloatArray
from ....geometries.quantities import Dimension
from ....geometries.scene import Scene
from ....geometries.units import format_quantity
from .element import PatternElement

_TOUCHING = 1 - 1e-9
_LEAST_GAP = 1e-6  # metres
_NEIGHBOURS = 12
_OUTLINES_AT_ONCE = 16


def closest_spacing(layout: Layout) -> float:
    """Return the least distance between two centres; infinity for one element."""
    return float(np.asarray(KDTree(layout.positions).query(layout.positions, k=2)[0])[:, 1].min())


def refuse_overlap(layout: Layout, element: Element | PatternElement, key: str) -> None:
    """Raise `InputError`, naming `key`, if two elements take up the same space."""
    if len(layout) < 2:
        return
    shape = element.shape() if isinstance(element, Element) else Scene()
    if shape.wires and not shape.sheets and isinstance(element, Element):
        points, radius = np.concatenate([w.points for w in shape.wires]), max(w.radius for w in shape.wires)
        pair = _too_close(layout, 0.0) or _outlines_meet(layout, points, radius, element.rotation)
    elif isinstance(element, Element) and (corners := element.flat_corners):
        points = np.array([(x, y, z) for x, y in corners for z in shape.bounds()[:, 2]])
        pair = _too_close(layout, 0.0) or _outlines_meet(layout, points, _LEAST_GAP, element.rotation)
    else:
        # Connected elements are meant to touch, and their scene checks that they do so only where they should.
        pair = _too_close(layout, 0.0 if layout.connected and shape.sheets else element.footprint)
    if pair is not None:
        first, second = sorted(pair)
        apart = float(np.linalg.norm(layout.positions[first] - layout.positions[second]))
        width = element.footprint * float(layout.scales[[first, second]].mean())
        remedy = f"more than {format_quantity(width, Dimension.LENGTH)}" if width > apart else "further"
        raise InputError(
            f"{key}: elements {first + 1} and {second + 1} overlap, with centres "
            f"{format_quantity(apart, Dimension.LENGTH)} apart; set them {remedy} apart"
        )


def _too_close(layout: Layout, footprint: float) -> tuple[int, int] | None:
    found = KDTree(layout.positions).query(layout.positions, k=min(len(layout), _NEIGHBOURS + 1))
    distances, others = np.asarray(found[0]), np.asarray(found[1])
    needed = footprint * (layout.scales[:, None] + layout.scales[others]) / 2
    clashes = np.argwhere((others != np.arange(len(layout))[:, None]) & (distances <= needed * _TOUCHING))
    return (int(clashes[0, 0]), int(others[tuple(clashes[0])])) if len(clashes) else None


def _outlines_meet(layout: Layout, points: FloatArray, radius: float, rotation: float) -> tuple[int, int] | None:
    """Compare convex outlines seen from above, which lets parallel dipoles or square patches stand side by side."""
    hull = shapely.MultiPoint(points[:, :2]).convex_hull.buffer(radius, quad_segs=4).simplify(radius / 100)
    corners = shapely.get_coordinates(hull) @ (1, 1j)
    placed = (layout.positions[:, :2] @ (1, 1j))[:, None] + np.exp(1j * (layout.rotations + rotation))[
        :, None
    ] * corners
    outlines = np.asarray(shapely.polygons(np.stack([placed.real, placed.imag], axis=-1)))
    tree, heights, tall = shapely.STRtree(outlines), layout.positions[:, 2], np.ptp(points[:, 2]) + 2 * radius
    for start in range(0, len(layout), _OUTLINES_AT_ONCE):
        ones, others = tree.query(outlines[start : start + _OUTLINES_AT_ONCE])
        ones += start
        near = (ones < others) & (np.abs(heights[ones] - heights[others]) < tall)
        for one, other in zip(ones[near].tolist(), others[near].tolist(), strict=True):
            if outlines[one].intersects(outlines[other]):
                return one, other
    return None
