"""One element fed in a ring of matched ones. Its pattern there takes the place of the lone element's."""

import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.constants import c as LIGHT_SPEED

from ...geometries.elements.element import Element
from ...geometries.errors import RunError
from ...geometries.layout import Layout
from ...geometries.ndarrays import ComplexArray, FloatArray
from ...solver.job import Drive, SolveJob
from ...solver.solution import Solution
from ..arrays.coupling.active import nearest_indices, wave_power
from ..arrays.coupling.losses import solved_losses
from ..arrays.feeds.design import Design, at_ports
from ..arrays.patterns.directions import Direction, unit_vectors
from ..arrays.patterns.element import ElementPattern
from ..arrays.patterns.field import FarField
from ..arrays.patterns.fit import fit_cosq
from ..arrays.patterns.gain import decibels, gain
from ..arrays.patterns.harmonic import HarmonicField, harmonic_order
from ..results.axes import in_hertz
from ..results.result import Result
from ..results.rows import Row, rows_of
from ..study.tables.study import Study
from .element import sizes, with_element
from .step import Workers

# What is scattered from further off than this many neighbours belongs to this ring alone, and is left out of the
# pattern that other rings are given.
_NEIGHBOURS_KEPT = 1.5


@dataclass(frozen=True, eq=False)
class _SeenFrom:
    """`source`, with its phase referred to `centre`."""

    source: FarField
    centre: FloatArray

    @property
    def frequencies(self) -> FloatArray:
        return self.source.frequencies

    def field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        advance = np.tensordot(self.centre, unit_vectors(theta, phi), axes=1) / LIGHT_SPEED
        phases = np.exp(-2j * np.pi * np.multiply.outer(self.frequencies, advance))
        return np.asarray(self.source.field(theta, phi) * phases[:, None])


def _rings(study: Study) -> tuple[Element, dict[float, Layout]]:
    """Return the ring at full size, and at each other size that the array uses."""
    element = study.solved_element
    assert element is not None
    return element, {size: ring for size in sizes(study) if (ring := element.surroundings(size)) is not None}


def jobs(result: Result) -> list[SolveJob]:
    if result.study.solved_element is None:
        return []
    element, rings = _rings(result.study)
    return [
        SolveJob(
            result.study.setup(element.scene(ring)),
            Drive.of(at_ports(np.eye(len(ring), dtype=np.complex128)[0], element.mode_weights(1))),
            f"one {element.kind} fed in its ring" + f", at {scale:g} of its size" * (scale != 1),
            result.study.backend,
        )
        for scale, ring in rings.items()
    ]


def compute(result: Result, workers: Workers) -> Result:
    (element, rings), alone = _rings(result.study), result.design.pattern()
    solutions = dict(zip(rings, workers.solve_all(jobs(result)), strict=True))
    patterns = {size: _pattern(rings[size], solutions[size], alone.at_scale(size)) for size in rings}
    pattern, solution, ring = replace(patterns.pop(1.0), smaller=patterns), solutions[1.0], rings[1.0]
    # The wave that leaves each element in its mode. By reciprocity, the fed element's column of S is also its row.
    coupling = solution.reflected.reshape(len(solution.frequencies), len(ring), -1) @ alone.port_weights.conj()
    hand = int(ring.hands[0])
    feed = replace(Design.of(ring), element={1: replace(alone, hand=hand)}).feed(Direction(0.0), hand).weights
    reflections = {"one_fed": coupling[:, 0], "all_fed": coupling @ (feed / feed[0])}
    rows, count = _rows(solution, pattern, reflections), len(ring) // 2
    mean_q = float(np.mean([row["q"] for row in rows]))
    variables = {f"reflection_{name}": ("frequency", values) for name, values in reflections.items()}
    figures = {"radius_m": ring.positions[0, 0], "count": count, "connected": ring.connected, "mean_q": mean_q}
    return with_element(result, {1: pattern}, announce=False).with_entries(
        figures={f"{element.kind}_in_ring": figures | {"rows": rows}},
        groups={f"{element.kind}_in_ring": xr.Dataset(variables, {"frequency": in_hertz(solution.frequencies)})},
        headlines=[f"One {element.kind} fed in a ring of {count} + {count}: q is {mean_q:.2f} on average."],
    )


def _pattern(ring: Layout, solution: Solution, alone: ElementPattern) -> ElementPattern:
    """Return the pattern about the fed element's centre. What the others and the loads absorb counts as loss."""
    per_metre, centre = solution.pattern_frequencies[-1] / LIGHT_SPEED, ring.positions[0]
    whole = HarmonicField.of(
        _SeenFrom(solution.radiator, centre), alone.radius + 2 * centre[0] * per_metre, alone.half_space
    )
    radius = max(alone.radius, _NEIGHBOURS_KEPT * math.dist(centre, ring.positions[1]) * per_metre)
    middle = whole.coefficients.shape[-1] // 2
    order = min(harmonic_order(radius), middle)
    kept = slice(middle - order, middle + order + 1)
    field = replace(whole, coefficients=whole.coefficients[..., kept, kept].copy())
    at_patterns = nearest_indices(solution.frequencies, solution.pattern_frequencies)
    accepted = 1 - 2 * wave_power(solution.reflected[at_patterns, : len(alone.port_weights)])
    if not (accepted > 0).all():
        raise RunError(
            "the element in its ring reflects all that it is given, so it has no gain; raise solver.accuracy"
        )
    efficiency = 2 * solution.radiated_power / accepted
    losses = solved_losses(solution, np.arange(len(solution.impedances)) < len(alone.port_weights))
    return replace(
        alone, far_field=field, accepted=accepted, efficiency=efficiency, radius=radius, smaller={}, losses=losses
    )


def _rows(solution: Solution, pattern: ElementPattern, reflections: dict[str, ComplexArray]) -> list[Row]:
    fit, kept = fit_cosq(solution.radiator), nearest_indices(solution.frequencies, pattern.frequencies)
    assert fit is not None
    columns = {
        "frequency_hz": pattern.frequencies,
        "q": fit.q,
        "q_error_db": fit.error_db,
        "boresight_realized_gain_dbi": decibels(gain(solution.far_field(0.0, 0.0).T, 0.5)),
        "radiation_efficiency": pattern.efficiency,
    }
    return rows_of(
        columns | {f"reflection_{name}_db": decibels(np.abs(own[kept]) ** 2) for name, own in reflections.items()}
    )
