"""Solves an array's blocks together at one frequency, on a few macro basis functions for each distinct block.

The functions are a block's own responses to its ports, its joints and its neighbours' fields. They are enriched from
the residual until it is small, in the manner of V. V. S. Prakash and R. Mittra's characteristic basis functions
(Microw. Opt. Technol. Lett. 36, 2003, doi 10.1002/mop.10685).
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve, qr

from ...geometries.ndarrays import ComplexArray, FloatArray, IntArray
from .coupling import Coupling
from .kernels import Matrix
from .subspace import MeshEquations, extended, outside

_TRIAL_DRIVES = 8
_MOST_ROUNDS = 12
_SMALL_MATRIX = 200


@dataclass(frozen=True, eq=False)
class Wiring:
    """Each copy's `blocks` number and the places of its gaps' `parts`, of which the first are ports of `impedances`.

    `joints` numbers each copy's edges along its cuts; the two edges that meet have the same number.
    """

    blocks: tuple[int, ...]
    parts: tuple[IntArray, ...]
    joints: tuple[IntArray, ...]
    impedances: FloatArray


@dataclass(frozen=True, eq=False)
class Equations:
    """For each block: its `own` equations when alone, and its (function, gap or joint) `terminals`."""

    wavenumber: float
    own: list[MeshEquations]
    terminals: list[FloatArray]
    coupling: Coupling
    kernels: dict[Hashable, tuple[ComplexArray, ComplexArray]]


@dataclass(frozen=True, eq=False)
class Currents:
    """The answer to a unit wave at each port in turn. A copy's currents are its block's basis times its `weights`.

    `through` is shaped (port or load, driven port). `fields` holds samples of what each block's neighbours impress on
    it, and `error` is the correction that they would still make, as a fraction of the currents.
    """

    bases: list[ComplexArray]
    weights: list[ComplexArray]
    through: ComplexArray
    fields: list[ComplexArray]
    error: float


def solve_blocks(
    equations: Equations, wiring: Wiring, tolerance: float, fields: Sequence[ComplexArray] | None = None
) -> Currents:
    """Solve, starting from the `fields` of a solution nearby if there is one."""
    pairs = zip(equations.own, equations.terminals, strict=True)
    bases: list[Matrix] = [qr(own.solve(terminals, tolerance / 4), mode="economic")[0] for own, terminals in pairs]
    members = [[copy for copy, own in enumerate(wiring.blocks) if own == block] for block in range(len(bases))]
    drives, least = _trial_drives(len(wiring.impedances)), tolerance / 2 / np.sqrt(len(bases))

    def responses_to(fields: Sequence[ComplexArray]) -> list[ComplexArray]:
        return [own.solve(field, least / 2, relative=False) for own, field in zip(equations.own, fields, strict=False)]

    responses = responses_to(fields or ())
    for _ in range(_MOST_ROUNDS):
        if responses:
            bases = [extended(basis, more, least) for basis, more in zip(bases, responses, strict=True)]
        weights, through = _solve_reduced(equations, wiring, bases)
        if len(wiring.blocks) == 1:
            return Currents(bases, weights, through, [], 0.0)
        trials = [own @ drives for own in weights]
        voltages = equations.coupling.voltages(bases, trials, equations.wavenumber, equations.kernels)
        size = np.linalg.norm(np.vstack(trials))  # the bases are orthonormal
        fields = [np.hstack([voltages[copy] for copy in copies]) / size for copies in members]
        responses = responses_to(fields)
        missed = [np.linalg.norm(outside(basis, more)) for basis, more in zip(bases, responses, strict=True)]
        error = float(np.linalg.norm(missed))
        if error < tolerance:
            break
    return Currents(bases, weights, through, list(fields or ()), error)


def _trial_drives(ports: int) -> ComplexArray:
    """Return mixtures of the ports' waves, few enough to be cheap, that sample every way to feed the array."""
    if ports <= _TRIAL_DRIVES:
        return np.eye(ports, dtype=np.complex128)
    return np.asarray(np.exp(2j * np.pi * np.random.default_rng(0).random((ports, _TRIAL_DRIVES))))


def _solve_reduced(
    equations: Equations, wiring: Wiring, bases: list[ComplexArray]
) -> tuple[list[ComplexArray], ComplexArray]:
    """Return each copy's weights and the gaps' currents. A joint's potential is a Lagrange multiplier."""
    stops = np.cumsum([bases[block].shape[1] for block in wiring.blocks])
    spans = [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]
    size = stops[-1] + sum(map(len, wiring.joints)) // 2
    matrix = np.zeros((size, size), dtype=np.complex128, order="F")
    gaps = np.zeros((size, sum(map(len, wiring.parts))), dtype=np.complex128)
    equations.coupling.projected(bases).fill(matrix, spans, equations.wavenumber, equations.kernels)
    own = [alone.between(basis) for basis, alone in zip(bases, equations.own, strict=True)]
    terminals = [basis.T @ full for basis, full in zip(bases, equations.terminals, strict=True)]
    for span, block, parts, joints in zip(spans, wiring.blocks, wiring.parts, wiring.joints, strict=True):
        matrix[span, span] = own[block]
        gaps[span, parts], leaving = np.hsplit(terminals[block], [len(parts)])
        matrix[span, stops[-1] + joints], matrix[stops[-1] + joints, span] = leaving, leaving.T
    sources = 2 * np.sqrt(wiring.impedances) * gaps[:, : len(wiring.impedances)]
    weights = _solve(matrix, sources)
    through = np.zeros((gaps.shape[1], sources.shape[1]), dtype=np.complex128)
    for span, parts in zip(spans, wiring.parts, strict=True):
        through[parts] = gaps[span, parts].T @ weights[span]
    return [weights[span] for span in spans], through


def _solve(matrix: ComplexArray, sources: ComplexArray) -> ComplexArray:
    """Solve in single precision, which is twice as fast, unless one step of refinement shows that it will not do."""
    if len(matrix) > _SMALL_MATRIX:
        factors = lu_factor(matrix.astype(np.complex64), overwrite_a=True, check_finite=False)
        weights = lu_solve(factors, sources.astype(np.complex64), check_finite=False).astype(np.complex128)
        trial = weights.sum(axis=1)
        residual = (sources.sum(axis=1) - matrix @ trial).astype(np.complex64)
        correction = lu_solve(factors, residual, check_finite=False)
        if np.linalg.norm(sources.T @ correction) < 1e-4 * np.linalg.norm(sources.T @ trial):
            return weights
    return np.asarray(lu_solve(lu_factor(matrix, overwrite_a=True, check_finite=False), sources, check_finite=False))
