"""The element alone: its ports, its pattern in each mode, and the nearest cos^q."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ...geometries.elements.element import Element
from ...geometries.layout import Layout
from ...geometries.ndarrays import FloatArray
from ...geometries.quantities import Dimension
from ...geometries.units import format_quantity
from ...solver.dissipation import Cause
from ...solver.job import Drive, SolveJob
from ..arrays.beams.beam import Beam
from ..arrays.beams.extent import integrated_power
from ..arrays.coupling.active import reflected_waves, wave_power
from ..arrays.coupling.array import CoupledArray
from ..arrays.coupling.losses import lost_powers
from ..arrays.coupling.solves import PortSolves
from ..arrays.patterns.element import ElementPattern
from ..arrays.patterns.gain import circular_hand
from ..arrays.patterns.harmonic import HarmonicField
from ..formats.s_parameters.writing import touchstone_files
from ..results.currents_group import currents_group
from ..results.groups import element_group, network_group
from ..results.result import Result
from ..results.rows import Row, element_rows
from ..study.tables.element import PatternElement
from ..study.tables.study import Study
from .step import Workers

ALONE = Layout.along_x([0.0])
_LARGEST_SERIES = 5.0  # radius in wavelengths, past which the currents are quicker than their series


def compute(result: Result, workers: Workers) -> Result:
    study, element = result.study, result.study.element
    if isinstance(element, PatternElement):
        result = with_element(result, {1: element.pattern(study.band.pattern_frequencies)})
    else:
        plans = _plans(study, element)
        solved = dict(zip(jobs(result), workers.solve_all(jobs(result)), strict=True))
        networks = {
            scale: plan.assemble([solved[job] for job in plan.jobs(backend=study.backend)])
            for scale, plan in plans.items()
        }
        patterns = {}
        for mode in element.modes:
            sized = {}
            for scale, plan in plans.items():
                fed = _mode_jobs(element, plan, study.backend).get(mode)
                sized[scale] = pattern_of(element, mode, plan, networks[scale], solved[fed].losses if fed else {})
            patterns[mode] = replace(sized.pop(1.0), smaller=sized)
        network = networks[1.0]
        reflections = {mode: network.modal(element.mode_weights(mode))[:, 0, 0] for mode in element.modes}
        result = replace(with_element(result, patterns, network), element_network=network).with_entries(
            groups={"element_network": network_group(network, reflections)}, files=touchstone_files("element", network)
        )
        result = result.with_entries(headlines=element.notes)
        solutions = [solved[job] for job in plans[1.0].jobs(backend=study.backend)]
        currents = {
            mode: own for mode in element.modes if (own := plans[1.0].currents(solutions, element.mode_weights(mode)))
        }
        if currents:
            result = result.with_entries(groups={"currents": currents_group(currents, network.patterns.frequencies)})
        if study.backend == "moments":
            board = ", on a board without edges" * bool(plans[1.0].setup.scene.dielectrics)
            result = result.with_entries(headlines=[f"Solved by the moment method{board}."])
    return result


def jobs(result: Result) -> list[SolveJob]:
    element, found = result.study.solved_element, []
    if element is None:
        return []
    for scale, plan in _plans(result.study, element).items():
        name = "element" if scale == 1 else f"element at {scale:g} of its size"
        own = plan.jobs(f"{name}, port", result.study.backend)
        found += [replace(own[0], label=name)] if len(own) == 1 else own
        in_modes = _mode_jobs(element, plan, result.study.backend).items()
        found += [replace(job, label=f"{name}, mode {mode}") for mode, job in in_modes]
    return list(dict.fromkeys(found))


def _mode_jobs(element: Element, plan: PortSolves, backend: str) -> dict[int, SolveJob]:
    """Return the solves that give each mode's losses, which a port's solve and its images by symmetry do not."""
    modes = element.modes if plan.setup.scene.dissipates else ()
    return {mode: SolveJob(plan.setup, Drive.of(element.mode_weights(mode)), backend=backend) for mode in modes}


def with_element(
    result: Result, patterns: dict[int, ElementPattern], network: CoupledArray | None = None, *, announce: bool = True
) -> Result:
    """Return the result with these patterns in its design, and their beams and figures."""
    patterns = result.study.with_stated_polarisation(patterns)
    beams = tuple(Beam.of_element(pattern, mode) for mode, pattern in patterns.items())
    rows = [row for beam in beams for row in element_rows(beam, network)]
    headlines = [_headline(rows[len(beams[0].frequencies) - 1])] if announce and not beams[0].element.round else []
    return replace(result, design=replace(result.design, element=patterns), beams=beams).with_entries(
        figures={"element": rows}, groups={"element": element_group(patterns)}, headlines=headlines
    )


def sizes(study: Study) -> list[float]:
    """Return full size, and each other that the array uses."""
    return list(dict.fromkeys([1.0, *study.given_layout().scales.tolist()]))


def _plans(study: Study, element: Element) -> dict[float, PortSolves]:
    layouts = {scale: replace(ALONE, scales=np.array([scale])) for scale in sizes(study)}
    return {scale: PortSolves.plan(study.setup(element.scene(layout)), layout) for scale, layout in layouts.items()}


def pattern_of(
    element: Element,
    mode: int,
    plan: PortSolves,
    network: CoupledArray,
    dissipated: Mapping[Cause, FloatArray],
) -> ElementPattern:
    """`dissipated` holds the watts that the element takes in this mode."""
    scene, frequencies, weights = plan.setup.scene, network.patterns.frequencies, element.mode_weights(mode)
    waves = np.tile(weights, (len(frequencies), 1))
    radius = float(np.linalg.norm(np.abs(scene.bounds()).max(axis=0)) * frequencies.max() / LIGHT_SPEED)
    field = network.patterns.superposed(waves)
    if radius <= _LARGEST_SERIES:
        field = HarmonicField.of(field, radius, scene.infinite_ground)
    reflected = reflected_waves(network.s[network.pattern_indices], waves)
    accepted, losses = 1 - 2 * wave_power(reflected), lost_powers(reflected, weights != 0, dissipated)
    hand, lossless = circular_hand(field.field(0.0, 0.0).T), np.ones(len(frequencies))
    pattern = ElementPattern(
        field, accepted, lossless, radius, hand, element.rotation, scene.infinite_ground, port_weights=weights
    )
    return replace(pattern, efficiency=2 * integrated_power(field, pattern, ALONE) / accepted, losses=losses)


def _headline(row: Row) -> str:
    text = (
        f"Element at {format_quantity(row['frequency_hz'], Dimension.FREQUENCY)}: {row['gain_dbi']:.1f} dBi peak gain"
    )
    if "resistance_ohm" in row:
        sign = "-" if row["reactance_ohm"] < 0 else "+"
        text += f", {row['resistance_ohm']:.0f} {sign} j{abs(row['reactance_ohm']):.0f} ohm"
    return text + "."
