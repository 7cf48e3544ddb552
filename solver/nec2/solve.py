"""Turns NEC-2's segment currents into port waves and far fields."""

import math
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...geometries.errors import RunError
from ...geometries.ndarrays import ComplexArray, FloatArray
from ..conductors import load_resistances, wire_impedance
from ..currents import Currents, records_currents
from ..dissipation import LossFields, watts
from ..farfield import Radiator
from ..job import SolveJob
from ..solution import Solution
from ..trust import power_balance
from .deck import deck_of_drives
from .process import nec2_version, run_deck
from .segments import Segments, segmented

_NUMBER = r"[-+]?\d\.\d+E[-+]\d+"
_CURRENT_ROW = re.compile(rf"({_NUMBER})\s*({_NUMBER})\s*{_NUMBER}\s*-?\d+\.\d+\s*$", re.MULTILINE)


def solve_nec2(job: SolveJob) -> Solution:
    """Solve the job at its pattern frequencies alone, here and without the cache."""
    return solve_nec2_together([job])[0]


def solve_nec2_together(jobs: Sequence[SolveJob]) -> list[Solution]:
    return solve_together([replace(job, setup=job.setup.at_pattern_frequencies()) for job in jobs])


def solve_together(
    jobs: Sequence[SolveJob], while_running: Callable[[], None] = lambda: None, scratch: Path | None = None
) -> list[Solution]:
    """Solve jobs that share one setup. They cost little more than one, as NEC-2 keeps its factorised matrix."""
    began, setup = time.perf_counter(), jobs[0].setup
    output = run_deck(deck_over_band(jobs), while_running, scratch)
    currents = segment_currents(output, len(setup.frequencies) * len(jobs), len(segmented(setup).ends))
    seconds = (time.perf_counter() - began) / len(jobs)
    return [_solution(job, currents[index :: len(jobs)], seconds) for index, job in enumerate(jobs)]


def deck_over_band(jobs: Sequence[SolveJob]) -> str:
    setup = jobs[0].setup
    everywhere = replace(setup, pattern_frequencies=setup.frequencies)
    return deck_of_drives([replace(job, setup=everywhere) for job in jobs], segmented(setup))


def matrix_bytes(segments: int) -> int:
    return 16 * segments**2


def _solution(job: SolveJob, currents: ComplexArray, seconds: float) -> Solution:
    scene, segments, frequencies = job.setup.scene, segmented(job.setup), np.array(job.setup.frequencies)
    kept = np.abs(frequencies[:, None] - job.setup.pattern_frequencies).argmin(axis=0)
    impedances = np.array([port.impedance for port in scene.ports])
    incident = job.drive.waves(frequencies)
    ports = slice(len(impedances))
    reflected = incident - np.sqrt(impedances) * currents[:, segments.gaps[ports]] * segments.signs[ports]
    radiator = Radiator(frequencies[kept], (), scene.infinite_ground)
    if len(kept):
        moments = currents[kept, :, None] * (segments.ends[:, 1] - segments.ends[:, 0])
        radiator = Radiator.of_dipoles(frequencies[kept], segments.ends.mean(axis=1), moments, scene.infinite_ground)
    radiated = radiator.radiated_power()
    amperes = currents[kept] / math.sqrt(2)
    fields: LossFields = {
        "load": amperes[:, segments.gaps[ports.stop :]] * np.sqrt(load_resistances(scene.loads, frequencies[kept])),
        "metal": amperes * np.sqrt(_resistances(segments, frequencies[kept])),
    }
    in_loads, in_metal = watts(fields["load"]), watts(fields["metal"])
    spent = radiated + in_loads + in_metal
    return Solution(
        frequencies=frequencies,
        impedances=impedances,
        incident=incident,
        reflected=reflected,
        radiator=radiator,
        radiated_power=radiated,
        load_power=in_loads,
        metal_power=in_metal,
        loss_fields={cause: field for cause, field in fields.items() if field.any()},
        currents=_on_wires(job, segments, currents[kept]),
        checks=(power_balance(spent, incident[kept], reflected[kept]),) if len(kept) else (),
        solver_version=nec2_version(),
        cells=len(segments.ends),
        steps=0,
        seconds=seconds,
        stepping_seconds=seconds,
        peak_memory=matrix_bytes(len(segments.ends)),
    )


def _on_wires(job: SolveJob, segments: Segments, amperes: ComplexArray) -> Currents | None:
    if not records_currents(job.setup):
        return None
    blank = Currents.blank(job.setup)
    nearest = blank.nearest_along(segments.ends)
    served = np.flatnonzero(nearest >= 0)
    return blank.with_wires(served, segments.ends[nearest[served]], amperes[:, nearest[served]])


def _resistances(segments: Segments, frequencies: FloatArray) -> FloatArray:
    """Return the ohms of each segment's metal, shaped (frequency, segment)."""
    wires = list(zip(segments.radii.tolist(), segments.conductivities, strict=True))
    per_metre = {wire: wire_impedance(*wire, frequencies).real for wire in set(wires)}
    lengths = np.linalg.norm(segments.ends[:, 1] - segments.ends[:, 0], axis=1)
    return np.asarray(np.column_stack([per_metre[wire] for wire in wires]) * lengths)


def segment_currents(output: str, solves: int, segments: int) -> ComplexArray:
    tables = output.split("CURRENTS AND LOCATION")[1:]
    rows = [_CURRENT_ROW.findall(table)[:segments] for table in tables]
    if [len(table) for table in rows] != [segments] * solves:
        raise RunError(f"nec2c gave no currents: {output.strip().splitlines()[-1].strip()}")
    values = np.array(rows, dtype=np.float64)
    return np.asarray(values[..., 0] + 1j * values[..., 1])
