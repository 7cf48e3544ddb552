"""Point sources on an element's own metal, which stand for whatever currents flow there."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ....geometries.ndarrays import ComplexArray, FloatArray, IntArray
from ....geometries.scene import Dielectric, Scene, Sheet
from ....solver.farfield import FREE_SPACE_IMPEDANCE

_MIRROR = np.array([1.0, 1.0, -1.0])
_FEWEST_ON_A_WIRE = 8

_Part = tuple[FloatArray, FloatArray]


@dataclass(frozen=True, eq=False)
class Sources:
    """Hertzian dipoles: `points` and `moments` are shaped (source, 3). With `infinite_ground`, each has an image."""

    points: FloatArray
    moments: FloatArray
    infinite_ground: bool

    @classmethod
    def covering(cls, scene: Scene, step: float) -> "Sources":
        """Return sources about `step` apart on every part of the scene, along each way that current can flow there."""
        points, moments = zip(*_parts(scene, step), strict=True)
        return cls(np.concatenate(points), np.concatenate(moments), scene.infinite_ground)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def reach(self) -> float:
        """The greatest distance from the z axis."""
        return float(np.hypot(*self.points[:, :2].T).max())

    @property
    def height(self) -> float:
        """The greatest distance from the plane z = 0."""
        return float(np.abs(self.points[:, 2]).max())

    def chosen(self, indices: IntArray) -> "Sources":
        return replace(self, points=self.points[indices], moments=self.moments[indices])

    def turned(self, angles: FloatArray) -> "Sources":
        """Return a copy turned about z by each angle, one after another."""
        cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]

        def turn(vectors: FloatArray) -> FloatArray:
            x, y, z = vectors.T
            return np.stack([cos * x - sin * y, sin * x + cos * y, z + 0 * cos], axis=-1).reshape(-1, 3)

        return replace(self, points=turn(self.points), moments=turn(self.moments))

    def shifted(self, shift: ArrayLike) -> "Sources":
        return replace(self, points=self.points + np.asarray(shift, dtype=np.float64))

    def far_field(self, wavenumber: float, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        """Return r·E = -jkη/4π · p⊥ · e^{jk·r} of each source and its image, shaped (2, direction, source)."""
        sin_theta, cos_theta, sin_phi, cos_phi = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
        outward = np.stack([sin_theta * cos_phi, sin_theta * sin_phi, cos_theta], axis=-1)
        across = np.array([[cos_theta * cos_phi, cos_theta * sin_phi, -sin_theta], [-sin_phi, cos_phi, 0 * phi]])
        field = sum(
            (across.transpose(0, 2, 1) @ moments.T) * np.exp(1j * wavenumber * (outward @ points.T))
            for points, moments in self._with_image()
        )
        return np.asarray(-1j * wavenumber * FREE_SPACE_IMPEDANCE / (4 * math.pi) * field)

    def mutual_impedance(self, other: "Sources", wavenumber: float) -> ComplexArray:
        """Return Z = -p·E, the reaction of each source here with the exact field of each in `other`."""
        impedance = np.zeros((len(self), len(other)), dtype=np.complex128)
        for points, moments in other._with_image():
            apart = self.points[:, None] - points
            distance = np.sqrt(np.einsum("ijc,ijc->ij", apart, apart))
            inverse = 1 / (wavenumber * distance)
            along = np.einsum("ijc,ic->ij", apart, self.moments) * np.einsum("ijc,jc->ij", apart, moments) / distance**2
            parallel = self.moments @ moments.T
            dyadic = parallel - along - (parallel - 3 * along) * (inverse**2 + 1j * inverse)
            impedance += dyadic * inverse * np.exp(-1j * wavenumber * distance)
        return np.asarray(1j * wavenumber**2 * FREE_SPACE_IMPEDANCE / (4 * math.pi) * impedance)

    def _with_image(self) -> list[_Part]:
        image = [(self.points * _MIRROR, -self.moments * _MIRROR)] if self.infinite_ground else []
        return [(self.points, self.moments), *image]


def _parts(scene: Scene, step: float) -> Iterator[_Part]:
    for wire in scene.wires:
        yield _along(np.array(wire.points), step, _FEWEST_ON_A_WIRE)
    for sheet in scene.sheets:
        yield _in_directions(_on_sheet(sheet, step), step * np.eye(3)[:2])
    for wall in scene.walls:
        for height in _middles(wall.bottom, wall.top, step):
            points, moments = _along(np.array([(x, y, height) for x, y in wall.path]), step, 1)
            yield points, moments
            yield _in_directions(points, step * np.eye(3)[2:])
    for box in scene.dielectrics:
        yield _in_directions(_in_box(box, step), step * np.eye(3))


def _along(path: FloatArray, step: float, fewest: int) -> _Part:
    """Return the centres and the chords of equal pieces of a polyline."""
    travelled = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    stops = np.linspace(0, travelled[-1], 2 * max(math.ceil(travelled[-1] / step), fewest) + 1)
    nodes = np.column_stack([np.interp(stops, travelled, coordinate) for coordinate in path.T])
    return (nodes[:-1:2] + 2 * nodes[1::2] + nodes[2::2]) / 4, nodes[2::2] - nodes[:-1:2]


def _on_sheet(sheet: Sheet, step: float) -> FloatArray:
    """Return points inside the sheet and round its edge, where a narrow strip has all of them."""
    polygon = sheet.polygon
    left, bottom, right, top = polygon.bounds
    x, y = (grid.ravel() for grid in np.meshgrid(_middles(left, right, step), _middles(bottom, top, step)))
    inside = np.column_stack([x, y, np.full_like(x, sheet.z)])[shapely.contains_xy(polygon, x, y)]
    edge, _ = _along(np.array([(*corner, sheet.z) for corner in (*sheet.outline, sheet.outline[0])]), step, 4)
    return np.concatenate([inside, edge])


def _in_box(box: Dielectric, step: float) -> FloatArray:
    axes = [_middles(low, high, step) for low, high in zip(box.low, box.high, strict=True)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)


def _middles(low: float, high: float, step: float) -> FloatArray:
    count = max(math.ceil((high - low) / step), 1)
    return np.asarray(low + (np.arange(count) + 0.5) * (high - low) / count, dtype=np.float64)


def _in_directions(points: FloatArray, moments: FloatArray) -> _Part:
    return np.repeat(points, len(moments), axis=0), np.tile(moments, (len(points), 1))
