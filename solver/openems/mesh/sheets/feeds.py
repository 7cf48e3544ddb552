"""Feeds: points off the metal from which ports or loads lead to several arms, and the metal that they stand for.

A port is drawn as a line, which has no inductance of its own until it is given a width. As in the moment method, a feed
is a hub of half its size, with a bridge to each arm. A bridge is as wide as the arm's end, and the port's voltage falls
evenly along it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Point, Polygon
from shapely.affinity import scale
from shapely.geometry.base import BaseGeometry

from .....geometries.ndarrays import ComplexArray
from .leads import HUB_FRACTION, Terminal
from .plane import Spot


@dataclass(frozen=True, eq=False)
class Feed:
    """The `arms` are in anticlockwise order. `gaps` numbers each one's port or load, and `tips` is where that meets it.

    `tips` are complex, and measured from the centre.
    """

    centre: Spot
    gaps: list[int]
    arms: list[Polygon]
    tips: ComplexArray

    @property
    def radius(self) -> float:
        return float(np.abs(self.tips).mean())

    def inner_metal(self) -> BaseGeometry:
        """Return the hub and the bridges."""
        centre = Point(self.centre)
        ends = [arm & centre.buffer(1.05 * abs(tip)) for arm, tip in zip(self.arms, self.tips, strict=True)]
        hub = scale(shapely.union_all(ends).convex_hull, HUB_FRACTION, HUB_FRACTION, origin=centre)
        return shapely.union_all([hub, *((end | centre).convex_hull for end in ends)])

    def cut_open(self, slit: float) -> tuple[BaseGeometry, dict[int, tuple[Spot, Spot]]]:
        """Return the inner metal with a slit round the middle of the bridges, and each gap's inner and outer end."""
        radii = (1 + HUB_FRACTION) / 2 * np.abs(self.tips).min() + np.array([-slit, slit]) / 2
        inner, outer = (Point(self.centre).buffer(radius, quad_segs=48) for radius in radii)
        ends = complex(*self.centre) + np.outer(self.tips / np.abs(self.tips), radii + np.array([-slit, slit]) / 100)
        spots = {gap: ((a.real, a.imag), (b.real, b.imag)) for gap, (a, b) in zip(self.gaps, ends, strict=True)}
        return self.inner_metal() - (outer - inner), spots


def find_feeds(terminals: Sequence[tuple[Terminal, Terminal]], conductors: Sequence[Polygon]) -> list[Feed]:
    """Return the centres from which two or more separate conductors are fed."""
    found: dict[Spot, list[tuple[complex, int, int]]] = {}
    for gap, ends in enumerate(terminals):
        for centre, tip in (ends, ends[::-1]):
            if centre.conductor is None and tip.conductor is not None:
                offset = complex(*tip.spot) - complex(*centre.spot)
                found.setdefault(centre.spot, []).append((offset, gap, tip.conductor))
    feeds = []
    for spot, arms in found.items():
        tips, gaps, numbers = zip(*sorted(arms, key=lambda arm: np.angle(arm[0])), strict=True)
        if 1 < len(set(numbers)) == len(numbers):
            feeds.append(Feed(spot, list(gaps), [conductors[number] for number in numbers], np.array(tips)))
    return feeds
