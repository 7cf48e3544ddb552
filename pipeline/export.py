"""Hands a design to other tools: its structure from a study or a run, and a run's patterns."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from arraysmith.geometries.errors import InputError
from arraysmith.geometries.ndarrays import ComplexArray
from arraysmith.pipeline.comparison.subjects import SOURCE_NAMES, Subject, run_subjects
from arraysmith.pipeline.formats.dxf import write_dxf
from arraysmith.pipeline.formats.nec import LOADED_SOURCES
from arraysmith.pipeline.formats.pattern_file import Request
from arraysmith.pipeline.formats.patterns import PATTERN_SUFFIXES, refuse_too_many_samples, write_patterns
from arraysmith.pipeline.formats.saving import replacing, save_text
from arraysmith.pipeline.patterns.beam import electrical_size
from arraysmith.pipeline.patterns.field import FarField
from arraysmith.pipeline.patterns.sampled import SampledPattern
from arraysmith.pipeline.patterns.steering import Direction
from arraysmith.pipeline.results.folder import Results, read_results
from arraysmith.pipeline.stages.framework import Outcome, Run
from arraysmith.pipeline.stages.verify import real_drives
from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver import nec2
from arraysmith.solver.job import Drive, SolveJob
from arraysmith.solver.solve import write_csx

_STRUCTURE_SUFFIXES = (".nec", ".xml", ".dxf")
_SAMPLES_PER_LOBE = 3
_USUAL_STEP = math.radians(2)
_FINEST_USUAL_STEP = math.radians(1)


def export_design(
    source: str | Path,
    target: Path,
    *,
    element: bool = False,
    scan: float | None = None,
    mode: int | None = None,
    step: float | None = None,
) -> list[str]:
    """Write what `target`'s suffix names, and return notes. `source` is a run's folder or a study."""
    suffix = target.suffix.lower()
    if suffix not in _STRUCTURE_SUFFIXES + PATTERN_SUFFIXES:
        raise InputError(f"{target}: the name must end in {', '.join(_STRUCTURE_SUFFIXES + PATTERN_SUFFIXES)}")
    results = read_results(source) if Path(source).is_dir() else None
    if suffix in PATTERN_SUFFIXES:
        if results is None:
            raise InputError(f"{source}: a pattern comes from a run: run the study, then name its results folder")
        request, notes = _pattern(results, element or results.design is None, scan, mode, step)
        write_patterns([request], target, results.study.name)
        return notes
    if results is None:
        run = Run(load_study(source))
        if run.study.optimize is not None and not element:
            raise InputError(f"{source}: the layout is still to be optimised: name the run's folder, or add --element")
    else:
        patterns = {own: results.element(own) for own in results.study.element.modes}
        run = Run(results.study, Outcome(element=patterns, design=results.design))
    if element:
        run = Run(run.study.model_copy(update={"array": None}))
    return _write_structure(run, target, Direction(scan or 0.0, run.study.scan.phi[0]), mode)


def _write_structure(run: Run, target: Path, scan: Direction, mode: int | None) -> list[str]:
    element = run.study.solved_element
    if element is None:
        raise InputError(f'{target}: an element of kind "{run.study.element.kind}" has no shape to write')
    scene = element.scene(run.design.layout)
    if target.suffix.lower() == ".dxf":
        write_dxf(scene, target)
        return []
    if mode is not None and mode not in run.study.modes:
        raise InputError(f"--mode: choose from {list(run.study.modes)}")
    excitation = run.port_excitation(scan, mode)
    drives = real_drives(excitation)
    job = SolveJob(run.study.setup(scene), drives[0][1])
    if target.suffix.lower() == ".nec":
        frequencies = np.array(job.setup.pattern_frequencies)
        save_text(target, (card + "\n" for card in _nec_cards(job, excitation.waves(frequencies))))
        return [f"{LOADED_SOURCES}: subtract it from NEC's impedances, and read directive gain."] * (
            len(scene.ports) > 1
        )
    with replacing(target) as draft:
        write_csx(job, draft)
        materials = [path for path in sorted(draft.parent.iterdir()) if path != draft]
        for path in materials:
            path.replace(target.with_name(path.name))
    notes = [f"Keep its {len(materials)} .h5 file(s) of sub-cell materials beside it."] * bool(materials)
    return notes + ["The sources are the in-phase part of this feed."] * (len(drives) > 1)


def _nec_cards(job: SolveJob, waves: ComplexArray) -> list[str]:
    """Return the deck with a pattern request: the sphere if 2° resolves it, and otherwise the principal planes."""
    scene = job.setup.scene
    size = float(np.linalg.norm(np.ptp(scene.bounds(), axis=0))) * job.setup.frequencies[-1] / LIGHT_SPEED
    reach, alone = (90 if scene.infinite_ground else 180), len(scene.ports) == 1
    options = 1000 if alone else 1010
    request = f"RP 0 {reach // 2 + 1} 181 {options} 0 0 2 2"
    if _SAMPLES_PER_LOBE * size * _USUAL_STEP > 1:
        request = f"RP 0 {20 * reach + 1} 2 {options} {-reach} 0 0.1 90"
    cards: list[str] = []
    for frequency, wave in zip(job.setup.pattern_frequencies, waves, strict=True):
        # At one frequency, any phase is a delay.
        drive = Drive(tuple(np.abs(wave).tolist()), tuple((-np.angle(wave) / (2 * math.pi * frequency)).tolist()))
        deck = nec2.deck(SolveJob(replace(job.setup, pattern_frequencies=(frequency,)), drive)).splitlines()
        start = next(index for index, card in enumerate(deck) if card.startswith("FR")) if cards else 0
        cards += [*deck[start : deck.index("XQ")], request]
    cards.append("EN")
    if alone:
        # One source needs no resistance of its own, and without it NEC prints the antenna's impedance and gain.
        cards.remove(next(card for card in cards if card.startswith("LD")))
    return cards if alone else [f"CM {LOADED_SOURCES}", *cards]


def _pattern(
    results: Results, alone: bool, scan: float | None, mode: int | None, step: float | None
) -> tuple[Request, list[str]]:
    cuts = [cut for cut in results.cuts if (cut.scan is None) == alone and mode in (None, cut.mode)]
    beams = run_subjects(cuts, str(results.folder), None, None if alone else scan)
    beam = next((beam for beam in beams if beam.name.startswith(SOURCE_NAMES["full_wave"])), beams[0])
    notes = [f"This is '{beam.name}'. --element, --scan and --mode choose another."] * (len(beams) > 1 or not alone)
    source, known = _far_field(results, beam)
    element = results.element(beam.beam[0] if beam.beam else None)
    size = (
        2 * element.radius
        if alone or results.design is None
        else np.linalg.norm(electrical_size(element, results.design.layout))
    )
    needed = 1 / (_SAMPLES_PER_LOBE * float(size))
    if source is None or not element.complete or (step is None and needed < _FINEST_USUAL_STEP):
        planes = [piece for piece in beam.pieces if piece.phi[0] in (0, math.pi / 2)]
        theta = max((piece.theta for piece in planes), key=len)
        theta = theta[np.all([piece.covers(theta, piece.phi[0]) for piece in planes], axis=0)]
        samples = np.stack([piece.field(theta, piece.phi[0]) for piece in planes], axis=-1)
        pattern = replace(known, theta=theta, phi=np.array([piece.phi[0] for piece in planes]), samples=samples)
        return Request(beam.name, pattern), [*notes, f"Only cuts are written: {pattern.extent}."]
    step = step or (_USUAL_STEP if needed >= _USUAL_STEP else _FINEST_USUAL_STEP)
    refuse_too_many_samples(len(known.frequencies) * 2 * (math.pi / step) ** 2)
    quarter = math.ceil(math.pi / 2 / step - 1e-6)
    theta, phi = np.linspace(0, math.pi, 2 * quarter + 1), np.linspace(0, 2 * math.pi, 4 * quarter + 1)
    samples = source.field(theta[:, None], phi)
    if step > needed:
        notes.append(f"Steps of {math.degrees(needed):.2g}° or less are needed to resolve every lobe.")
    pattern = replace(known, theta=theta, phi=phi, samples=samples, infinite_ground=element.half_space)
    return Request(beam.name, pattern), notes


def _far_field(results: Results, beam: Subject) -> tuple[FarField | None, SampledPattern]:
    """Return the beam in every direction, if the run has it so, and a pattern that holds its powers."""
    mode, scan = beam.beam or (1, None)
    if scan is None:
        stored = results.pattern("element", results.groups["element"]["mode"].values.tolist().index(mode))
        return stored, stored
    if beam.name.startswith(SOURCE_NAMES["full_wave"]) and "full_wave" in results.groups:
        group = results.groups["full_wave"]
        angles = np.radians([group["scan_theta"].values, group["scan_phi"].values]).T
        stored = results.pattern(
            "full_wave", int(np.argmax((group["mode"].values == mode) & np.isclose(angles, scan).all(axis=1)))
        )
        return stored, stored
    predicted = not beam.name.startswith((SOURCE_NAMES["full_wave"], SOURCE_NAMES["embedded"]))
    return results.predicted(scan, mode) if predicted else None, beam.first
