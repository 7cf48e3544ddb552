"""Chooses the stop at which a solve ends, from the probes' files as they grow."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...geometries.errors import RunError
from ...geometries.ndarrays import ComplexArray, FloatArray
from ..job import SolveJob
from .mesh.model import MeshedScene
from .mesh.resolution import RESOLUTIONS
from .ports import Record, by_port, power_waves, probe_name
from .ring_down import LEAST_WINDOWS, RingDown, extrapolation_errors
from .timing import Pulse, Stop, lead_time

# Against solves that rang out, a pattern's error over its peak is about this times the ports' relative residual.
_FIELD_ERROR_PER_RESIDUAL = 3
# A resistance is out by up to twice the first. The second is about the noise of single precision.
_ERROR_PER_ACCEPTED_POWER = 0.02
_LEAST_ERROR = 3e-5


class Watcher:
    """`next` is the stop that is to be judged, or that has been chosen.

    `decay_db` is the error of ending there, in any port's wave against the drive. If that is the error of a continued
    ring-down, `ring_down` holds it.
    """

    def __init__(self, job: SolveJob, meshed: MeshedScene, stops: Sequence[Stop], folder: Path) -> None:
        self._job, self._meshed, self._stops, self._folder = job, meshed, stops, folder
        self._limit = RESOLUTIONS[job.setup.accuracy].decay_db
        self._pulse = Pulse.reaching(job.setup.frequencies[-1])
        self.next, self.decay_db, self._decided = 0, math.inf, False
        self.ring_down: RingDown | None = None

    def steps_made(self) -> int:
        try:
            with (self._folder / probe_name("voltage", 0, 0)).open("rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - 200))
                return round(float(file.read().split(b"\n")[-2].split()[0]) / self._meshed.time_step)
        except (FileNotFoundError, IndexError, ValueError):
            return 0

    def decided(self) -> bool:
        while not self._decided and self.steps_made() > self._stops[self.next].step:
            records = [Record.read(self._folder, kind, self._meshed.ports) for kind in ("voltage", "current")]
            end = self._stops[self.next].step * self._meshed.time_step
            if not all(len(record.times) and record.times[-1] >= end for record in records):
                break
            self._judge(*records)
            self._decided = self.decay_db <= self._limit or self.next == len(self._stops) - 1
            self.next += not self._decided
        return self._decided

    def _judge(self, voltages: Record, currents: Record) -> None:
        setup, time_step = self._job.setup, self._meshed.time_step
        frequencies, kept = np.array(setup.frequencies), np.array(setup.pattern_frequencies)
        ends = [stop.end(time_step) for stop in self._stops[: self.next + 1]]
        with np.errstate(all="ignore"):
            late = voltages.spectrum(frequencies, (self._stops[self.next].quiet_from + 0.25) * time_step, ends[-1])
            self.decay_db, self.ring_down = self._level_db(late, frequencies), None
        if not self.decay_db < 20:
            raise RunError("The solve diverged: the port signals grew without limit. Try another solver.accuracy.")
        weights = self._weights(voltages.between(0, ends[-1]), currents.between(0, ends[-1]))
        self.decay_db = self._level_db(late * weights, frequencies)
        if self.decay_db <= self._limit or self.next < LEAST_WINDOWS:
            return
        start = lead_time(self._job)
        ring_down = RingDown.of(voltages, start, ends[-1])
        weights = self._weights(ring_down.continued(voltages), ring_down.continued(currents))
        errors = [
            self._level_db(error * weights, frequencies)
            for error in extrapolation_errors(voltages, ring_down, frequencies)
        ]
        if len(kept):
            # A field draws on every element, so the residuals at the ports add up in power.
            residuals = ring_down.window_weights(voltages, ends, self._pulse.dump_interval(time_step), kept)[1]
            errors += [self._level_db(_FIELD_ERROR_PER_RESIDUAL * one, kept, order=2) for one in residuals]
        if (worst := float(np.max(errors))) < self.decay_db:
            self.decay_db, self.ring_down = worst, ring_down

    def _weights(self, voltages: Record, currents: Record) -> FloatArray:
        """Return how many times over an error counts at each frequency, shaped (frequency, 1).

        A short or low wire reflects nearly all, and its resistance is the little that is left of the wave.
        """
        setup = self._job.setup
        if not self._meshed.has_wires:
            return np.ones((1, 1))
        spectra = (record.spectrum(np.array(setup.frequencies), 0, math.inf) for record in (voltages, currents))
        waves = power_waves(self._meshed, next(spectra), next(spectra), setup)
        offered, returned = (np.sum(np.abs(wave) ** 2, axis=1, keepdims=True) for wave in waves)
        allowed = np.maximum(_ERROR_PER_ACCEPTED_POWER * (1 - returned / offered), _LEAST_ERROR)
        return np.asarray(np.maximum(10 ** (self._limit / 20) / allowed, 1))

    def _level_db(self, by_edge: ComplexArray, frequencies: FloatArray, order: float = math.inf) -> float:
        """Return a norm over the ports of these voltages' waves, against the drive, at the worst frequency."""
        drive = np.abs(self._pulse.spectrum(frequencies)) * np.abs(self._job.drive.amplitudes).max()
        return float(
            20 * np.log10((np.linalg.norm(by_port(self._meshed, by_edge), order, axis=1) / drive).max() + 1e-15)
        )
