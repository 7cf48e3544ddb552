"""Makes a pattern fit for the program that is to open it, and says what that changed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....geometries.errors import InputError
from ....geometries.ndarrays import FloatArray
from ...arrays.patterns.sampled import SampledPattern
from .blocks import Request
from .files import refuse_too_many_samples, write_patterns

_NEGLIGIBLE_EXCESS = 1e-4


def needs_whole_sphere(path: Path) -> bool:
    return path.suffix.lower() == ".ffs"


def hand_over(requests: Sequence[Request], path: Path, source: str) -> list[str]:
    """Write in the format that the suffix names, and return notes."""
    suffix, ready = path.suffix.lower(), []
    notes: list[str] = []
    for request in requests:
        pattern = _on_cst_grid(request.pattern, path, notes) if needs_whole_sphere(path) else request.pattern
        if suffix in (".ffe", ".ffs"):
            pattern = _passive(pattern, notes)
        elif any(p is not None for p in (pattern.radiated_power, pattern.accepted_power, pattern.incident_power)):
            notes.append(f"{suffix} has no place for the power fed in: fields are unchanged, but gain is not kept.")
        ready.append(replace(request, pattern=pattern))
    write_patterns(ready, path, source)
    return list(dict.fromkeys(notes))


def resampled(pattern: SampledPattern, step: float) -> SampledPattern:
    """Return the pattern on even steps no wider than `step` over the same ranges. Separate cuts stay as they are."""
    counts = [math.ceil(np.ptp(angles) / step - 1e-6) + 1 for angles in (pattern.theta, pattern.phi)]

    def axis(angles: FloatArray, count: int, between_is_known: bool) -> FloatArray:
        return np.linspace(angles[0], angles[-1], count) if between_is_known else angles

    middle = float(pattern.theta[np.abs(np.sin(pattern.theta)).argmax()])
    down = bool(pattern.covers((pattern.theta[1:] + pattern.theta[:-1]) / 2, pattern.phi[0]).all())
    around = bool(pattern.covers(middle, (pattern.phi[1:] + pattern.phi[:-1]) / 2).all())
    refuse_too_many_samples(len(pattern.frequencies) * counts[0] ** down * counts[1] ** around)
    return _on_grid(pattern, axis(pattern.theta, counts[0], down), axis(pattern.phi, counts[1], around))


def _on_grid(pattern: SampledPattern, theta: FloatArray, phi: FloatArray) -> SampledPattern:
    return replace(pattern, theta=theta, phi=phi, samples=pattern.field(theta[:, None], phi))


def _on_cst_grid(pattern: SampledPattern, path: Path, notes: list[str]) -> SampledPattern:
    """A CST source has even steps in θ from 0 to 180° and in φ from 0 to 360°, with both ends included."""
    if not pattern.whole:
        raise InputError(
            f"{path}: CST needs the whole sphere, and this pattern covers only {pattern.extent}: "
            "write .ffe, .ffd or .csv"
        )
    # A step that divides 90° puts a sample on the horizon, where the field over a ground ends.
    spans = (math.pi / 2 if pattern.infinite_ground else math.pi, 2 * math.pi)
    down, around = (
        math.ceil(span / np.median(np.diff(angles)) - 1e-3)
        for span, angles in zip(spans, (pattern.theta, pattern.phi), strict=True)
    )
    down *= 2 if pattern.infinite_ground else 1
    theta, phi = np.linspace(0, math.pi, down + 1), np.linspace(0, 2 * math.pi, around + 1)
    if all(len(a) == len(b) and np.allclose(a, b) for a, b in ((theta, pattern.theta), (phi, pattern.phi))):
        return pattern
    refuse_too_many_samples(len(pattern.frequencies) * len(theta) * len(phi))
    notes.append(
        f"The pattern was put on CST's grid, in steps of {180 / down:.4g}° in theta and {360 / around:.4g}° in phi."
    )
    return _on_grid(pattern, theta, phi)


def _passive(pattern: SampledPattern, notes: list[str]) -> SampledPattern:
    """A solver's rounding can leave more power radiated than accepted, and other programs refuse that."""
    accepted, incident = pattern.accepted_power, pattern.incident_power
    supplied = incident if accepted is None else accepted
    if supplied is None:
        return pattern
    radiated = pattern.integrated_power() if pattern.radiated_power is None else pattern.radiated_power
    pairs = [(radiated, supplied), (accepted, incident)]
    highest = max((float((a / b).max()) for a, b in pairs if a is not None and b is not None), default=0.0)
    if highest <= 1:
        return pattern
    if highest > 1 + _NEGLIGIBLE_EXCESS:
        notes.append(f"An efficiency of {highest:.5g} was written as 1. The field and the gain are unchanged.")
    return replace(
        pattern,
        radiated_power=None if radiated is None else np.minimum(radiated, supplied),
        incident_power=None if incident is None else np.maximum(incident, supplied),
    )
