"""Solves the run's scenes again in a second solver, and reports how far the two disagree."""

import math
from collections.abc import Sequence

import numpy as np

from ...geometries.errors import InputError
from ...geometries.junctions import Pieces
from ...geometries.ndarrays import ComplexArray, FloatArray
from ...solver.batch import batches_of
from ...solver.job import SolveJob
from ...solver.registry import BACKENDS
from ...solver.solution import Solution
from ...solver.trust import Check
from ..arrays.beams.beam import Beam
from ..arrays.beams.cut import rms_difference_db
from ..arrays.coupling.active import active_impedance, reflected_waves, wave_power
from ..arrays.coupling.array import CoupledArray
from ..arrays.coupling.solves import PortSolves
from ..arrays.patterns.gain import gain
from ..results.result import Result
from ..results.rows import Row, difference_rows, rows_of
from ..study.tables.study import Study
from .coupling import port_solves
from .element import ALONE
from .step import Workers
from .verify import full_wave, verification_jobs, verified_feeds

_CONE = np.radians(np.arange(-60, 61, 2.0))[:, None], np.radians(np.arange(0, 180, 15.0))
_MOST_SEGMENTS = 10_000  # nec2c then takes 1.6 GB, and minutes for each frequency
_REMEDY = "One of the two is wrong: raise solver.accuracy and see which of them moves."
_AT_JUNCTIONS = " NEC-2 is the likelier, as it converges slowly where wires branch."
# name: (the key of the rows that it bounds, limit, unit, what it is)
_LIMITS = {
    "impedance": ("impedance_error", 0.12, "", "relative difference in impedance"),
    "pattern": ("gain_rms_db", 0.5, "dB", "rms difference in gain within 60° of broadside"),
    "coupling": ("coupling_error", 0.02, "", "difference in S between two ports"),
    "sidelobe_level": ("sidelobe_level_db", 0.7, "dB", "difference in sidelobe level"),
    "gain": ("gain_db", 0.5, "dB", "difference in the beam's gain"),
}
# Flat metal is often far from matched, where a relative difference in impedance says little.
_FLAT_METAL_LIMITS = {
    "reflection": ("reflection_error", 0.07, "", "difference in reflection"),
    **{name: limit for name, limit in _LIMITS.items() if name != "impedance"},
    "coupling": ("coupling_error", 0.05, "", "difference in S between two ports"),
}


def _element_solves(study: Study) -> PortSolves:
    assert study.solved_element is not None
    return PortSolves.plan(study.setup(study.solved_element.scene(ALONE)), ALONE)


def _for_second_solver(study: Study, jobs: Sequence[SolveJob]) -> list[SolveJob]:
    backend = str(study.solver.cross_check)
    title = BACKENDS[backend].title
    return [SolveJob(job.setup.at_pattern_frequencies(), job.drive, f"{title}: {job.label}", backend) for job in jobs]


def jobs(result: Result) -> list[SolveJob]:
    """Planning is the time to say that the second solver cannot do its part."""
    study, coupling = result.study, port_solves(result)
    array = [*(coupling.jobs() if coupling else ()), *(verification_jobs(study, result.design) if study.verify else ())]
    found = _for_second_solver(study, [*_element_solves(study).jobs("element, port"), *array])
    for batch in batches_of(found):
        try:
            if batch.jobs[0].backend == "nec2" and batch.cost.cells > _MOST_SEGMENTS:
                raise InputError(
                    f"NEC-2 would need {batch.cost.cells:,} segments, and the limit is {_MOST_SEGMENTS:,}; "
                    "cross-check a smaller array."
                )
            batch.backend.fingerprint(batch.jobs[0])
        except InputError as error:
            raise InputError(f"solver.cross_check: {str(error).rstrip('.')}. Remove cross_check.") from None
    return found


def compute(result: Result, workers: Workers) -> Result:
    study, name = result.study, str(result.study.solver.cross_check)

    def second_opinion(jobs: Sequence[SolveJob]) -> list[Solution]:
        return workers.solve_all(_for_second_solver(study, jobs))

    alone, solves, title = _element_solves(study), port_solves(result), BACKENDS[name].title
    rows = {"element": _element_rows(result, name, alone.assemble(second_opinion(alone.jobs("element, port"))))}
    if solves is not None and result.coupled is not None:
        rows["coupling"] = _coupling_rows(result.coupled.array, solves.assemble(second_opinion(solves.jobs())))
    if result.verified:
        theirs = full_wave(study, result.design, second_opinion).beams(verified_feeds(study, result.design))
        rows["array"] = [row for pair in zip(result.verified, theirs, strict=True) for row in _array_rows(name, *pair)]
    branched = name == "nec2" and (Pieces.of(alone.setup.scene.wires).degrees > 2).any()
    for part, own in rows.items():
        checks = [
            Check.at_most(
                f"{name}_{check}",
                _worst(own, key, name),
                limit,
                unit,
                f"The worst {what} between openEMS and {title}.",
                _REMEDY + _AT_JUNCTIONS if branched else _REMEDY,
            )
            for check, (key, limit, unit, what) in (_FLAT_METAL_LIMITS if name == "moments" else _LIMITS).items()
            if key in own[0]
        ]
        result = result.with_checks(f"{part} against {title}", checks)
    parts = [f"{np.max([_worst(own, 'impedance_error', name) for own in rows.values()]):.1%} in impedance"]
    if name == "moments":
        parts = [f"{np.max([_worst(own, 'reflection_error', name) for own in rows.values()]):.3f} in reflection"]
        title += ", whose board has no edges," * bool(alone.setup.scene.dielectrics)
    if "array" in rows:
        parts.append(f"{_worst(rows['array'], 'sidelobe_level_db', name):.2f} dB in sidelobe level")
    return result.with_entries(
        figures={"cross_check": rows},
        headlines=[f"{title[0].upper()}{title[1:]} differs by at most {' and '.join(parts)}."],
    )


def _element_rows(result: Result, name: str, theirs: CoupledArray) -> list[Row]:
    ours, rows = result.element_network, []
    assert ours is not None
    for mode, element in result.design.element.items():
        waves = np.tile(element.port_weights, (len(theirs.frequencies), 1))
        reflections, gains = [], []
        for network in (ours, theirs):
            s, modal = network.s[network.pattern_indices], network.modal(element.port_weights)[network.pattern_indices]
            accepted = 0.5 - wave_power(reflected_waves(s, waves))
            reflections.append(modal[:, :, 0])
            gains.append(list(map(gain, network.patterns.superposed(waves).field(*_CONE), accepted)))
        own, other = (active_impedance(one[:, 0], ours.impedances[:1]) for one in reflections)
        columns = {
            "frequency_hz": theirs.frequencies,
            "resistance_ohm": own.real,
            "reactance_ohm": own.imag,
            f"{name}_resistance_ohm": other.real,
            f"{name}_reactance_ohm": other.imag,
            **_port_errors(reflections[0], reflections[1], ours.impedances[:1]),
            "gain_rms_db": np.array(list(map(rms_difference_db, *gains))),
        }
        rows += [{"mode": mode} | row for row in rows_of(columns)]
    return rows


def _coupling_rows(ours: CoupledArray, theirs: CoupledArray) -> list[Row]:
    own = ours.s[ours.pattern_indices]
    mutual = np.abs(own - theirs.s)[:, ~np.eye(len(ours.impedances), dtype=bool)]
    errors = _port_errors(own.diagonal(0, 1, 2), theirs.s.diagonal(0, 1, 2), ours.impedances)
    return rows_of(
        {
            "frequency_hz": theirs.frequencies,
            **errors,
            "coupling_error": np.nanmax(mutual, axis=1, initial=0.0),
        }
    )


def _array_rows(name: str, ours: Beam, theirs: Beam) -> list[Row]:
    """Return by how much openEMS exceeds the second solver at each frequency."""
    assert ours.ports is not None and theirs.ports is not None  # noqa: PT018
    errors = _port_errors(ours.ports.at(theirs.ports.frequencies), theirs.ports.reflection, ours.ports.port_impedances)
    return [
        row | {f"{name}_sidelobe_level_db": figures.sidelobe_level_db} | error
        for row, figures, error in zip(difference_rows(ours, theirs), theirs.figures, rows_of(errors), strict=True)
    ]


def _port_errors(ours: ComplexArray, theirs: ComplexArray, reference: FloatArray) -> dict[str, FloatArray]:
    """Return the worst port's |Z / Z' - 1| and |Γ - Γ'| at each frequency, from reflections that are NaN if unknown."""
    own, other = active_impedance(ours, reference), active_impedance(theirs, reference)
    return {
        "impedance_error": np.nanmax(np.abs(own - other) / np.abs(other), axis=1),
        "reflection_error": np.nanmax(np.abs(ours - theirs), axis=1),
    }


def _worst(rows: list[Row], key: str, name: str) -> float:
    """Two beams that both lack a sidelobe differ by NaN, which is no disagreement. Any other NaN is kept."""
    if key == "sidelobe_level_db":
        rows = [row for row in rows if not (math.isnan(row[key]) and row[f"{name}_{key}"] == -math.inf)]
    return float(np.max(np.abs([row[key] for row in rows]), initial=0.0))
