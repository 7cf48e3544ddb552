"""One beam of a run as a pattern for other tools."""

import math
from dataclasses import replace

import numpy as np

from ..arrays.beams.extent import electrical_size
from ..arrays.models.coupled import CoupledModel
from ..arrays.patterns.field import FarField
from ..arrays.patterns.sampled import SampledPattern
from ..comparison.subjects import Subject, run_subjects
from ..formats.far_fields.blocks import Request
from ..formats.far_fields.files import refuse_too_many_samples
from ..results.coupling_groups import stored_array
from ..results.folder import StoredRun

_SAMPLES_PER_LOBE = 3
_USUAL_STEP = math.radians(2)
_FINEST_USUAL_STEP = math.radians(1)


def run_pattern(
    results: StoredRun, alone: bool, scan: float | None, mode: int | None, step: float | None, whole: bool
) -> tuple[Request, list[str]]:
    """Return a beam, or the element if `alone`, with notes: the whole sphere where 1° resolves it, or else cuts.

    With `whole`, the sphere is sampled as finely as the beam needs.
    """
    cuts = [cut for cut in results.cuts if (cut.scan is None) == alone and mode in (None, cut.mode)]
    beams = run_subjects(cuts, str(results.folder), None, None if alone else scan)
    beam = next((beam for beam in beams if beam.source == "full_wave"), beams[0])
    notes = [f"This is '{beam.name}'. --element, --scan and --mode choose another."] * (len(beams) > 1 or not alone)
    field, powers = _far_field(results, beam)
    element, design = results.element(beam.beam[0] if beam.beam else None), None if alone else results.design
    size = 2 * element.radius if design is None else float(np.linalg.norm(electrical_size(element, design.layout)))
    needed = 1 / (_SAMPLES_PER_LOBE * max(size, 1.0))
    if alone and not element.complete:
        return Request(beam.name, powers), notes
    if field is None or not element.complete or (step is None and needed < _FINEST_USUAL_STEP and not whole):
        pattern = _principal_planes(beam)
        return Request(beam.name, pattern), [*notes, f"Only cuts are written: {pattern.extent}."]
    step = step or (_USUAL_STEP if needed >= _USUAL_STEP else min(needed, _FINEST_USUAL_STEP))
    if step > needed:
        notes.append(f"Steps of {math.degrees(needed):.2g}° or less are needed to resolve every lobe.")
    refuse_too_many_samples(len(powers.frequencies) * 2 * (math.pi / step) ** 2)
    quarter = math.ceil(math.pi / 2 / step - 1e-6)
    theta, phi = np.linspace(0, math.pi, 2 * quarter + 1), np.linspace(0, 2 * math.pi, 4 * quarter + 1)
    samples = field.field(theta[:, None], phi)
    pattern = replace(powers, theta=theta, phi=phi, samples=samples, infinite_ground=element.half_space)
    return Request(beam.name, pattern), notes


def _principal_planes(beam: Subject) -> SampledPattern:
    planes = [piece for piece in beam.pieces if piece.phi[0] in (0, math.pi / 2)]
    theta = max((piece.theta for piece in planes), key=len)
    theta = theta[np.all([piece.covers(theta, piece.phi[0]) for piece in planes], axis=0)]
    samples = np.stack([piece.field(theta, piece.phi[0]) for piece in planes], axis=-1)
    return replace(beam.first, theta=theta, phi=np.array([piece.phi[0] for piece in planes]), samples=samples)


def _far_field(results: StoredRun, beam: Subject) -> tuple[FarField | None, SampledPattern]:
    """Return the beam in every direction, if the run has it so, and a pattern that holds its powers."""
    mode, scan = beam.beam or (1, None)
    if scan is None:
        stored = results.pattern("element", results.groups["element"]["mode"].values.tolist().index(mode))
        return stored, stored
    if beam.source == "full_wave" and "full_wave" in results.groups:
        group = results.groups["full_wave"]
        angles = np.radians([group["scan_theta"].values, group["scan_phi"].values]).T
        stored = results.pattern(
            "full_wave", int(np.argmax((group["mode"].values == mode) & np.isclose(angles, scan).all(axis=1)))
        )
        return stored, stored
    if beam.source == "embedded" and results.design is not None:
        model = CoupledModel(
            results.design, stored_array(results.groups, results.design.layout), results.summary["coupling"]["drive"]
        )
        return model.beam(model.design.feed(scan, mode)).far_field if model.has_beams else None, beam.first
    return None if beam.source == "full_wave" else results.predicted(scan, mode).far_field, beam.first
