"""Conductor loss as a surface impedance on the triangles."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import diags_array

from ...geometries.ndarrays import ComplexArray, FloatArray
from ...geometries.scene import Sheet, Wire
from ..conductors import Foil, sheet_impedance, wire_impedance
from ..crowding import band_resistance, chords
from .blocks import Block
from .kernels import Matrix
from .metal import STRIP_RADII, FlatMetal
from .plane import cross

# A ground under a strip loses as a band that is this many heights wider (R. E. Collin, Foundations for Microwave
# Engineering, 2nd edition, section 3.12).
_GROUND_SPREAD = 5.8


@dataclass(frozen=True, eq=False)
class MetalLoss:
    """`term` times `ohms` is what the metal adds to the impedances between a mesh's functions."""

    term: Matrix
    part: Wire | Sheet

    @classmethod
    def of(
        cls, metal: FlatMetal, block: Block, corners: FloatArray, sources: tuple[Matrix, ...], highest: float
    ) -> "MetalLoss | None":
        """The current crowds to a sheet's rim as it does at the frequency `highest`."""
        if metal.lossy is None:
            return None
        sides = np.roll(corners, 1, axis=1) - corners
        areas = np.abs(cross(sides[:, 0], sides[:, 1])) / 2
        from_rim = shapely.distance(block.surroundings.boundary, shapely.points(corners.reshape(-1, 2))).reshape(-1, 3)
        if isinstance(metal.lossy, Wire):
            factors = _evening(from_rim / (STRIP_RADII * metal.lossy.radius))
        else:
            factors = _crowding(metal, metal.lossy, block, corners.mean(axis=1), from_rim, highest)
        # On a triangle the current is its mean, plus its outflow spreading from the centroid.
        weights = [factors / areas] * 2 + [factors * np.sum(sides**2, axis=(1, 2)) / (144 * areas)]
        term = sum(part.T @ diags_array(weight) @ part for part, weight in zip(sources, weights, strict=True))
        return cls(term, metal.lossy)

    def ohms(self, frequency: float) -> complex:
        """Return those of a square."""
        part = self.part
        assert part.conductivity is not None
        if isinstance(part, Wire):
            return complex(wire_impedance(part.radius, part.conductivity, frequency)) * STRIP_RADII * part.radius
        return complex(sheet_impedance(part.conductivity, part.thickness, frequency))

    def resistances(self, currents: ComplexArray, frequency: float) -> ComplexArray:
        """Return the matrix whose quadratic form is twice the watts of any mixture of the columns."""
        return np.asarray(self.ohms(frequency).real * currents.conj().T @ (self.term @ currents))


def _evening(from_rim: FloatArray) -> FloatArray:
    """Return the mean current of a lone strip over that in each triangle, for a loss that does not crowd: a wire's.

    `from_rim` holds each corner's distance, in widths.
    """
    near, far = np.minimum(from_rim.min(axis=1), 0.49), np.minimum(from_rim.max(axis=1), 0.5)
    far = np.where(far < near + 0.01, 0.5, far)
    return np.asarray(np.pi * (far - near) / (np.arccos(1 - 2 * far) - np.arccos(1 - 2 * near)))


def _crowding(
    metal: FlatMetal, sheet: Sheet, block: Block, centroids: FloatArray, from_rim: FloatArray, frequency: float
) -> FloatArray:
    """Return each triangle's loss over that of an even current on both sides. A ground's loss is counted in."""
    foil, height = Foil.of(sheet.conductivity, sheet.thickness, frequency), metal.layers.ground_depth or np.inf
    _, _, widths = chords(block.surroundings, centroids, np.full(len(centroids), block.metal.length))
    at_rim = from_rim < 10 * block.tolerance
    # A triangle on the rim carries the current of the band out to its inner corners, or else to the strip's middle.
    depths = np.where(at_rim.all(axis=1), widths, np.sum(from_rim, axis=1) / np.maximum(np.sum(~at_rim, axis=1), 1))
    depths = np.minimum(depths, widths / 2)
    uncrowded = foil._replace(stopping_distance=np.where(at_rim.any(axis=1), foil.stopping_distance, depths))
    squares = depths * band_resistance(depths, widths, np.full(len(depths), height), uncrowded)
    if metal.ground_conductivity:
        ground = Foil.of(metal.ground_conductivity, 1.0, frequency).each_side
        # The ground's current does not crowd with the strip's, which is partly even when the ground is near.
        even = np.pi * widths / (16 * height)
        crowded = (1 / _evening(from_rim / widths[:, None]) + even) / (1 + even)
        squares += ground * widths / (widths + _GROUND_SPREAD * height) / crowded
    return np.asarray(squares / (foil.shared + foil.each_side / 2))
