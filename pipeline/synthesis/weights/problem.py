"""One set of weights for one beam: the model as matrices, and a survey of where given weights stand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....geometries.ndarrays import BoolArray, ComplexArray, FloatArray
from ....geometries.quantities import Polarisation
from ...arrays.beams.beam import Beam
from ...arrays.beams.goal import BeamGoal, Reading, aperture_of
from ...arrays.beams.zones import Aperture
from ...arrays.feeds.design import Feed
from ...arrays.models.coupled import CoupledModel
from ...arrays.models.model import Superposable
from ...arrays.patterns.directions import unit_vectors
from ...arrays.patterns.gain import decibels
from ...arrays.patterns.polarisation import co_polar
from .hardware import Beamformer

REFLECTION = "max_active_reflection"
_LOBES_BELOW_LIMIT_DB = 6.0


@dataclass(frozen=True, eq=False)
class Survey:
    """Weights of the driven elements, their beam, and its readings by frequency number and key.

    `reflection` is |Γ|, shaped (frequency, port). `levels` and `limits` are the worst of each key, in dB.
    `gain_db` is the least wanted field for the power spent, on a scale of its own.
    """

    weights: ComplexArray
    beam: Beam
    readings: dict[tuple[int, str], Reading]
    reflection: FloatArray
    wanted: ComplexArray
    levels: dict[str, float]
    limits: dict[str, float]
    gain_db: float

    @property
    def excesses(self) -> dict[str, float]:
        """By how many dB each limit that is missed is so."""
        return {name: excess for name, limit in self.limits.items() if (excess := self.levels[name] - limit) > 0}


@dataclass(frozen=True, eq=False)
class Problem:
    """`feed` gives the delays. The set serves the pattern frequencies of these `indices`, and those of the
    `network`'s that are `served`. Without a `polarisation`, the one that the array best radiates at the scan is wanted.
    """

    model: Superposable
    goal: BeamGoal
    feed: Feed
    indices: Sequence[int]
    beamformer: Beamformer
    polarisation: Polarisation | None = None
    network: CoupledModel | None = None
    served: Sequence[int] = ()
    max_active_reflection: float | None = None

    @cached_property
    def driven(self) -> BoolArray:
        return self.model.design.driven(self.feed.mode)

    def aperture(self, index: int) -> Aperture:
        return aperture_of(self.model.design, self.feed.mode, float(self.model.design.frequencies[index]))

    def for_all_elements(self, weights: ComplexArray) -> ComplexArray:
        whole = np.zeros(len(self.driven), dtype=np.complex128)
        whole[self.driven] = weights
        return whole

    def fields(self, index: int, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        """Return the field of a unit weight on each element, shaped (direction, 2, element)."""
        responses = self.model.responses(self.feed.mode, theta, phi)[index]
        return np.asarray(responses.T * self._delays(float(self.model.design.frequencies[index])))

    def co_polar_fields(self, index: int, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        """Return the wanted part of `fields`, shaped (direction, 1, element)."""
        return np.asarray(self.wanted_polarisation(index, theta, phi).T[:, None] @ self.fields(index, theta, phi))

    def wanted_polarisation(self, index: int, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        if self.polarisation is not None:
            return co_polar(self.polarisation, phi)
        fields = self.fields(index, theta, phi)
        return np.asarray(np.linalg.eigh(fields @ fields.conj().mT)[1][:, :, -1].conj().T)

    def ports(self, index: int) -> tuple[ComplexArray, ComplexArray]:
        """Return a unit weight's incident and reflected waves, as (port, element), at a frequency of the network."""
        assert self.network is not None
        array, each = self.network.array, np.eye(len(self.driven), dtype=np.complex128)[self.driven, None]
        driven = replace(self.network, array=replace(array, s=array.s[[index]])).driven(each, self.feed.mode)
        delays = self._delays(float(array.frequencies[index]))
        return driven.incident[:, 0].T * delays, driven.reflected[:, 0].T * delays

    @cached_property
    def power(self) -> ComplexArray:
        """P such that wᴴ·P·w is the incident power: a unit matrix, unless the sources are ideal voltages."""
        if not isinstance(self.model, CoupledModel) or self.model.drive == "incident":
            return np.eye(self.driven.sum(), dtype=np.complex128)
        waves = [self.ports(index)[0] for index in self.model.array.pattern_indices[list(self.indices)].tolist()]
        return np.asarray(np.mean([one.conj().T @ one for one in waves], axis=0))

    def survey(self, weights: ComplexArray) -> Survey:
        feed, goal = replace(self.feed, weights=self.for_all_elements(weights)), self.goal
        floor = (
            math.inf
            if goal.max_sidelobe_level is None
            else 10 ** ((goal.max_sidelobe_level - _LOBES_BELOW_LIMIT_DB) / 10)
        )
        beam = replace(self.model.beam(feed), lobe_floor=floor)
        readings = {(index, name): one for index in self.indices for name, one in goal.readings(beam, index).items()}
        limits = {name: one.limit_db for (_, name), one in readings.items()}
        levels = {name: max(readings[index, name].level_db for index in self.indices) for name in limits}
        reflection = np.zeros((0, 0))
        if self.network is not None and self.max_active_reflection is not None:
            reflection = np.nan_to_num(np.abs(self.network.fed(feed).reflection[0, list(self.served)]))
            levels[REFLECTION], limits[REFLECTION] = float(decibels(reflection.max() ** 2)), self.max_active_reflection
        lows = [(index, one.lows) for (index, name), one in readings.items() if name in ("pointing", "ripple")]
        wanted = np.concatenate(
            [self.co_polar_fields(index, at.theta, at.phi) / np.sqrt(at.scale)[:, None, None] for index, at in lows]
        )
        gain = np.abs(wanted @ weights).min() ** 2 / np.vdot(weights, self.power @ weights).real
        return Survey(weights, beam, readings, reflection, wanted, levels, limits, float(decibels(gain)))

    def starts(self) -> list[ComplexArray]:
        """Return weights to start from: the conjugate match, or a sum of such beams (Woodward and Lawson's method).

        A shaped beam's phase over its zone is free, and what can be met depends on it: three curvatures are given.
        """
        scan, middle = np.reshape(self.goal.scan, (2, 1)), self.indices[len(self.indices) // 2]
        rows = np.concatenate([self.co_polar_fields(index, *scan)[0] for index in self.indices])
        matched = np.linalg.svd(
            rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300), full_matrices=False
        )[2][0].conj()
        if not self.feed.cover:
            return [np.asarray(np.linalg.solve(self.power, matched))]
        theta, phi = np.transpose(self.feed.cover)
        aperture, offsets = self.aperture(middle), unit_vectors(theta, phi) - unit_vectors(*scan)
        beams = matched[:, None] * np.exp(-2j * np.pi * aperture.positions @ offsets)
        if self.goal.zone is None:
            return [beams @ np.array([1, -1])]
        # Each beam is weakened by how many others overlap it, so that the sum follows the shape.
        overlaps = np.abs((beams.conj().T @ beams).real.sum(axis=1))
        amplitudes = np.sqrt(self.goal.wanted_power(theta)) / np.maximum(overlaps, np.median(overlaps))
        lobes = aperture.lobes_across(offsets - offsets.mean(axis=1, keepdims=True))
        chirp = math.pi / 4 * lobes**2 / max(float(lobes.max()), 1.0)
        return [beams @ (amplitudes * np.exp(1j * sign * chirp)) for sign in (0, 1, -1)]

    def _delays(self, frequency: float) -> ComplexArray:
        return np.asarray(np.exp(-2j * np.pi * frequency * self.feed.delays[self.driven]))
