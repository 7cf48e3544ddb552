"""Gives each meshed feed the capacitance and the inductance that the drawn one has in mode 1.

Arms that taper to a centre are finer than any cell there. On the mesh they end in a few leads, which are off by up to a
cell's length of line, and differently on every mesh.
"""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from .....geometries.ndarrays import BoolArray, ComplexArray, FloatArray, IntArray
from .feeds import Feed
from .leads import HUB_FRACTION
from .plane import Node, Plane
from .window import MOST_CELLS, Window

# In cells beyond the arms' tips: where ε and μ are scaled, and the window's rim. An error must be mended within about a
# cell of where it arises, or the two reflections are out of phase. So the leads come first, and then the tapers.
_ZONES = ((0.0, 3.0), (2.6, 6.0))
_LEAST_BEYOND_FOCUS = 2.5
_UNMATCHED_ERROR = 1.0  # cells


def match_feeds(
    plane: Plane,
    feeds: Sequence[Feed],
    gaps: Sequence[tuple[Node, Node]],
    factors: tuple[FloatArray, FloatArray],
    height: float,
) -> float:
    """Scale the `factors` on ε and μ in place, and return the worst error that is left, in metres of an arm's line.

    `gaps` holds the nodes of every port and load, and `height` is the cell across the plane.
    """
    known: dict[tuple[float, ...], tuple[float, float]] = {}
    worst = 0.0
    for feed in feeds:
        cell = plane.cell_at(feed.centre)
        # Every arm must cross the rim, or the slots on its two sides would be one.
        reach = min(float(np.hypot(*(shapely.get_coordinates(arm) - feed.centre).T).max()) for arm in feed.arms)
        core, room = feed.radius / cell, min(reach / cell - 1.5, MOST_CELLS)
        error = _UNMATCHED_ERROR
        for focus, rim in _ZONES:
            if room >= core + focus + _LEAST_BEYOND_FOCUS:
                window = Window(plane, feed.centre, feed.tips[0], (core, core + focus, min(core + rim, room)), height)
                if window.kind not in known:
                    known[window.kind] = _drawn_energies(window, feed)
                ends = np.array([gaps[index] for index in feed.gaps]) - [window.rows.start, window.columns.start]
                error = _match(window, *known[window.kind], ends, *factors)
        worst = max(worst, error * cell)
    return worst


def _mode(arms: int) -> tuple[ComplexArray, ComplexArray]:
    """Return each arm's voltage, and the current round the slot on its left. It carries its two slots' difference."""
    volts = np.exp(2j * np.pi * np.arange(arms) / arms)
    return volts, np.cumsum(volts) - np.cumsum(volts).mean()


def _drawn_energies(window: Window, feed: Feed) -> tuple[float, float]:
    """Return the drawing's capacitance and inductance, in ε₀ and μ₀ times a cell."""
    drawing, (arm_volts, loops) = window.drawing([feed.inner_metal()]), _mode(len(feed.arms))
    plane, nodes = drawing.plane, drawing.nodes
    tips = feed.tips / feed.tips[0] * abs(feed.tips[0]) / window.cell

    fed, volts = plane.owners == plane.tree.nearest(shapely.Point(0, 0)), np.zeros_like(nodes)
    arm = _nearest([window.clipped(arm) for arm in feed.arms], nodes[fed])
    along_bridge = (np.abs(nodes[fed] / tips[arm]) - HUB_FRACTION) / (1 - HUB_FRACTION)
    volts[fed] = arm_volts[arm] * np.clip(along_bridge, 0, 1)

    slots = shapely.get_parts(shapely.Point(0, 0).buffer(window.radius + 0.5) - shapely.union_all(plane.conductors))
    between = 0.9 * tips * np.exp(0.5j * (np.angle(np.roll(tips, -1) / tips) % (2 * np.pi)))
    on_left = [slots[number] for number in _nearest(list(slots), between)]
    pierced, currents = _is_pierced(plane.metal), np.zeros_like(nodes)
    currents[pierced] = loops[_nearest(on_left, nodes[pierced] + (0.5 + 0.5j) * drawing.cell)]
    return window.drawn_capacitance(drawing, volts), window.drawn_inductance(drawing, currents, pierced)


def _match(
    window: Window, electric: float, magnetic: float, gaps: IntArray, permittivity: FloatArray, permeability: FloatArray
) -> float:
    """Scale the factors in place, as far as the time step allows. Return the error that is left, in cells of line."""
    on_edges, on_faces = permittivity[:, window.rows, window.columns], permeability[window.rows, window.columns]
    arm_volts, loops = _mode(len(gaps))
    # Each gap runs outwards from the one conductor that all of them touch.
    touched = window.owners[gaps[..., 0], gaps[..., 1]]
    gaps = np.where((touched[:, :1] == np.bincount(touched.ravel()).argmax())[..., None], gaps, gaps[:, ::-1])

    volts = (window.owners[..., None] == window.owners[*gaps[:, 1].T]) @ arm_volts
    on_edges[...], capacitance = window.matched_permittivity(electric, volts, on_edges)
    slots = _slots_on_left(window, gaps)
    pierced = np.asarray(slots.any(axis=-1))
    on_faces[...], inductance = window.matched_permeability(magnetic, slots @ loops, pierced, on_edges, on_faces)
    # In these units, a cell of line with impedance z holds 1 / z of capacitance and z of inductance.
    impedance = math.sqrt(magnetic / electric)
    return max(abs(capacitance) * impedance, abs(inductance) / impedance) / len(gaps)


def _slots_on_left(window: Window, gaps: IntArray) -> BoolArray:
    """Return which faces make up the slot on the left of each gap's arm, shaped (x, y, gap)."""
    closed, steps = window.metal.copy(), gaps[:, 1] - gaps[:, 0]
    closed[np.abs(steps[:, 1]), *gaps.min(axis=1).T] = True
    # Faces are the odd pixels of this picture, with the edges between them.
    picture = np.zeros(2 * np.array(window.faces.shape), dtype=np.bool_)
    picture[1::2, 1::2] = _is_pierced(window.metal) & (np.abs(window.faces) < window.radius)
    picture[1::2, ::2], picture[::2, 1::2] = ~closed
    slots = ndimage.label(picture)[0][1::2, 1::2]
    return np.asarray(slots[..., None] == slots[*((gaps.sum(axis=1) + steps[:, ::-1] * [-1, 1]) // 2).T])


def _is_pierced(metal: BoolArray) -> BoolArray:
    along_x, along_y = metal
    return np.asarray(~(along_x & np.roll(along_x, -1, 1) & along_y & np.roll(along_y, -1, 0)))


def _nearest(shapes: Sequence[BaseGeometry], places: ComplexArray) -> IntArray:
    return np.asarray(shapely.STRtree(shapes).nearest(shapely.points(places.real, places.imag)))
