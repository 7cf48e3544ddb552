"""The sidelobe level of a planar array of one polarisation or two, under any weighting of its array factor."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from arraysmith.geometries.ndarrays import ComplexArray, FloatArray
from arraysmith.pipeline.synthesis.lobes import decibels, hinge, soft_peak, with_excess
from arraysmith.pipeline.synthesis.plane_factor import Arrays, GridFactor, PointFactor
from arraysmith.pipeline.synthesis.plane_lobes import PlaneLobes
from arraysmith.pipeline.synthesis.problem import Space
from arraysmith.pipeline.synthesis.weighting import Weighting

_SAMPLES_AT_ONCE = 400_000
_BLUNT = 4
_BEAM_MARGIN = 1e-3


class Placed(NamedTuple):
    """`places` (x + jy in metres) and `weights` are shaped (candidate, polarisation, element).

    `pull_back` turns a gradient by the places into one by the variables.
    """

    places: ComplexArray
    weights: FloatArray
    pull_back: Callable[[ComplexArray], FloatArray]


class PlaneSpace(Space, Protocol):
    @property
    def extent(self) -> tuple[float, float]:
        """The greatest width and height of any candidate, in metres."""

    def place(self, candidates: FloatArray) -> Placed: ...

    def penalty(self, candidates: FloatArray, stiffness: float) -> tuple[FloatArray, FloatArray]:
        """Return the penalty for broken limits, and its gradient."""


@dataclass(frozen=True, eq=False)
class BeamLimit:
    """The beam is narrow enough if the normalised |AF|² at each `t` is at most its `level`."""

    t: ComplexArray
    level: FloatArray


class PlaneProblem:
    """Costs are the level of the worse polarisation in dB or, with `product`, minus the geometric mean of both.

    The latter ranks designs as the ring thesis's cost, -(RH dB × LH dB), does.
    """

    def __init__(
        self, space: PlaneSpace, weighting: Weighting, product: bool = False, beam: BeamLimit | None = None
    ) -> None:
        self._space, self._product, self._beam = space, product, beam
        self._peaks = int(np.clip(1.5 * len(space.bounds[0]), 40, 800))
        self._quick = PlaneLobes(weighting, space.extent, self._peaks, exact=False)
        self._exact = PlaneLobes(weighting, space.extent, 3 * self._peaks, exact=True)
        self._shape = space.place(space.repair(space.bounds[1][None])).places.shape[1:]

    @property
    def space(self) -> PlaneSpace:
        return self._space

    @property
    def work(self) -> float:
        (hands, count), points = self._shape, 2 * self._peaks + self._quick.points
        return float(
            200 + hands * (self._quick.samples * (0.01 + 2e-4 * count) + 0.008 * points * count) + 5e-3 * self._peaks**2
        )

    def cost(self, candidates: FloatArray, exact: bool = False) -> FloatArray:
        placed = self.space.place(candidates)
        levels, excess = [], []
        for arrays in self._blocks(placed):
            factor, weight = self._exact.highest(arrays) if exact else self._quick.located(arrays)
            levels.append(decibels((factor.power * weight).max(axis=1)))
            excess.append(self._beam_excess(arrays)[1].max(axis=1, initial=0))
        level, _ = self._combined(np.concatenate(levels).reshape(len(candidates), -1), math.inf)
        return with_excess(level, np.concatenate(excess).reshape(len(candidates), -1).max(axis=1), exact)

    def smooth_cost(self, candidates: FloatArray, sharpness: float) -> tuple[FloatArray, FloatArray]:
        placed = self.space.place(candidates)
        parts = [self._smooth(arrays, sharpness) for arrays in self._blocks(placed)]
        shape = placed.places.shape
        levels, by_level, too_wide, by_width = (np.concatenate(part) for part in zip(*parts, strict=True))
        value, shares = self._combined(levels.reshape(shape[:2]), sharpness)
        gradient = placed.pull_back(shares[..., None] * by_level.reshape(shape) + by_width.reshape(shape))
        penalty, by_penalty = self.space.penalty(candidates, 30 * sharpness)
        return value + too_wide.reshape(shape[:2]).sum(axis=1) + penalty, gradient + by_penalty

    def _smooth(self, arrays: Arrays, sharpness: float) -> tuple[FloatArray, ComplexArray, FloatArray, ComplexArray]:
        factor: GridFactor | PointFactor
        factor, weight = self._quick.sampled(arrays) if sharpness <= _BLUNT else self._quick.located(arrays)
        level, slope = soft_peak(factor.power * weight, sharpness)
        by_level = factor.pull_back(slope * weight)
        edges, excess = self._beam_excess(arrays)
        penalty, by_excess = hinge(excess + _BEAM_MARGIN, 30 * sharpness + 300)
        return level, by_level, penalty, edges.pull_back(by_excess)

    def _combined(self, levels: FloatArray, sharpness: float) -> tuple[FloatArray, FloatArray]:
        """Return the cost of each row of levels, and its derivative by each."""
        if self._product and sharpness > _BLUNT:
            below = np.minimum(levels, -0.01)
            mean = -np.exp(np.log(-below).mean(axis=1))
            return mean, mean[:, None] / below / levels.shape[1]
        if math.isinf(sharpness):
            return levels.max(axis=1), levels
        power = (10 ** (levels / 10)).astype(np.float32)
        value, slope = soft_peak(power, sharpness)
        return value, np.asarray(slope * power * math.log(10) / 10, dtype=np.float64)

    def _blocks(self, placed: Placed) -> Iterator[Arrays]:
        count = placed.places.shape[-1]
        places, weights = placed.places.reshape(-1, count), placed.weights.reshape(-1, count)
        weights = weights / weights.sum(axis=1, keepdims=True)
        step = max(1, _SAMPLES_AT_ONCE // (self._quick.samples + places.shape[1] * self._quick.points // 2))
        for start in range(0, len(places), step):
            yield Arrays(places[start : start + step], weights[start : start + step])

    def _beam_excess(self, arrays: Arrays) -> tuple[PointFactor, FloatArray]:
        beam = self._beam or BeamLimit(np.zeros(0, dtype=np.complex128), np.zeros(0))
        factor = arrays.at(np.broadcast_to(beam.t, (len(arrays.weights), len(beam.t))))
        return factor, factor.power - beam.level
