"""Rotations about the z axis and upright mirrors that leave a scene as it was, so that one solve serves many ports."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely
from scipy.spatial import KDTree

from ....geometries.ndarrays import FloatArray, IntArray
from ....geometries.scene import Scene

_TOLERANCE = 1e-6  # of the scene's size


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Reversing y if `mirrored`, and then rotating by `angle`, takes port i onto port `ports[i]`.

    It lands there with its terminals exchanged where `signs[i]` is -1.
    """

    angle: float
    mirrored: bool
    ports: IntArray
    signs: FloatArray

    @classmethod
    def identity(cls, count: int) -> "Symmetry":
        return cls(0.0, False, np.arange(count), np.ones(count))


def symmetries(scene: Scene) -> list[Symmetry]:
    """Return the scene's symmetries among the eight that a Cartesian mesh can share, starting with the identity."""
    tolerance = _TOLERANCE * float(np.abs(scene.bounds()).max())
    parts = [(rows, KDTree(rows)) for rows in _samples(scene) if len(rows)]
    found = [Symmetry.identity(len(scene.ports))]
    for mirrored, quarters in list(product((False, True), range(4)))[1:]:
        angle = quarters * math.pi / 2
        cos, sin = round(math.cos(angle)), round(math.sin(angle))
        matrix = np.array([[cos, -sin], [sin, cos]], dtype=np.float64) * [1, -1 if mirrored else 1]
        images = _port_images(scene, matrix, tolerance)
        if (
            images is not None
            and all(np.max(tree.query(_moved(rows, matrix))[0]) <= tolerance for rows, tree in parts)
            and _same_sheets(scene, matrix, tolerance)
        ):
            found.append(Symmetry(angle, mirrored, *images))
    return found


def _moved(rows: FloatArray, matrix: FloatArray) -> FloatArray:
    """Apply `matrix` to the x and y with which each row begins."""
    return np.column_stack([rows[:, :2] @ matrix.T, rows[:, 2:]])


def _port_images(scene: Scene, matrix: FloatArray, tolerance: float) -> tuple[IntArray, FloatArray] | None:
    """Return the port on which each port lands and the sign with which it does, if all land on one."""
    count = len(scene.ports)
    starts = np.array([(*port.start, port.impedance, port.radius) for port in scene.ports])
    stops = np.array([(*port.stop, port.impedance, port.radius) for port in scene.ports])
    either_way = KDTree(np.block([[starts, stops], [stops, starts]]))
    distances, found = either_way.query(np.hstack([_moved(starts, matrix), _moved(stops, matrix)]))
    if np.max(distances) > tolerance:
        return None
    index = np.asarray(found, dtype=np.int64)
    return index % count, np.where(index < count, 1.0, -1.0)


def _same_sheets(scene: Scene, matrix: FloatArray, tolerance: float) -> bool:
    """Compare the metal itself, since one shape may be cut into polygons in many ways."""
    layers = [(sheet.z, sheet.conductivity, sheet.thickness) for sheet in scene.sheets]
    for layer in set(layers):
        alike = [sheet for sheet, own in zip(scene.sheets, layers, strict=True) if own == layer]
        metal = shapely.union_all([shapely.make_valid(sheet.polygon) for sheet in alike])
        image = shapely.transform(metal, lambda points: points @ matrix.T)
        if metal.symmetric_difference(image).area > tolerance * metal.length:
            return False
    return True


def _samples(scene: Scene) -> Iterator[FloatArray]:
    """Yield, for each kind of part, rows of a point and the part's properties there."""
    yield np.array(
        [
            (*point, wire.radius, math.log(wire.conductivity or 1))
            for wire in scene.wires
            for point in _with_middles(wire.points)
        ]
    )
    yield np.array([(*point, wall.bottom, wall.top) for wall in scene.walls for point in _with_middles(wall.path)])
    yield np.array(
        [
            (
                *point,
                load.resistance,
                load.inductance * 1e9,
                (load.capacitance or 0) * 1e12,
                load.parallel,
                load.reactance,
            )
            for load in scene.loads
            for point in _with_middles((load.start, load.stop))
        ]
    )
    yield np.array(
        [
            (x, y, box.low[2], box.high[2], box.permittivity, box.loss_tangent)
            for box in scene.dielectrics
            for x in (box.low[0], box.high[0])
            for y in (box.low[1], box.high[1])
        ]
    )


def _with_middles(path: Sequence[Sequence[float]]) -> FloatArray:
    points = np.array(path)
    return np.concatenate([points, (points[1:] + points[:-1]) / 2])
