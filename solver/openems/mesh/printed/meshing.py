"""Puts printed metal on the grid, moves its edges to where they are drawn, and checks what is left."""

from collections.abc import Mapping, Sequence

import numpy as np

from .....geometries.ndarrays import BoolArray, FloatArray
from .....geometries.scene import Scene
from ....trust import Check
from ..model import Grid
from ..sheets.edges import Part, SheetMesh, laid_planes
from ..sheets.plane import BARE, Plane
from ..sheets.subcell import EdgeModel, edge_factors, shifts_left
from .posts import mesh_post
from .reach import edge_response
from .sizes import Printed

_MOST_RESONANCE_SHIFT = 0.01
# In wavelengths in the board. Measured patches agree up to here, and not beyond.
_LONGEST_PROBE = 0.12
_LEAST_CELLS_ACROSS = {
    "strip_cells": (1.15, "Cells across the narrowest strip."),
    "slot_cells": (0.3, "Cells across the narrowest slot."),
    "height_cells": (0.4, "Cells, as they are across a sheet's edge, from that edge to the metal above or below."),
}
_FINER = "Use a finer accuracy, and no solver.cell_size."


def mesh_printed(printed: Printed, scene: Scene, grid: Grid) -> SheetMesh:
    """Return the edges and factors, or raise InputError if the mesh would break a conductor or short a gap."""
    laid = laid_planes(scene, grid)
    planes = {one.level: one.plane for one in laid}
    parts = [mesh_post(post, scene, grid, planes, printed.wavelength) for post in printed.posts]
    shifts = [0.0]
    for level, plane in planes.items():
        plane.verify()
        if level:  # else it lies on the infinite ground
            model, cell = _edge_model(level, planes, scene, grid)
            factors = edge_factors(plane.cover, plane.owners != BARE, plane.metal, cell, model)
            parts.append(Part.in_plane(level, *factors))
            shifts += _mean_shifts(plane, factors[0], model, scene, grid, printed.wavelength)
    checks = [_shift_check(shifts, printed), *_width_checks(printed, grid), *_probe_checks(printed)]
    return SheetMesh.of(scene, grid, laid, parts, checks)


def _cell_sizes(grid: Grid) -> FloatArray:
    """Return the length of each level edge, shaped (axis, x, y)."""
    x, y = (np.append(np.diff(lines), lines[-1] - lines[-2]) for lines in grid.lines[:2])
    return np.array(np.broadcast_arrays(x[:, None], y))


def _edge_model(level: int, planes: Mapping[int, Plane], scene: Scene, grid: Grid) -> tuple[EdgeModel, FloatArray]:
    """Return how the plane's edges act among the layers at each place, and each face's size along the outline."""
    cover, sizes, z = planes[level].cover, _cell_sizes(grid), grid.lines[2]

    def layers(chosen: BoolArray) -> tuple[FloatArray, BoolArray]:
        i, j = np.nonzero(chosen)
        metal = np.zeros((len(i), len(z)), dtype=np.bool_)
        metal[:, 0] = scene.infinite_ground
        for other in planes.keys() - {level}:
            metal[:, other] = planes[other].owners[i, j] != BARE
        return grid.permittivities(scene.dielectrics, (i[:, None], j[:, None], np.arange(len(z) - 1))), metal

    reach, gain = np.ones((2, *sizes.shape))
    for axis, edges in enumerate(cover.edges):
        if (crossed := edges.crossings > 0).any():
            dielectric, metal = layers(crossed)
            response = edge_response(sizes[axis, crossed], z, level, dielectric, metal)
            reach[axis, crossed], gain[axis, crossed] = response
    # The cell across the outline, which on oblong cells lies between their two sides.
    slopes = np.array([edges.slope + np.roll(edges.slope, -1, 1 - axis) for axis, edges in enumerate(cover.edges)])
    across = np.average(sizes, axis=0, weights=slopes + 1e-9)
    face_reach, face_gain, permittivity = np.ones((3, *across.shape))
    if (cut := cover.perimeter > 0).any():
        dielectric, metal = layers(cut)
        face_reach[cut], face_gain[cut] = edge_response(across[cut], z, level, np.ones_like(dielectric), metal)
        beside = slice(level - 1, level + 1)
        permittivity[cut] = np.average(dielectric[:, beside], axis=1, weights=np.diff(z)[beside])
    return EdgeModel(reach, gain, face_reach, face_gain, permittivity), sizes.prod(axis=0) / across


def _mean_shifts(
    plane: Plane, factors: FloatArray, model: EdgeModel, scene: Scene, grid: Grid, wavelength: float
) -> list[float]:
    """Return how far each conductor's meshed outline lies outside the drawn one, on average, in metres.

    An outline shorter than a wavelength resonates above the band, and counts for less. A ground's rim is left out
    where it is the board's too: it has a line of its own there, and little field.
    """
    sizes, shifts = _cell_sizes(grid), shifts_left(plane.cover, plane.owners != BARE, plane.metal, factors, model)
    owners = np.array([np.maximum(plane.owners, np.roll(plane.owners, -1, axis)) for axis in (0, 1)])
    counted = (owners != BARE) & np.array([edges.crossings > 0 for edges in plane.cover.edges])
    for box in scene.dielectrics:
        for axis, lines in enumerate(grid.lines[:2]):
            low, high = (np.abs(lines - corner[axis]).argmin() for corner in (box.low, box.high))
            counted[axis].swapaxes(0, axis)[[low - 1, high]] = False
    slopes = np.array([edges.slope / np.maximum(edges.crossings, 1) for edges in plane.cover.edges])
    lengths = np.bincount(owners[counted], (slopes * sizes[::-1])[counted])
    areas = np.bincount(owners[counted], (slopes**2 * shifts * sizes.prod(axis=0))[counted])
    return list(areas / np.maximum(lengths, wavelength))


def _shift_check(shifts: Sequence[float], printed: Printed) -> Check:
    """A wave on the lattice is slow by (kΔ)² / 24, and a half-wave resonator has two ends."""
    dispersion = (2 * np.pi * printed.largest / printed.wavelength) ** 2 / 24
    return Check.at_most(
        "resonance_shift",
        4 * np.abs(shifts) / printed.wavelength + dispersion,
        _MOST_RESONANCE_SHIFT,
        "",
        "The shift of a half-wave resonance at the top of the band, from misplaced edges and the mesh's dispersion.",
        _FINER,
    )


def _probe_checks(printed: Printed) -> list[Check]:
    lengths = [(post.top - post.bottom) / printed.wavelength for post in printed.posts if post.is_probe]
    meaning = "The longest probe, in wavelengths in the board at the top of the band."
    remedy = "The connector can then move a resonance by 5 to 10%. Use a thinner board, or lower band.stop."
    return [Check.at_most("probe_length", lengths, _LONGEST_PROBE, "", meaning, remedy)] if lengths else []


def _width_checks(printed: Printed, grid: Grid) -> list[Check]:
    counts = []
    for sides in printed.planes:
        middles = (sides.starts + sides.stops) / 2
        cells = [
            np.diff(lines)[np.searchsorted(lines, middles[:, axis]) - 1] for axis, lines in enumerate(grid.lines[:2])
        ]
        counts.append(sides.widths / np.linalg.norm(np.transpose(cells) * sides.outward, axis=1, keepdims=True))
    return [
        Check.at_least(name, fewest, limit, "cells", meaning, _FINER)
        for fewest, (name, (limit, meaning)) in zip(
            np.vstack(counts).min(axis=0), _LEAST_CELLS_ACROSS.items(), strict=True
        )
        if np.isfinite(fewest)
    ]
