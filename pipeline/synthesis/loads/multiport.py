"""A cell whose loads were solved as ports, and what it radiates when they are closed by any impedances.

R. F. Harrington, "Reactively controlled directive arrays", IEEE Trans. AP-26, 1978, here in waves and not in currents,
as a spiral's ports have no Z-matrix. Matched ports damp every resonance, so the multiport itself is smooth in frequency
and can be interpolated, however sharply the closed cell resonates.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import logsumexp

from ....geometries.ndarrays import ComplexArray, FloatArray
from ....geometries.quantities import Polarisation
from ....solver.farfield import FREE_SPACE_IMPEDANCE
from ....solver.scan_response import ScanResponse
from ...arrays.patterns.polarisation import co_polar
from ...arrays.scans.lattice import aperture_gain
from .terminations import Terminations

_NEGLIGIBLE_WEIGHT = 1e-6
# The field below a flat cell is compared with the mirror image of the polarisation above it.
_MIRROR = np.array([[1, 1], [-1, 1]])


@dataclass(frozen=True, eq=False)
class Samples:
    """Each row is a frequency and a scan. `beams` (row, mode, side, port) gives the beam's co-polar wave, in √W."""

    frequencies: FloatArray
    s: ComplexArray
    beams: ComplexArray

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


class MultiportSweep:
    """The multiport at one scan, over the band. `polarisations` are those wanted of each mode."""

    def __init__(self, sweep: ScanResponse, area: float, polarisations: Sequence[Polarisation]) -> None:
        wanted = np.array([co_polar(polarisation, sweep.phi[0]) for polarisation in polarisations])
        limit = aperture_gain(area, sweep.frequencies, float(sweep.theta[0]), both_sides=False)
        scale = np.sqrt(4 * np.pi / (FREE_SPACE_IMPEDANCE * limit))
        beams = np.einsum("f,mc,sc,fscp->fmsp", scale, wanted, _MIRROR, sweep.field)
        self._s, self._beams = (_interpolant(sweep.frequencies, part) for part in (sweep.s, beams))
        halved = _interpolant(sweep.frequencies[::2], sweep.s[::2])
        self.interpolation_error = float(np.abs(halved(sweep.frequencies) - sweep.s).max())

    def at(self, frequencies: FloatArray) -> Samples:
        return Samples(frequencies, self._s(frequencies), self._beams(frequencies))


@dataclass(frozen=True, eq=False)
class ClosedCell:
    """The multiport's waves are on the impedances `references`. The first ports are fed, in `modes` (port, mode)."""

    references: FloatArray
    modes: ComplexArray
    terminations: Terminations

    def radiated(self, point: FloatArray, samples: Samples) -> FloatArray:
        """Return the fraction of the incident power that leaves in the beam's own polarisation, shaped (row, mode)."""
        waves = np.asarray(np.linalg.solve(*self._equations(point, samples)[1:]), dtype=np.complex128)
        return np.asarray(np.sum(np.abs(_beams(samples, waves)) ** 2, axis=2))

    def unloaded_field(self, sweep: ScanResponse) -> ComplexArray:
        """Return the field above the cell when every load is a short circuit, shaped (row, θ or φ, mode)."""
        fed, field = len(self.modes), sweep.field[:, 0]
        matrix = np.eye(len(self.references) - fed) + sweep.s[:, fed:, fed:]
        from_loads = -np.linalg.solve(matrix, sweep.s[:, fed:, :fed] @ self.modes)
        return np.asarray(field[:, :, :fed] @ self.modes + field[:, :, fed:] @ from_loads)

    def log_determinants(self, point: FloatArray, samples: Samples) -> ComplexArray:
        """Return log det of the closed cell's equations, whose zeros are its resonances."""
        ohms, matrix, _ = self._equations(point, samples)
        sign, size = np.linalg.slogdet(matrix)
        # A sharp load's reflection has a pole beside the zero that it causes, which would hide it from afar.
        return np.asarray(size + 1j * np.angle(sign) + np.log(ohms + self.references).sum(axis=1))

    def worst_loss(self, point: FloatArray, samples: Samples, sharpness: float) -> tuple[float, FloatArray]:
        """Return a smooth maximum of the fraction that is not radiated, and its gradient by the adjoint method."""
        ohms, matrix, sources = self._equations(point, samples)
        waves = np.asarray(np.linalg.solve(matrix, sources), dtype=np.complex128)
        beams = _beams(samples, waves)
        exponents = sharpness * (1 - np.sum(np.abs(beams) ** 2, axis=2))
        total = float(logsumexp(exponents))
        weights = np.exp(exponents - total)
        rows = np.flatnonzero(weights.max(axis=1) > _NEGLIGIBLE_WEIGHT)
        by_waves = -2 * np.einsum("fm,fms,fmsp->fpm", weights[rows], beams[rows].conj(), samples.beams[rows])
        adjoint = np.linalg.solve(matrix[rows].transpose(0, 2, 1), by_waves)
        ohms, fed = ohms[rows], len(self.modes)
        by_reflection = np.sum(adjoint * (samples.s[rows] @ waves[rows]), axis=2)
        by_ohms = by_reflection * 2 * self.references / (ohms + self.references) ** 2
        by_source = np.sum(adjoint * sources[rows], axis=2)[:, :fed]
        by_ohms[:, :fed] += by_source * (0.5 / ohms[:, :fed] - 1 / (ohms + self.references)[:, :fed])
        return total / sharpness, self.terminations.gradient(point, samples.frequencies[rows], by_ohms)

    def _equations(self, point: FloatArray, samples: Samples) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """Return the impedances, and I - Γ·S and c of the incident waves' equations a = Γ·S·a + c."""
        ohms, fed = self.terminations.impedances(point, samples.frequencies), len(self.modes)
        sums = ohms + self.references
        matrix = ((self.references - ohms) / sums)[:, :, None] * samples.s
        matrix += np.eye(len(self.references))
        sources = np.zeros((*ohms.shape, self.modes.shape[1]), dtype=np.complex128)
        sources[:, :fed] = (2 * np.sqrt(ohms * self.references) / sums)[:, :fed, None] * self.modes
        return ohms, matrix, sources


def _interpolant(frequencies: FloatArray, values: ComplexArray) -> Callable[[FloatArray], ComplexArray]:
    if len(frequencies) == 1:
        return lambda wanted: values.repeat(len(wanted), axis=0)
    return make_interp_spline(frequencies, values, k=min(3, len(frequencies) - 1))


def _beams(samples: Samples, waves: ComplexArray) -> ComplexArray:
    return np.asarray(np.einsum("fmsp,fpm->fms", samples.beams, waves))
