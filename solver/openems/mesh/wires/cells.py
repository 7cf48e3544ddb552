"""The cells that each conductor needs."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from .....geometries.ndarrays import BoolArray, FloatArray
from ....wire_paths import Conductor, WirePath
from ..resolution import LEAST_CELL_IN_WIRE_RADII, LEAST_CELLS_BETWEEN_WIRES, THIN_WIRE_CELL_IN_RADII, Resolution

_REFINEMENT = 0.8
# Against a bend's radius, these many times a part's length need as many cells. One edge can join two junctions.
_STUB, _BRIDGE = 2.0, 6.0


def own_cells(conductors: Sequence[Conductor], wavelength: float, resolution: Resolution) -> FloatArray:
    """Return the cell that resolves each conductor's own shape."""
    known: dict[tuple[float, ...], float] = {}
    cells = []
    for conductor in conductors:
        # The elements of an array are copies, and must get the very same cell.
        sizes = np.round(np.array([conductor.length, smallest_feature(conductor)]) / wavelength, 7)
        kind = (*conductor.radii, *sizes, *(len(wire.gaps) for wire in conductor.branches))
        if kind not in known:
            known[kind] = _cell_size(conductor, wavelength, resolution)
        cells.append(known[kind])
    return np.array(cells)


def limited(conductors: Sequence[Conductor], cells: FloatArray, limits: FloatArray) -> FloatArray:
    """Return `cells` within `limits`, shaped (conductor, axis), as far as they still enclose the wires."""
    least = LEAST_CELL_IN_WIRE_RADII * np.array([[conductor.radii.max()] for conductor in conductors])
    return np.asarray(np.minimum(cells, np.maximum(limits, least)))


def refined(conductors: Sequence[Conductor], cells: FloatArray, axes: BoolArray) -> FloatArray:
    """Return `cells` one step finer along `axes`. Those across a wire follow, or its tips hold too much charge."""
    finer = np.where(axes, _REFINEMENT * cells, cells)
    travel = [
        sum(np.abs(np.diff(wire.path.points, axis=0)).sum(axis=0) for wire in conductor.branches)
        for conductor in conductors
    ]
    along = np.average(finer, axis=1, weights=np.array(travel), keepdims=True)
    return limited(conductors, cells, np.minimum(finer, along / _REFINEMENT))


def smallest_feature(conductor: Conductor) -> float:
    """Return the radius of the bend that needs as fine a cell as the conductor's smallest part does."""
    parts = (size for wire in conductor.branches for size in _features(wire, conductor.ports))
    return min(conductor.bend_radius, conductor.length / 2, *parts)


def _features(wire: WirePath, ports: Sequence[int]) -> Iterator[float]:
    points, tips = wire.path.points, wire.sides("tip")
    if tips:
        yield _STUB * wire.path.length
    elif wire.ends[0] == wire.ends[1]:
        yield float(np.linalg.norm(points - points[0], axis=1).max()) / 2
    else:
        yield _BRIDGE * float(np.abs(points[-1] - points[0]).max())
    # All of a port's current charges the wire between it and a tip.
    yield from (_STUB * abs(middle - wire.path.arcs[side]) for middle in _port_middles(wire, ports) for side in tips)


def _port_middles(wire: WirePath, ports: Sequence[int]) -> list[float]:
    return sorted(sum(span) / 2 for index, span in wire.gaps.items() if index in ports)


def _cell_size(conductor: Conductor, wavelength: float, resolution: Resolution) -> float:
    """Return the cell that resolves the wavelength, the conductor's parts, and the gap between its turns."""
    in_bends, thinnest = conductor.bend_radius / resolution.cells_per_bend_radius, float(conductor.radii.min())
    if THIN_WIRE_CELL_IN_RADII * thinnest < in_bends < wavelength:
        # A bend's error grows as the cell squared, times the correction, which goes as ln(cell / radius).
        in_bends *= math.sqrt(math.log(THIN_WIRE_CELL_IN_RADII) / math.log(in_bends / thinnest))
    in_parts = smallest_feature(conductor) / resolution.cells_per_bend_radius
    # Each port needs an edge of its own.
    between_ports = [np.diff(_port_middles(wire, conductor.ports)) for wire in conductor.branches]
    cell = min(wavelength / resolution.wire_cells, in_bends, in_parts, *np.concatenate(between_ports))
    cell = max(cell, LEAST_CELL_IN_WIRE_RADII * float(conductor.radii.max()))
    curved = (wire for wire in conductor.branches if math.isfinite(wire.path.bend_radius()))
    return min([cell, *(_gap_between_turns(wire, cell) / LEAST_CELLS_BETWEEN_WIRES for wire in curved)])


def _gap_between_turns(wire: WirePath, cell: float) -> float:
    """Return the least distance between parts of the wire that are far apart along it, if it is a few cells."""
    path, reach = wire.path, LEAST_CELLS_BETWEEN_WIRES * cell
    arcs = np.linspace(0, path.length, math.ceil(4 * path.length / cell) + 1)
    points = path.at(arcs)
    first, second = KDTree(points).query_pairs(reach, output_type="ndarray").T
    along = np.abs(arcs[first] - arcs[second])
    apart = (np.minimum(along, path.length - along) if wire.ends[0] == wire.ends[1] else along) > 2 * reach
    return float(np.linalg.norm(points[first[apart]] - points[second[apart]], axis=1).min(initial=math.inf))
