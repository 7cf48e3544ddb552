"""Turns a study's tables into a goal, and searches it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...geometries.errors import InputError
from ...geometries.rings import ring_layout
from ..arrays.envelope.scan_envelope import ScanEnvelope
from ..arrays.envelope.weighting import Weighting
from ..arrays.feeds.design import Design
from ..arrays.patterns.analytic import cosq_like, isotropic_element
from ..arrays.patterns.element import ElementPattern, knows_upper_half
from ..arrays.patterns.fit import fit_cosq
from ..study.tables.array import LinearArray
from ..study.tables.array_planar import PlanarArray
from ..study.tables.array_rings import RingArray
from ..study.tables.optimize import THESIS_OBJECTIVES, Optimize
from ..study.tables.study import Study
from ..synthesis.algorithms.method import Method
from ..synthesis.design import Found, design
from ..synthesis.goal import BeamLimit, Goal
from ..synthesis.objectives.regions import full_region, reduced_region
from ..synthesis.variables.aperture import ApertureSpace
from ..synthesis.variables.line import LineSpace
from ..synthesis.variables.rings import RingSpace
from ..synthesis.variables.sites import SiteSpace
from ..synthesis.variables.space import LayoutSpace
from ..synthesis.variables.variables import Variables

_MIN_AMPLITUDE = 0.1
_SCREENING = 40  # A descent is no good at choosing a ring's count or a site, and most choices are poor.
_VERIFIED_BEAM_FRACTION = 0.995  # Coupling widens a beam a little, and the limit is to hold in the full-wave solve too.


def synthesise(
    study: Study,
    element: ElementPattern,
    rng: np.random.Generator,
    progress: Callable[[float], None] = lambda _: None,
    search: Callable[..., Found] = design,
) -> Found:
    """Return the array that `[optimize]` asks for. Interleaved WAVES rings are then fitted between the large ones."""
    goal, method, array = goal_of(study, element), method_of(study, progress), study.array
    if not isinstance(array, RingArray) or array.waves is None:
        return with_rings(search(goal, method, rng))
    interleaved, large = array.waves.kind == "interleaved", _ring_space(study, array)
    first = with_rings(search(goal, method.part(0, 0.5 if interleaved else 1), rng, exact_model=False))
    if not interleaved:
        return replace(first, small_rings=tuple(array.scaled_copy(first.rings)))
    least, most = array.room_between(first.rings)
    layout = ring_layout(first.rings, aspect=array.aspect, dual=array.dual_polarization)
    fixed = (layout.positions[:, :2] @ np.array([1, 1j])).reshape(-1, large.hands).T
    spacing = large.spacing * array.small_scale
    space = RingSpace(least, most, 0.0, spacing, large.hands, large.full, aspect=array.aspect, fixed=fixed)
    small = search(goal_of(study, element, space), method.part(0.5, 1), rng, exact_model=False)
    return replace(first, effort=first.effort.followed_by(small.effort), small_rings=with_rings(small).rings)


def with_rings(found: Found) -> Found:
    variables = found.goal.variables
    if not isinstance(variables.layout, RingSpace):
        return found
    return replace(found, rings=tuple(variables.layout.rings(variables.split(found.candidate)[0])))


def laid_out(study: Study, like: Design, found: Found) -> Design:
    """Return the array that was found, of the element of `like` and steered as that is."""
    if isinstance(study.array, RingArray) and found.small_rings:
        return like.laid_out(study.array.layout_of(found.rings, found.small_rings))
    layout, weights = found.goal.variables.array(found.candidate)
    return like.laid_out(replace(layout, connected=like.layout.connected), weights)


def method_of(study: Study, progress: Callable[[float], None]) -> Method:
    table = study.optimize or Optimize()
    screening = _SCREENING if isinstance(study.array, RingArray) or table.keep else 1
    return Method(table.method, table.evaluations, table.population, progress, screening)


def goal_of(study: Study, element: ElementPattern, space: LayoutSpace | None = None) -> Goal:
    table, array, space = study.optimize or Optimize(), study.array, space or _layout_space(study)
    least = (table.min_amplitude or _MIN_AMPLITUDE) if "amplitudes" in table.vary else None
    variables, line = Variables(space, table.rotation, least, table.symmetric), space.extent[1] == 0
    pattern = _design_pattern(table, element)
    if not line and not knows_upper_half(pattern):
        raise InputError("element.path: a planar array needs the pattern over the whole upper half-space")
    top, disc, sequential = study.band.stop, None, isinstance(array, RingArray) and array.sequential_rotation
    if isinstance(array, RingArray):
        top = min(top, array.waves.large_stop or math.inf) if array.waves else top
    elif array is not None and space.bounds[0].size:
        disc = array.is_round
    envelope = ScanEnvelope(pattern, study.scan.range, study.steering.phase_frequency, line, None if sequential else 0)
    width = table.max_beamwidth and table.max_beamwidth * (1 if study.verify is None else _VERIFIED_BEAM_FRACTION)
    beam = BeamLimit.of(variables, study.band.stop, width, disc)
    limit = study.sidelobe_limit if table.objective == "bandwidth" else None
    region = _thesis_region(study, table, space.spacing, top) if isinstance(space, RingSpace) else None
    return Goal(variables, envelope, (study.band.start, top), beam, limit, region)


def _layout_space(study: Study) -> LayoutSpace:
    table, array, unit = study.optimize or Optimize(), study.array, study.band.wavelength
    if isinstance(array, RingArray):
        return _ring_space(study, array)
    if "positions" in table.vary and isinstance(array, PlanarArray):
        return ApertureSpace(array.aperture, array.count, array.least_spacing(study), unit)
    layout = study.given_layout()
    places = layout.positions[:, :2] @ np.array([1, 1j])
    weights = array.amplitudes(layout) if array else np.ones(len(layout))
    if "positions" in table.vary and isinstance(array, LinearArray):
        aperture, grid = float(np.ptp(places.real)) / unit, table.position_grid and table.position_grid / unit
        return LineSpace(aperture, weights, array.least_spacing(study) / unit, unit, table.symmetric, grid)
    return SiteSpace(places, weights, table.keep)


def _ring_space(study: Study, array: RingArray) -> RingSpace:
    limits, table = array.limits, study.optimize or Optimize()
    return RingSpace(
        np.full(limits.rings, limits.least),
        np.full(limits.rings, limits.most),
        limits.gap,
        limits.spacing,
        hands=2 if array.dual_polarization else 1,
        full=table.objective in THESIS_OBJECTIVES if array.full_rings is None else array.full_rings,
        optional=array.ring_count is None and limits.rings > 1,
        aspect=array.aspect,
        max_exponent=array.max_exponent,
        sequential=array.sequential_rotation,
    )


def _thesis_region(study: Study, table: Optimize, spacing: float, top: float) -> Weighting | None:
    if table.objective == "full_region":
        return full_region(top, max(map(abs, study.scan.theta)))
    if table.objective == "weighted_first_lobe":
        return reduced_region(spacing, table.first_lobe_weight or math.sqrt(2))
    return reduced_region(spacing) if table.objective == "reduced_region" else None


def _design_pattern(table: Optimize, element: ElementPattern) -> ElementPattern:
    """Return the pattern that the search works on. An embedded one starts from the lone element's."""
    if table.pattern == "isotropic":
        return isotropic_element(element.frequencies)
    if table.pattern != "cosq":
        return element
    if (fit := fit_cosq(element.far_field)) is None:
        raise InputError('optimize.pattern: too little of the pattern is known to fit cos^q; use "simulated"')
    return cosq_like(element, fit.q)
