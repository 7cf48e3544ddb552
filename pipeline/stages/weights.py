"""Complex weights for each beam, on the best model that the run has. Every later step uses them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...geometries.errors import InputError
from ..arrays.feeds.design import Design, Feed
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.polarisation import name_of
from ..results.feed_group import feed_group
from ..results.result import Result
from ..study.tables.beam import BeamTable
from ..study.tables.study import Study
from ..synthesis.weights.problem import Problem
from ..synthesis.weights.search import Outcome, find_weights
from .step import Workers
from .weight_figures import with_findings

_FAINT = 1e-3  # of the power that the elements radiate towards the scan


def compute(result: Result, workers: Workers) -> Result:
    study, design, table = result.study, result.design, result.study.beam
    assert table is not None
    beams = [(mode, scan) for mode in design.modes for scan in study.shown_scans]
    feeds, found = [], list[tuple[Problem, Outcome]]()
    for done, (mode, scan) in enumerate(beams):
        workers.progress(done / len(beams))
        problems = list(_problems(result, table, mode, scan))
        outcomes = [_given(one, table) if table.is_given else find_weights(one) for one in problems]
        sets = np.array([problems[0].for_all_elements(outcome.final.weights) for outcome in outcomes])
        feed = replace(problems[0].feed, weights=sets[0])
        feeds.append(replace(feed, weights=sets, set_at=design.frequencies) if table.per_frequency else feed)
        found += zip(problems, outcomes, strict=True)
    design = replace(design, feeds=tuple(feeds))
    result = replace(result, design=design, coupled=result.coupled and replace(result.coupled, design=design))
    return with_findings(result, found).with_entries(groups={"feeds": feed_group(feeds)})


def planned_feeds(study: Study, design: Design) -> tuple[Feed, ...]:
    """Return feeds that take as many solves as those that will be found: complex, and in as many sets."""
    if study.beam is None:
        return ()
    feeds = [design.feed(scan, mode) for mode in design.modes for scan in study.shown_scans]
    sets = len(design.frequencies) if study.beam.per_frequency else 1
    phases = study.random("planned weights").uniform(0.1, 1, (len(feeds), sets, len(design.layout)))
    set_at = design.frequencies if sets > 1 else None
    return tuple(
        replace(feed, weights=feed.weights * np.exp(1j * (own if sets > 1 else own[0])), set_at=set_at)
        for feed, own in zip(feeds, phases, strict=True)
    )


def _problems(result: Result, table: BeamTable, mode: int, scan: Direction) -> Iterator[Problem]:
    """Yield one for each set of weights."""
    design, network, frequencies = result.design, result.coupled, result.design.frequencies
    goal, feed = table.goal(design, mode, scan), design.feed(scan, mode)
    feed = replace(feed, cover=goal.cover, delays=feed.delays * (not table.is_given))
    # With a feed of its own, the beam is looked for at its scan, even where phase shifters would let it squint.
    model = replace(
        result,
        design=replace(design, feeds=(feed,)),
        coupled=network and replace(network, design=replace(design, feeds=(feed,))),
    ).best_model
    if goal.unknown_zones(model.beam(feed)):
        raise InputError(
            f"beam: the imported pattern lacks directions of the beam at {scan} or of its limits; export more of it"
        )
    known = frequencies if network is None else network.array.frequencies
    groups = [[index] for index in range(len(frequencies))] if table.per_frequency else [range(len(frequencies))]
    serving = replace(feed, set_at=frequencies if table.per_frequency else None).set_numbers(known)
    for number, indices in enumerate(groups):
        problem = Problem(
            model,
            goal,
            feed,
            indices,
            table.beamformer(result.study),
            design.polarisation(mode),
            network,
            np.flatnonzero(serving == number).tolist(),
            table.max_active_reflection,
        )
        _refuse_dark(problem)
        yield problem


def _refuse_dark(problem: Problem) -> None:
    """No weights make a beam where the elements radiate nothing of the wanted polarisation."""
    scan = problem.goal.scan
    theta, phi = np.transpose([scan, *((angle, scan.phi) for angle in np.radians(np.arange(-75, 76, 25)))])
    for index in problem.indices:
        whole = (np.abs(problem.fields(index, theta, phi)) ** 2).sum(axis=(1, 2))
        if not whole[0] > _FAINT**2 * whole.max():
            raise InputError(f"scan.theta: the elements radiate nothing towards {scan}; narrow the range")
        if not (np.abs(problem.co_polar_fields(index, theta[:1], phi[:1])) ** 2).sum() > _FAINT * whole[0]:
            assert problem.polarisation is not None
            raise InputError(
                f'beam.polarization: the elements radiate next to nothing of "{name_of(problem.polarisation)}" '
                f"towards {scan} in mode {problem.feed.mode}; choose another"
            )


def _given(problem: Problem, table: BeamTable) -> Outcome:
    ones = np.ones(len(problem.driven))
    weights = ((table.amplitudes or ones) * np.exp(1j * np.array(table.phases or 0 * ones)))[problem.driven]
    weights /= np.abs(weights).max()
    rounded = np.where(weights == 0, 0, problem.beamformer.rounded(np.where(weights == 0, 1, weights)))
    return Outcome(problem.survey(weights), problem.survey(rounded))
