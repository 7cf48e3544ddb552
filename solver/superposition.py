"""Complex drives for backends that take only real ones: solve the in-phase and quadrature parts, and add them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..geometries.ndarrays import ComplexArray
from .currents import summed
from .dissipation import CAUSES, superposed_watts
from .job import Drive, SolveJob
from .registry import backend_of
from .solution import Solution, SolveAll
from .trust import Check, power_balance

_DIGITS = 10  # against the largest amplitude: enough for any solver, and few enough that equal drives compare equal


def parts_of(job: SolveJob) -> list[tuple[complex, SolveJob]]:
    """Return the one or two jobs that the backend really solves, each with its factor in the sum."""
    if not backend_of(job).needs_real_drives:
        return [(1, job)]
    parts = _real_drives(job.drive)
    suffixes = (", in phase", ", in quadrature") if len(parts) > 1 else ("",)
    return [
        (factor, replace(job, drive=drive, label=job.label + suffix))
        for (factor, drive), suffix in zip(parts, suffixes, strict=True)
    ]


def distinct_parts(jobs: Sequence[SolveJob]) -> list[SolveJob]:
    """Return the solves that these jobs need, each once."""
    return list(dict.fromkeys(part for job in jobs for _, part in parts_of(job)))


def solve_by_parts(jobs: Sequence[SolveJob], solve_all: SolveAll) -> list[Solution]:
    """Return the jobs' solutions, having asked `solve_all` for their distinct parts alone."""
    parts = distinct_parts(jobs)
    solved = dict(zip(parts, solve_all(parts), strict=True))
    return [_superposed([(factor, solved[part]) for factor, part in parts_of(job)]) for job in jobs]


def _real_drives(drive: Drive) -> list[tuple[complex, Drive]]:
    """A common phase is taken out and each part's sign is fixed, so that a mode and its opposite share their solves."""
    weights = np.array(drive.amplitudes, dtype=np.complex128)
    digits = _DIGITS - round(np.log10(np.abs(weights).max()))
    first = weights[np.abs(weights) > 10.0 ** (1 - digits)][0]
    phase = first / abs(first)
    parts = []
    for factor, part in ((phase, (weights / phase).real), (1j * phase, (weights / phase).imag)):
        amplitudes = part.round(digits)
        if amplitudes.any():
            sign = np.sign(amplitudes[amplitudes != 0][0])
            delays = np.where(amplitudes == 0, 0.0, drive.delays)
            parts.append((complex(sign * factor), Drive.of(sign * amplitudes, delays)))
    return parts


def _superposed(terms: Sequence[tuple[complex, Solution]]) -> Solution:
    factors, parts = np.array([factor for factor, _ in terms]), [part for _, part in terms]
    first = parts[0]
    if factors.tolist() == [1]:
        return first
    sheets = tuple(
        replace(alike[0], moments=np.tensordot(factors, [sheet.moments for sheet in alike], axes=1))
        for alike in zip(*(part.radiator.sheets for part in parts), strict=True)
    )
    whole = replace(
        first,
        incident=np.tensordot(factors, [part.incident for part in parts], axes=1),
        reflected=np.tensordot(factors, [part.reflected for part in parts], axes=1),
        radiator=replace(first.radiator, sheets=sheets),
        loss_fields={
            cause: np.tensordot(factors, [part.loss_fields[cause] for part in parts], 1) for cause in first.loss_fields
        },
        currents=summed(factors, [part.currents for part in parts]),
        checks=_worst_of_each([check for part in parts for check in part.checks]),
        steps=sum(part.steps for part in parts),
        seconds=sum(part.seconds for part in parts),
        stepping_seconds=sum(part.stepping_seconds for part in parts),
        peak_memory=max(part.peak_memory for part in parts),
        cached=all(part.cached for part in parts),
    )
    return whole if len(parts) == 1 else _with_powers(whole, factors, parts)


def _with_powers(whole: Solution, factors: ComplexArray, parts: Sequence[Solution]) -> Solution:
    """Powers do not add, so each is found from the sum of its own fields, and the balance is checked again."""
    lost = {cause: np.zeros(len(whole.pattern_frequencies)) for cause in CAUSES}
    for cause in whole.loss_fields:
        own, fields = [part.losses[cause] for part in parts], [part.loss_fields[cause] for part in parts]
        lost[cause] = superposed_watts(factors, own, fields)
    radiated, checks = whole.radiator.radiated_power(), list(whole.checks)
    kept = np.abs(whole.frequencies[:, None] - whole.pattern_frequencies).argmin(axis=0)
    if any(check.name == "power_balance" for check in checks):
        checks.append(power_balance(radiated + sum(lost.values()), whole.incident[kept], whole.reflected[kept]))
    return replace(
        whole,
        radiated_power=radiated,
        metal_power=lost["metal"],
        dielectric_power=lost["dielectric"],
        load_power=lost["load"],
        checks=_worst_of_each(checks),
    )


def _worst_of_each(checks: Sequence[Check]) -> tuple[Check, ...]:
    """Of checks with one name, keep the one that fails by most or passes by least."""

    def margin(check: Check) -> tuple[bool, float]:
        return check.passed, abs(check.value - check.limit) * (1 if check.passed else -1)

    names = dict.fromkeys(check.name for check in checks)
    return tuple(min((check for check in checks if check.name == name), key=margin) for name in names)
