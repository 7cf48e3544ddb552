"""The variables of a linear array: positions, amplitudes and rotations, and the limits on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from arraysmith.geometries.ndarrays import FloatArray
from arraysmith.pipeline.synthesis.lobes import hinge

TURN_SCALE = 3.0
"""Radians per unit of a rotation variable."""


class Lines(NamedTuple):
    """Candidate arrays, or a gradient by their parts. Each is shaped (candidate, element); `x` is in wavelengths."""

    x: FloatArray
    amplitudes: FloatArray
    rotations: FloatArray


@dataclass(frozen=True, eq=False)
class LineSpace:
    """Lengths are in wavelengths. `x` and `amplitudes` hold what is not varied, and the end elements never move.

    A row holds the inner positions, then the amplitudes, then the rotations, as far as each is varied. A symmetric
    array has variables for its left half only. With `grid`, every gap is a whole number of such steps.
    """

    x: FloatArray
    amplitudes: FloatArray
    min_spacing: float
    move: bool = True
    min_amplitude: float | None = None
    turn: Literal["none", "all", "each"] = "none"
    symmetric: bool = False
    grid: float | None = None

    @property
    def count(self) -> int:
        return len(self.x)

    @property
    def aperture(self) -> float:
        return float(self.x[-1] - self.x[0])

    @cached_property
    def _sizes(self) -> tuple[int, int, int]:
        positions = self.count // 2 - 1 if self.symmetric else self.count - 2
        amplitudes = (self.count + 1) // 2 if self.symmetric else self.count
        turns = {"none": 0, "all": 1, "each": self.count}[self.turn]
        return positions * self.move, amplitudes * (self.min_amplitude is not None), turns

    @cached_property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        right = 0.0 if self.symmetric else self.x[-1]
        lower = np.repeat([self.x[0], self.min_amplitude or 0.0, -np.pi / TURN_SCALE], self._sizes)
        return lower, np.repeat([right, 1.0, np.pi / TURN_SCALE], self._sizes)

    def expand(self, candidates: FloatArray) -> Lines:
        positions, amplitudes, turns = self._split(candidates)
        shape = (len(candidates), self.count)
        lines = Lines(np.zeros(shape) + self.x, np.zeros(shape) + self.amplitudes, np.zeros(shape))
        moved, fed = positions.shape[1], amplitudes.shape[1]
        lines.x[:, 1 : 1 + moved], lines.amplitudes[:, :fed] = positions, amplitudes
        if self.symmetric:
            lines.x[:, ::-1][:, 1 : 1 + moved], lines.amplitudes[:, ::-1][:, :fed] = -positions, amplitudes
        if self.turn != "none":
            lines.rotations[:] = turns * TURN_SCALE
        return lines

    def pack(self, lines: Lines) -> FloatArray:
        """Return the candidates that expand to `lines`."""
        moved, fed, turned = self._sizes
        parts = [lines.x[:, 1 : 1 + moved], lines.amplitudes[:, :fed], lines.rotations[:, :turned] / TURN_SCALE]
        return np.concatenate(parts, axis=1)

    def pull_back(self, gradient: Lines) -> FloatArray:
        """Return the gradient by the variables."""
        x, amplitudes, rotations = gradient
        if self.symmetric:
            x, amplitudes = x - x[:, ::-1], amplitudes + amplitudes[:, ::-1]
            if self.count % 2:
                amplitudes[:, self.count // 2] /= 2
        if self.turn == "all":
            rotations = rotations.sum(axis=1, keepdims=True)
        return self.pack(Lines(x, amplitudes, rotations * TURN_SCALE**2))

    def penalty(self, lines: Lines, gradient: Lines, stiffness: float) -> FloatArray:
        """Return the penalty for broken limits, and add its derivatives to `gradient`."""
        value, slope = hinge(self._least_gap - np.diff(lines.x, axis=1), stiffness)
        gradient.x[:, :-1] += slope
        gradient.x[:, 1:] -= slope
        if self.min_amplitude is not None:
            low, by_low = hinge(self.min_amplitude - lines.amplitudes, stiffness)
            high, by_high = hinge(lines.amplitudes - 1, stiffness)
            gradient.amplitudes[:] += by_high - by_low
            value += low + high
        return value

    def repair(self, candidates: FloatArray) -> FloatArray:
        """Sort the elements and push apart those that stand too close."""
        positions, amplitudes, turns = self._split(candidates)
        if positions.size:
            packed = self.x[0] + self._least_gap * np.arange(1, positions.shape[1] + 1)
            room = self._slack / (2 if self.symmetric else 1)
            # The slack to the left of each element must not fall from one to the next.
            slack = np.sort(positions, axis=1) - packed
            pushed_left = np.minimum.accumulate(slack[:, ::-1], axis=1)[:, ::-1]
            slack = np.clip((np.maximum.accumulate(slack, axis=1) + pushed_left) / 2, 0, room)
            if self.grid is not None:
                slack = np.minimum(np.round(slack / self.grid), np.floor(room / self.grid + 1e-9)) * self.grid
            positions = packed + slack
        half_turn = np.pi / TURN_SCALE
        turns = (turns + half_turn) % (2 * half_turn) - half_turn
        return np.concatenate([positions, np.clip(amplitudes, self.min_amplitude or 0, 1), turns], axis=1)

    def sample(self, rng: np.random.Generator, count: int) -> FloatArray:
        """Return disturbed periodic arrays, thinned towards their ends by a random amount."""
        along = np.linspace(-1, 1, self.count - 1) ** 2
        thinning, evenness = rng.random((count, 1)) ** 0.5, 2 ** rng.uniform(-1, 3, (count, 1))
        shares = rng.gamma(evenness, size=(count, self.count - 1)) * (1.01 - thinning + thinning * along)
        amplitudes = 1 - 0.6 * rng.random((count, 1)) * np.linspace(-1, 1, self.count) ** 2
        rotations = rng.uniform(-np.pi, np.pi, (count, self.count))
        return self.pack(Lines(self._from_shares(shares), amplitudes, rotations))

    def mutate(self, rng: np.random.Generator, candidates: FloatArray) -> FloatArray:
        """Move an element into another gap, deal a stretch of gaps anew, or shake a stretch of elements."""
        lines = self.expand(candidates)
        for x in lines.x if self._sizes[0] else ():
            inner = x[1 : 1 + self._sizes[0]]
            kind, length = rng.random(), min(len(inner), int(rng.integers(2, 10)))
            first = int(rng.integers(len(inner) - length + 1))
            if kind < 0.35:
                gaps = np.diff(x[: len(inner) + 2])
                into = rng.choice(len(gaps), p=gaps**3 / np.sum(gaps**3))
                inner[rng.integers(len(inner))] = x[into] + gaps[into] * rng.uniform(0.3, 0.7)
            elif kind < 0.7:
                gaps = rng.permutation(np.diff(x[first : first + length + 2]))
                inner[first : first + length] = x[first] + np.cumsum(gaps[:-1])
            else:
                inner[first : first + length] += rng.normal(0, 0.4, length) + rng.normal(0, 0.3)
        lines.rotations[:] += rng.normal(0, 0.5, lines.rotations.shape) * (rng.random((len(candidates), 1)) < 0.3)
        return self.pack(lines)

    @property
    def narrowest(self) -> FloatArray:
        """The candidate with the narrowest beam: its elements crowd at the two ends, and the inner ones are weakest."""
        shares = np.zeros((1, self.count - 1))
        shares[0, (self.count - 2) // 2] = 1
        amplitudes = np.pad(np.zeros((1, self.count - 2)), ((0, 0), (1, 1)), constant_values=1)
        return self.repair(self.pack(Lines(self._from_shares(shares), amplitudes, np.zeros((1, self.count)))))

    @cached_property
    def _least_gap(self) -> float:
        if self.grid is None:
            return self.min_spacing
        return float(np.ceil(self.min_spacing / self.grid - 1e-9) * self.grid)

    @property
    def _slack(self) -> float:
        return max(self.aperture - (self.count - 1) * self._least_gap, 0.0)

    def _from_shares(self, shares: FloatArray) -> FloatArray:
        if self.symmetric:
            half = (self.count - 1) // 2
            shares[:, ::-1][:, :half] = shares[:, :half]
        gaps = self._least_gap + self._slack * shares / shares.sum(axis=1, keepdims=True)
        return np.asarray(self.x[0] + np.pad(np.cumsum(gaps, axis=1), ((0, 0), (1, 0))))

    def _split(self, candidates: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        moved, fed, _ = self._sizes
        return candidates[:, :moved], candidates[:, moved : moved + fed], candidates[:, moved + fed :]
