"""The pattern and the sidelobe level of a sparse planar array, beside the package phased-array-modeling.

python benchmarks/planar_patterns.py [ELEMENTS]
"""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import phased_array
from scipy.constants import c as LIGHT_SPEED
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from arraysmith.geometries.apertures import Aperture
from arraysmith.geometries.layout import Layout
from arraysmith.geometries.ndarrays import FloatArray
from arraysmith.pipeline.arrays.feeds.design import Design
from arraysmith.pipeline.arrays.models.product import PatternProduct
from arraysmith.pipeline.arrays.patterns.analytic import cosq_element
from arraysmith.pipeline.arrays.patterns.directions import Direction

Result = TypeVar("Result")

ACCURACY_DB = 0.05
SCANS = [Direction(math.radians(theta), math.radians(phi)) for theta, phi in ((10, 17), (22, 131), (31, 253))]
DIRECTIONS_AT_ONCE = 100  # The package holds every phase at once, and is quickest on small blocks.


class Beam:
    """Cos θ elements on a shaken lattice of 0.7 λ, steered to `scan`. The wavelength is one metre."""

    def __init__(self, count: int, scan: Direction) -> None:
        diameter = 0.7 * math.sqrt(2 * math.sqrt(3) * count / math.pi)
        lattice = Aperture(diameter, diameter, round=True).widest_lattice(count)[1]
        shake = np.random.default_rng(0).uniform(-0.3, 0.3, (count, 2))
        layout = Layout.at(np.column_stack([lattice.real, lattice.imag]) + shake)
        element = cosq_element(np.array([LIGHT_SPEED]), 1)
        self.model = PatternProduct(replace(Design.of(layout), element={1: element}))
        self.feed = self.model.design.feed(scan)
        self.scan, self.diameter, self.field = scan, diameter, self.model.field(self.feed)

    def theirs(self, theta: FloatArray, phi: FloatArray) -> FloatArray:
        """Return the package's field strength. Its exponent is that of the power."""
        x, y, _ = self.field.layout.positions.T
        weights = phased_array.steering_vector(2 * math.pi, x, y, *np.degrees(self.scan))
        blocks = (np.array_split(part.ravel(), math.ceil(theta.size / DIRECTIONS_AT_ONCE)) for part in (theta, phi))
        patterns = [
            phased_array.total_pattern(t, p, x, y, weights, 2 * math.pi, phased_array.element_pattern, cos_exp_theta=2)
            for t, p in zip(*blocks, strict=True)
        ]
        return np.abs(np.concatenate(patterns)).reshape(theta.shape)

    def their_sidelobe(self, theta: FloatArray, phi: FloatArray) -> float:
        """Return the level in dB on a grid. The package has no search, so the first null is given it."""
        strength, aim = self.theirs(theta, phi), math.sin(self.scan.theta) * np.exp(1j * self.scan.phi)
        outside = strength * (np.abs(np.sin(theta) * np.exp(1j * phi) - aim) > 1.22 / self.diameter)
        return 20 * math.log10(outside.max() / strength.max())

    def polished_level(self, sidelobe: Direction) -> float:
        """Return the package's own level with the beam and this sidelobe each climbed to its very top."""

        def loss(point: FloatArray) -> float:
            return -math.log10(self.theirs(point[:1], point[1:])[0])

        tops = [
            minimize(loss, start, method="Nelder-Mead", options={"initial_simplex": start + 1e-3 * np.eye(3, 2)}).fun
            for start in np.array([self.scan, sidelobe])
        ]
        return float(20 * (tops[0] - tops[1]))


def grid(step: float) -> list[FloatArray]:
    """Return theta and phi over the upper half-space, for a step in degrees."""
    return list(np.radians(np.meshgrid(np.arange(0, 90 + step / 2, step), np.arange(0, 360, step), indexing="ij")))


def timed(work: Callable[..., Result], *arguments: object) -> tuple[Result, float]:
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def compare_patterns(beam: Beam) -> None:
    theta, phi = grid(0.5)
    theirs, their_seconds = timed(beam.theirs, theta, phi)
    field, seconds = timed(beam.field.field, theta, phi)
    ours = np.linalg.norm(field[0], axis=0)
    difference = np.abs(ours / ours.max() - theirs / theirs.max()).max()
    print(
        f"| The pattern in {theta.size:,} directions | {their_seconds:.2f} s | {seconds:.3f} s | "
        f"{their_seconds / seconds:.0f} | {difference:.0e} of the peak |"
    )


def compare_sidelobes(beams: list[Beam]) -> None:
    found, seconds = timed(lambda: [beam.model.beam(beam.feed).lobes(0) for beam in beams])
    truths = [beam.polished_level(one.sidelobe) for beam, one in zip(beams, found, strict=True)]
    ours = max(abs(one.sidelobe_db - truth) for one, truth in zip(found, truths, strict=True))
    for step in (1, 0.7, 0.5, 0.35, 0.25):
        sampled, their_seconds = timed(lambda step: [beam.their_sidelobe(*grid(step)) for beam in beams], step)
        error = np.abs(np.subtract(sampled, truths)).max()
        if error <= ACCURACY_DB:
            break
    print(
        f"| The sidelobe level, the peer's at steps of {step}° | {their_seconds / len(beams):.2f} s | "
        f"{seconds / len(beams):.2f} s | {their_seconds / seconds:.0f} | Ours {ours:.4f} dB off, its {error:.3f} |"
    )


def main(elements: str = "1000") -> None:
    print(f"| {int(elements):,} elements | phased-array-modeling | Ours | Ratio | Agreement |\n" + "| --- " * 5 + "|")
    with threadpool_limits(1):
        compare_patterns(Beam(int(elements), Direction(0.4, 0.3)))
        compare_sidelobes([Beam(int(elements), scan) for scan in SCANS])


if __name__ == "__main__":
    main(*sys.argv[1:])
