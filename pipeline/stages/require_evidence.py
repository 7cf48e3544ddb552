"""What a run knows of each level that `[require]` can limit: for each scan, the best source that covers it."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..arrays.beams.beam import Beam
from ..arrays.feeds.design import Feed
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.element import known_directions
from ..arrays.patterns.gain import axial_ratio, decibels, gain
from ..arrays.scans.sidelobes import worst_sidelobes
from ..results.result import Evidence, Result
from .sidelobe_band import screening_seconds

_FINE_STEPS = (math.radians(2), math.radians(15))
_BEAM_STEPS = (math.radians(5), math.radians(15))
_SAME_SCAN = 1e-6


def sidelobes(result: Result) -> Iterator[Evidence]:
    """Yield the solved beams, and the best model's worst scans and shown beams where those were not solved."""
    study, model, solved = result.study, result.best_model, result.comparable
    if not solved and model.source == "pattern_product" and result.switched_sidelobes is not None:
        yield result.switched_sidelobes
        return
    for beam in [
        *solved,
        *(beam for beam in result.beams_of(model.source) if not _among(solved, beam.mode, beam.scan)),
    ]:
        levels = np.array([figures.sidelobe_level_db for figures in beam.figures])
        yield Evidence(beam.source, beam.frequencies, levels, beam.scan, beam.mode)
    worst = result.worst_sidelobes
    if model.source != "pattern_product":
        seconds = screening_seconds(study) / len(model.design.frequencies)
        worst = tuple(
            one for mode in model.design.modes for one in worst_sidelobes(model, mode, study.scan.range, seconds)
        )
    for one in worst:
        if one.sampled_states or not _among(solved, one.mode, one.scan):
            frequency, level, ceiling = np.array([[one.frequency], [one.level], [one.ceiling]])
            yield Evidence(model.source, frequency, level, one.scan, one.mode, ceiling, one.sampled_states)


def axial_ratios(result: Result) -> Iterator[Evidence]:
    """Yield a lone element's ratio over the scan range, or an array's in each direction that it is steered to."""
    scans, design = result.study.scan.range, result.design
    if result.study.array is None:
        theta, phi = np.transpose(scans.directions(*_FINE_STEPS))
        for element in design.element.values():
            ratios = axial_ratio(element.far_field.field(theta, phi).transpose(1, 0, 2))
            yield Evidence("element", element.frequencies, 2 * decibels(ratios.max(axis=1)))
        return
    for beam in _beams_over_scan_range(result):
        theta, phi = np.transpose([beam.aim(index) for index in range(len(beam.frequencies))])
        levels = np.full(len(theta), np.nan)
        if beam.element.polarised and known_directions(beam.far_field, theta, phi).all():
            levels = 2 * decibels(axial_ratio(np.einsum("fcf->cf", beam.far_field.field(theta, phi))))
        yield Evidence(beam.source, beam.frequencies, levels, beam.scan, beam.mode)


def gain_shortfalls(result: Result) -> Iterator[Evidence]:
    """Yield realised gain towards the scan with its sign changed, so that the highest level is the worst."""
    study = result.study
    if study.array is None:
        theta, phi = np.transpose(study.scan.range.directions(*_FINE_STEPS))
        for element in result.design.element.values():
            gains = np.full((len(element.frequencies), 1), np.nan)
            if element.covers(theta, phi).all():
                gains = gain(element.far_field.field(theta, phi).transpose(1, 0, 2), 0.5)
            yield Evidence("element", element.frequencies, -decibels(gains.min(axis=1)))
        return
    for beam in _beams_over_scan_range(result):
        scan, indices = beam.scan or Direction(0.0), range(len(beam.frequencies))
        goal = study.beam.goal(result.design, beam.mode, scan) if study.beam else None
        levels = [
            beam.gains(index, goal.wanted_at(beam, index) if goal else scan).realized_gain_dbi for index in indices
        ]
        yield Evidence(beam.source, beam.frequencies, -np.array(levels), scan, beam.mode)


def _beams_over_scan_range(result: Result) -> Iterator[Beam]:
    """Yield the solved beams, and the best model's at other scans: all that have weights, or else a grid of them."""
    design, solved, grid = result.design, result.comparable, result.study.scan.range.directions(*_BEAM_STEPS)
    feeds = design.feeds or (design.feed(scan, mode) for mode in design.modes for scan in grid)
    yield from solved
    yield from (result.best_model.beam(feed) for feed in feeds if not _among(solved, feed.mode, feed.scan))


def reflections(result: Result) -> Iterator[Evidence]:
    if result.study.array is None and (network := result.element_network) is not None:
        returned = [np.linalg.norm(network.s @ one.port_weights, axis=1) for one in result.design.element.values()]
        yield Evidence("element", network.frequencies, decibels(np.max(returned, axis=0) ** 2))
    for ports in result.infinite.active() if result.infinite else ():
        levels = decibels(np.nanmax(np.abs(ports.reflection), axis=1) ** 2)
        yield Evidence("infinite_array", ports.frequencies, levels, ports.scan, ports.mode)
    if result.coupled is not None and (worst := result.worst_reflection) is not None:
        known = "s_matrix" if result.coupled.array.complete else "centre_element"
        source = "coupling_model" if result.study.coupling_source == "model" else known
        ceilings = np.full(len(worst.port), np.inf) if worst.sampled_states else None
        yield Evidence(source, worst.frequencies, decibels(worst.port**2), None, None, ceilings, worst.sampled_states)
    for ports in (beam.ports for beam in result.comparable if beam.ports is not None):
        levels = decibels(np.nanmax(np.abs(ports.reflection), axis=1) ** 2)
        yield Evidence("full_wave", ports.frequencies, levels, ports.scan, ports.mode)


def radiation_shortfalls(result: Result) -> Iterator[Evidence]:
    """Yield the fraction that an infinite array radiates, in decibels with the sign changed."""
    assert result.infinite is not None
    for mode, waves in result.infinite.modes.items():
        for scan, sweep in result.infinite.sweeps.items():
            yield Evidence("infinite_array", sweep.frequencies, -decibels(sweep.radiated_fraction(waves)), scan, mode)


def widest_unseen_scan(result: Result, evidence: list[Evidence]) -> float:
    """Return how far a scan in the range can lie from the nearest one that was judged in the same mode."""
    beams: Sequence[Feed | Evidence] = result.design.feeds or evidence
    judged = [(one.mode, one.scan) for one in beams]
    if any(scan is None for _, scan in judged):
        return 0.0
    return max(
        min((scan.angle_to(seen) for own, seen in judged if seen and own == mode), default=math.pi)
        for mode in result.design.modes
        for scan in result.study.scan.range.directions(*_FINE_STEPS)
    )


def _among(beams: Iterable[Beam], mode: int, scan: Direction | None) -> bool:
    return any(beam.mode == mode and beam.scan and scan and beam.scan.angle_to(scan) < _SAME_SCAN for beam in beams)
