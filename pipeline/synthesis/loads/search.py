"""Raises the least power that a cell radiates over frequency, scan and mode.

A descent on fixed frequencies soon learns to hide resonances between them. So each is followed by a sweep that resolves
every resonance, whose dips join the frequencies of the next: an exchange method (R. Hettich and K. O. Kortanek,
"Semi-infinite programming", SIAM Review 35, 1993).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ....geometries.ndarrays import FloatArray
from .multiport import ClosedCell, MultiportSweep, Samples

_FIRST_POINTS, _FIRST_SHARPNESS = 36, 25.0
_POINTS, _SHARPNESS = 72, 150.0
_EVALUATIONS = 50
_MOST_EXCHANGES = 4
_SETTLED = 0.005  # of the incident power
_NEAR_THE_WORST = 0.05
_MOST_STEP = 0.4  # in the logarithm of the determinant
_NARROWEST_STEP = 1e-5  # of the lowest frequency


@dataclass(frozen=True, eq=False)
class LoadSearch:
    """`sweeps` holds the multiport at each scan, and `band` the lowest and highest frequency that count."""

    cell: ClosedCell
    sweeps: Sequence[MultiportSweep]
    band: tuple[float, float]

    def improved(self, start: FloatArray) -> FloatArray:
        """Return the best point of the unit cube that descents from `start` find."""
        point = self._descend(start, self._staggered(_FIRST_POINTS), _FIRST_SHARPNESS)
        frequencies, found = self._staggered(_POINTS), [(self.least_radiated(start), start)]
        for _ in range(_MOST_EXCHANGES):
            point = self._descend(point, frequencies, _SHARPNESS)
            seen = float(self.cell.radiated(point, self._samples(frequencies)).min())
            resolved = [self._resolved(point, sweep) for sweep in self.sweeps]
            found.append((min(float(radiated.min()) for _, radiated in resolved), point))
            if found[-1][0] > seen - _SETTLED:
                break
            frequencies = [
                np.union1d(own, _dips(*curve, seen + _NEAR_THE_WORST))
                for own, curve in zip(frequencies, resolved, strict=True)
            ]
        return max(found, key=lambda one: one[0])[1]

    def least_radiated(self, point: FloatArray) -> float:
        return min(float(self._resolved(point, sweep)[1].min()) for sweep in self.sweeps)

    def _descend(self, start: FloatArray, frequencies: Sequence[FloatArray], sharpness: float) -> FloatArray:
        found = minimize(
            self.cell.worst_loss,
            start,
            (self._samples(frequencies), sharpness),
            "L-BFGS-B",
            jac=True,
            bounds=[(0.0, 1.0)] * len(start),
            options={"maxfun": _EVALUATIONS, "maxcor": 30},
        )
        return np.asarray(found.x)

    def _staggered(self, count: int) -> list[FloatArray]:
        """Give each scan frequencies of its own, so that what one steps over another meets."""
        return [np.unique(np.linspace(*self.band, count + index % 8)) for index in range(len(self.sweeps))]

    def _samples(self, frequencies: Sequence[FloatArray]) -> Samples:
        return Samples.joined([sweep.at(own) for sweep, own in zip(self.sweeps, frequencies, strict=True)])

    def _resolved(self, point: FloatArray, sweep: MultiportSweep) -> tuple[FloatArray, FloatArray]:
        """Return frequencies between which the determinant runs smoothly, and the worse mode's radiation at each."""
        frequencies = np.unique(np.linspace(*self.band, 2 * _POINTS))
        logarithms = self.cell.log_determinants(point, sweep.at(frequencies))
        while True:
            steps = np.diff(logarithms)
            rough = np.hypot(steps.real, np.angle(np.exp(1j * steps.imag))) > _MOST_STEP
            after = np.flatnonzero(rough & (np.diff(frequencies) > _NARROWEST_STEP * self.band[0])) + 1
            if not len(after):
                return frequencies, self.cell.radiated(point, sweep.at(frequencies)).min(axis=1)
            middles = (frequencies[after - 1] + frequencies[after]) / 2
            logarithms = np.insert(logarithms, after, self.cell.log_determinants(point, sweep.at(middles)))
            frequencies = np.insert(frequencies, after, middles)


def _dips(frequencies: FloatArray, radiated: FloatArray, level: float) -> FloatArray:
    """Return each dip below `level` with its flanks, which keep it in sight as it moves."""
    from scipy.signal import find_peaks  # slow to import, so other studies are spared it

    rows = find_peaks(-radiated, height=-level)[0]
    return np.take(frequencies, np.add.outer(rows, np.arange(-4, 5, 2)).ravel(), mode="clip")
