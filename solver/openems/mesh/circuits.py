"""Any load's impedance as the circuit that openEMS can put on one edge.

That is a conductance and a capacitance side by side with a Lorentz pole, which is a series RLC branch. The values are
fitted to the impedance as the time-stepping sees it, so they also make up for the time step.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, nnls

from ....geometries.ndarrays import ComplexArray, FloatArray

_LEAST_OHMS = 1e-4  # of a short circuit
# What a relative error in the loss weighs against one in the whole impedance, and the least loss that counts.
_LOSS_WEIGHT, _LEAST_LOSS = 0.1, 1e-3
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Circuit:
    """The branch has `resistance`, `inductance` and `elastance` (1 / C) in series, and is absent with no inductance.

    `metal_resistance` is the part of the whole circuit's resistance that stands for the wire through the gap.
    """

    conductance: float = 0.0
    capacitance: float = 0.0
    resistance: float = 0.0
    inductance: float = 0.0
    elastance: float = 0.0
    metal_resistance: float = 0.0

    def impedance(self, frequencies: FloatArray, time_step: float) -> ComplexArray:
        """Return the mean of two successive voltages over the current between them."""
        half_step = math.pi * frequencies * time_step
        derivative, mean = 2j * np.sin(half_step) / time_step, np.cos(half_step)
        admittance = self.conductance * mean + self.capacitance * derivative
        if self.inductance:
            admittance += 1 / (self.resistance * mean + self.inductance * derivative + self.elastance / derivative)
        return np.asarray(mean / admittance)

    def times(self, factor: float) -> "Circuit":
        """Return the circuit whose impedance is this one's times `factor`."""
        in_series = (self.resistance, self.inductance, self.elastance, self.metal_resistance)
        return Circuit(self.conductance / factor, self.capacitance / factor, *(part * factor for part in in_series))


def fitted_circuit(impedances: ComplexArray, frequencies: FloatArray, time_step: float) -> Circuit:
    """Return the circuit that comes nearest to `impedances`, among those that are stable at any time step."""
    if not impedances.imag.any() and not np.ptp(impedances.real):
        return Circuit(1 / max(float(impedances[0].real), _LEAST_OHMS))
    scale = float(np.median(np.abs(impedances))) or 1.0
    # The edges of a gap, and like loads, differ only in scale, and so share one fit.
    shape = tuple(np.round(impedances / scale, 9).tolist())
    return _fit(shape, tuple(frequencies.tolist()), time_step).times(scale)


@functools.lru_cache(maxsize=1024)
def _fit(shape: tuple[complex, ...], band: tuple[float, ...], time_step: float) -> Circuit:
    """The unknowns are G, ωC, R, ωL and 1 / ωC at the middle of the band, against an impedance of about 1."""
    wanted, frequencies = np.array(shape), np.array(band)
    omega, half_step = 2 * math.pi * float(frequencies.mean()), time_step / 2
    reflection = (wanted - 1) / (wanted + 1)
    loss = 1 - np.abs(reflection) ** 2

    def circuit(values: FloatArray) -> Circuit:
        conductance, susceptance, resistance, inductive, capacitive = values.tolist()
        if not inductive:
            return Circuit(conductance, susceptance / omega)
        # openEMS steps the pole explicitly. The terms in Δt² cancel the stiffness that this adds to the edge.
        inductance, elastance = inductive / omega, capacitive * omega
        capacitance = susceptance / omega + half_step**2 / inductance
        return Circuit(conductance, capacitance, resistance, inductance + half_step**2 * elastance, elastance)

    def errors(values: FloatArray) -> FloatArray:
        found = circuit(values).impedance(frequencies, time_step)
        ours = (found - 1) / (found + 1)
        lost = _LOSS_WEIGHT * (1 - np.abs(ours) ** 2 - loss) / (loss + _LEAST_LOSS)
        return np.concatenate([(ours - reflection).real, (ours - reflection).imag, lost])

    def refined(start: FloatArray) -> FloatArray:
        """Parts that the start lacks stay out, so that a loss-free load stays so."""
        free = np.eye(len(start))[:, start > 0] * start[start > 0]

        def in_logarithms(logarithms: FloatArray) -> FloatArray:
            return errors(free @ np.exp(logarithms))

        fit = least_squares(in_logarithms, np.zeros(free.shape[1]), bounds=(-9, 9), max_nfev=30)
        return np.asarray(free @ np.exp(fit.x))

    ratios = frequencies / frequencies.mean()
    resistance, inductive, capacitive = _terms(wanted, ratios)
    conductance, susceptance, inverse = _terms(np.reciprocal(np.where(wanted, wanted, _NEGLIGIBLE)), ratios)
    # A branch needs some inductance. With this much, its lag and the lead of the added capacitance cancel.
    least = omega * half_step * max(resistance, 0.1)
    starts = [
        np.array([conductance, susceptance, 0, 1 / inverse if inverse else 0, 0]),
        np.array([0, 0, resistance, max(inductive, least), capacitive]),
    ]
    return circuit(min((refined(start) for start in starts if start.any()), key=lambda x: np.linalg.norm(errors(x))))


def _terms(values: ComplexArray, ratios: FloatArray) -> FloatArray:
    """Return a, b, c ≥ 0 for which a + b·jx + c / jx is nearest to `values` at x = `ratios`, in relative terms."""
    weights = 1 / np.maximum(np.abs(values), _NEGLIGIBLE)
    rising, falling = nnls(np.column_stack([ratios, -1 / ratios]) * weights[:, None], values.imag * weights)[0]
    terms = np.array([np.median(values.real), rising, falling])
    return np.where(terms > _NEGLIGIBLE, terms, 0.0)
