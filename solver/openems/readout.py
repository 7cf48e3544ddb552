"""Turns the probes and field dumps of a finished run into a checked `Solution`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...geometries.errors import RunError
from ...geometries.ndarrays import ComplexArray, FloatArray
from ..dissipation import CAUSES, Cause, compressed, watts
from ..farfield import Radiator
from ..installation import find_openems
from ..job import Setup, SolveJob
from ..solution import Solution
from ..trust import Check, power_balance
from .currents import read_currents
from .dumps import box_faces, read_sheet
from .losses import gap_amplitudes, loss_bandwidth, lossy_blocks
from .mesh.model import MeshedScene
from .mesh.resolution import RESOLUTIONS
from .mirror import whole_radiator
from .ports import Record, port_currents, power_waves, source_gains
from .process import Outcome
from .sensitivity import impedance_sensitivity, resistance_balance
from .timing import Pulse, Stop

_MOST_DRIVE_ERROR = 0.02


def read_run(
    job: SolveJob, meshed: MeshedScene, axis_shift: int, passed: Sequence[Stop], outcome: Outcome, folder: Path
) -> Solution:
    """Return what the worker left in `folder`, scaled so that the incident waves are those of the drive."""
    setup = job.setup
    frequencies, pattern_frequencies = np.array(setup.frequencies), np.array(setup.pattern_frequencies)
    kept = np.abs(frequencies[:, None] - pattern_frequencies).argmin(axis=0)
    ends = [stop.end(meshed.time_step) for stop in passed]

    def spectrum(record: Record, at: FloatArray) -> ComplexArray:
        whole = outcome.ring_down.continued(record) if outcome.ring_down else record.between(0, ends[-1])
        return whole.spectrum(at, 0, math.inf)

    voltages, currents = (Record.read(folder, kind, meshed.ports) for kind in ("voltage", "current"))
    spectra = spectrum(voltages, frequencies), spectrum(currents, frequencies)
    incident, reflected = power_waves(meshed, *spectra, setup)
    wanted = job.drive.waves(frequencies)
    scale = np.sum(np.abs(wanted) ** 2, axis=1) / np.sum(incident * wanted.conj(), axis=1)
    incident, reflected = incident * scale[:, None], reflected * scale[:, None]

    radiator = Radiator(pattern_frequencies, (), setup.scene.infinite_ground)
    lossy: dict[Cause, list[ComplexArray]] = {cause: [np.zeros((len(kept), 0), np.complex128)] for cause in CAUSES}
    if len(kept):
        # Each window counts once at its own frequency. An extrapolated tail draws on the windows of all.
        weights = np.ones((1, len(ends), 1), dtype=np.complex128) * np.eye(len(kept))[:, None]
        if outcome.ring_down:
            interval = Pulse.reaching(frequencies[-1]).dump_interval(meshed.time_step)
            weights[:, 1:] += outcome.ring_down.window_weights(voltages, ends, interval, pattern_frequencies)[0]
        weights *= scale[kept, None, None]
        radiator = _radiator(setup, meshed, axis_shift, weights, folder)
        across = np.zeros((len(kept), 0), dtype=np.complex128)
        if meshed.loads:
            across = spectrum(Record.read(folder, "load", meshed.loads), pattern_frequencies)
        through = port_currents(meshed, *spectra, setup)[kept]
        for cause, amplitudes in gap_amplitudes(meshed, through, across, pattern_frequencies):
            lossy[cause].append(amplitudes * scale[kept, None])
        for block in lossy_blocks(meshed, setup.mid_band):
            lossy[block.cause].append(block.amplitudes(folder, weights, pattern_frequencies, meshed.time_step))
    fields = {cause: np.hstack(parts) for cause, parts in lossy.items()}
    in_metal, in_dielectrics, in_loads = (watts(fields[cause]) for cause in CAUSES)
    radiated = radiator.radiated_power()
    if not (np.isfinite(reflected).all() and np.isfinite(radiated).all()):
        raise RunError("The solve diverged: its fields are not finite. Try another solver.accuracy.")

    checks = [*meshed.checks, *_run_checks(job, meshed, outcome, incident - wanted, scale)]
    if meshed.has_wires:
        detuned = replace(setup, frequencies=tuple(frequencies * (1 + meshed.length_tolerance)))
        at = np.array(detuned.frequencies)
        shifted = power_waves(meshed, spectrum(voltages, at), spectrum(currents, at), detuned)
        driven = np.array(job.drive.amplitudes) != 0
        checks.append(impedance_sensitivity((incident, reflected), shifted, meshed.length_tolerance, driven))
    if len(kept):
        spent = radiated + in_loads + in_dielectrics + in_metal
        checks.append(power_balance(spent, incident[kept], reflected[kept]))
        if meshed.has_wires:
            checks.append(resistance_balance(spent, incident[kept], reflected[kept]))
        if in_metal.any() or in_dielectrics.any():
            checks.append(loss_bandwidth(setup, in_metal, in_dielectrics, spent))
    return Solution(
        frequencies=frequencies,
        impedances=np.array([port.impedance for port in setup.scene.ports], dtype=np.float64),
        incident=incident,
        reflected=reflected,
        radiator=radiator,
        radiated_power=radiated,
        load_power=in_loads,
        dielectric_power=in_dielectrics,
        metal_power=in_metal,
        loss_fields={cause: compressed(field) for cause, field in fields.items() if field.size},
        currents=read_currents(setup, meshed, weights, folder) if len(kept) else None,
        checks=tuple(checks),
        solver_version=find_openems().version,
        cells=math.prod(meshed.grid.shape),
        steps=passed[-1].step,
        seconds=0.0,
        stepping_seconds=outcome.stepping_seconds,
        peak_memory=outcome.peak_memory,
    )


def _radiator(setup: Setup, meshed: MeshedScene, axis_shift: int, weights: ComplexArray, folder: Path) -> Radiator:
    """Return the currents on the far-field box, in the scene's own axes."""
    frequencies = np.array(setup.pattern_frequencies)
    in_solver_axes = (read_sheet(folder, face, frequencies, weights) for face in box_faces(meshed.grid))
    sheets = tuple(replace(sheet, axis=(sheet.axis - axis_shift) % 3) for sheet in in_solver_axes)
    radiator = Radiator(frequencies, sheets, setup.scene.infinite_ground)
    return whole_radiator(radiator) if "magnetic" in meshed.grid.boundaries else radiator


def _run_checks(
    job: SolveJob, meshed: MeshedScene, outcome: Outcome, drive_error: ComplexArray, scale: ComplexArray
) -> list[Check]:
    frequencies = np.array(job.setup.frequencies)
    strongest = meshed.ports[int(np.abs(job.drive.amplitudes).argmax())]
    gains = source_gains(strongest, np.append(frequencies, job.setup.mid_band), meshed.time_step)
    levels = np.abs(scale * Pulse.reaching(frequencies[-1]).spectrum(frequencies)) * gains[:-1] / gains[-1]
    level_error = np.abs(levels - 1).max()
    return [
        Check.at_most(
            "signal_decay",
            outcome.decay_db,
            RESOLUTIONS[job.setup.accuracy].decay_db,
            "dB",
            "The estimated error in any port's wave, against the drive, of a ring-down that was extrapolated."
            if outcome.ring_down
            else "What the last 30% of the ring-down added to any port's wave, against the drive.",
            "The structure was still ringing, so expect ripple: "
            + (
                "raise solver.max_ring_down."
                if job.setup.max_ring_down
                else "give the ports a resistance nearer its own."
            ),
        ),
        Check.at_most(
            "drive",
            [np.abs(drive_error).max() / np.abs(job.drive.amplitudes).max(), level_error],
            _MOST_DRIVE_ERROR,
            "",
            "The worst difference between the incident waves measured and those asked for.",
            "The ports were not driven or loaded as intended.",
        ),
        Check.at_most(
            "solver_warnings",
            len(outcome.warnings),
            0,
            "",
            "Unexpected warnings from openEMS.",
            " ".join(outcome.warnings[:3]),
        ),
    ]
