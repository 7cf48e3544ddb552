"""The S-matrix and the embedded patterns, solved, imported or modelled, and all that follows from them."""

import math
from dataclasses import replace

import numpy as np

from ...solver.job import SolveJob
from ..arrays.coupling.active import active_vswr
from ..arrays.coupling.array import CoupledArray, centre_element
from ..arrays.coupling.checks import network_checks
from ..arrays.coupling.solves import PortSolves
from ..arrays.models.coupled import CoupledModel
from ..arrays.models.pointing import pointing_checks
from ..arrays.patterns.fit import fit_cosq
from ..arrays.patterns.gain import decibels, gain
from ..arrays.patterns.great_circle import line_of
from ..arrays.scans.reflection import (
    MAP_THETA,
    ReflectionMap,
    WorstReflection,
    scan_reflection,
    worst_reflection,
)
from ..formats.s_parameters.writing import touchstone_files
from ..results.coupling_groups import coupling_groups, reflection_map_group, scan_group
from ..results.result import Result
from ..results.rows import Row, rows_of
from ..study.tables.coupling import Coupling
from ..study.tables.study import Study
from .sidelobe_band import named_frequencies, scans_examined
from .step import Workers

_MOST_FITS = 16
_ORIGINS = {"solve": "", "moments": " (moment method)", "file": " (from file)", "model": " (modelled)"}
_REMEDIES = {
    "solve": "Raise solver.accuracy.",
    "moments": "Raise solver.accuracy.",
    "file": "Check the patterns' order, coupling.pattern_origin, and that the other ports were matched.",
}


def port_solves(result: Result) -> PortSolves | None:
    """Return the solves of the run's own design, if the study asks for them."""
    study, layout, table = result.study, result.design.layout, result.study.coupling or Coupling()
    if study.solved_element is None or study.coupling_source not in ("solve", "moments"):
        return None
    element = centre_element(layout) if table.ports == "centre" else None
    return PortSolves.plan(study.setup(study.solved_element.scene(layout)), layout, element, table.symmetry)


def jobs(result: Result) -> list[SolveJob]:
    solves = port_solves(result)
    return [] if solves is None else solves.jobs(backend=result.study.backend)


def compute(result: Result, workers: Workers) -> Result:
    return judge(find(result, workers), workers)


def find(result: Result, workers: Workers) -> Result:
    study, design = result.study, result.design
    table, source, solves = study.coupling or Coupling(), str(study.coupling_source), port_solves(result)
    if solves is not None:
        array = solves.assemble(workers.solve_all(solves.jobs(backend=study.backend)), much_used=True)
    elif source == "model" and result.coupling_model is not None:
        array = result.coupling_model.coupled(design.layout)
    else:
        array = table.imported(study, design.layout)
    return replace(result, coupled=CoupledModel(design, array, table.drive))


def judge(result: Result, workers: Workers) -> Result:
    study, design, model = result.study, result.design, result.coupled
    assert model is not None
    table, source, array = study.coupling or Coupling(), str(study.coupling_source), model.array
    worst = worst_reflection(model, study.scan.range)
    figures = _figures(array, worst) | {"source": source, "drive": table.drive}
    stem = "array-model" if source == "model" else "array"
    result = replace(result, worst_reflection=worst).with_entries(
        figures={"coupling": figures, "embedded_elements": _embedded_rows(model)},
        groups=coupling_groups(array, source),
        files=touchstone_files(stem, array, table.reference_impedance) if array.complete else {},
        headlines=[*_why_not_modelled(study), _headline(figures, worst, model)],
    )
    checks = network_checks(array, _REMEDIES[source]) if source in _REMEDIES else []
    if model.has_beams:
        beams = [model.beam(design.feed(scan, mode)) for mode in design.modes for scan in study.shown_scans]
        result, checks = result.with_beams(beams), [*checks, *pointing_checks(design, beams)]
    return _with_blindness(result.with_checks("coupling", checks), replace(model, design=design.steered()))


def _why_not_modelled(study: Study) -> list[str]:
    if not study.solves_in_place_of_model:
        return []
    text = "The coupling model cannot serve elements on one board, so the coupling was solved."
    if study.optimize is not None and study.optimize.pattern == "embedded" and not study.optimize.refine_rounds:
        text += " The layout was chosen without it: optimize.refine_rounds brings it into the search."
    return [text]


def _with_blindness(result: Result, model: CoupledModel) -> Result:
    scans, line = result.study.scan.range, line_of(model.design.layout)
    maps = {mode: ReflectionMap.of(model, mode, scans) for mode in model.modes}
    blind = [(mode, one) for mode, found in maps.items() for one in found.blindness]
    rows = [
        {
            "mode": mode,
            "scan_phi_deg": round(math.degrees(one.nearest.phi), 9),
            "nearest_theta_deg": round(math.degrees(one.nearest.theta), 9),
            "frequency_span_hz": one.span,
            "within_scan_range": one.within_range,
        }
        for mode, one in blind
    ]
    within = [one.nearest for _, one in blind if one.within_range]
    planes = [*(scan.phi for scan in within), *(one.nearest.phi for _, one in blind)]
    phi = planes[0] if planes else scans.phi[0] if line is None else line.azimuth
    in_plane = {
        mode: scan_reflection(model, mode, np.column_stack(np.broadcast_arrays(MAP_THETA, phi))) for mode in maps
    }
    where = " and ".join(dict.fromkeys(map(str, within)))
    headlines = [f"The array goes blind within its scan range, from {where}: see the report's map."] * bool(within)
    groups = {
        "scan_reflection": scan_group(in_plane, model.array.frequencies, phi),
        "reflection_map": reflection_map_group(maps, model.design.frequencies),
    }
    return result.with_entries(figures={"scan_blindness": rows}, groups=groups, headlines=headlines)


def _figures(array: CoupledArray, worst: WorstReflection) -> Row:
    between = np.abs(array.s)[:, array.elements[:, None] != array.elements]
    index = int(np.argmax(worst.port))
    return {
        "ports": len(array.impedances),
        "solved_ports": array.solved.sum(),
        "strongest_coupling_db": decibels(np.nanmax(between) ** 2) if between.size else math.nan,
        "worst_active_reflection_db": decibels(worst.port[index] ** 2),
        "worst_active_vswr": active_vswr(worst.port[index] + 0j),
        "worst_at_hz": worst.frequencies[index],
        "worst_returned_power_db": decibels(worst.element.max() ** 2),
        "sampled_states": worst.sampled_states,
    }


def _embedded_rows(model: CoupledModel) -> list[Row]:
    """Return the cos^q fit of the central element's embedded pattern, then of a spread of the others'."""
    array = model.array
    if array.embedded is None:
        return []
    patterns, known = array.embedded, np.flatnonzero(array.solved & (array.terminals == 0))
    central = centre_element(array.layout, np.isin(np.arange(len(array.layout)), array.elements[known]))
    spread = array.elements[known[np.linspace(0, len(known) - 1, min(len(known), _MOST_FITS)).round().astype(int)]]
    rows, unknown = [], np.full(len(patterns.frequencies), np.nan)
    for element in dict.fromkeys([central, *spread.tolist()]):
        waves = np.zeros((len(patterns.frequencies), len(array.elements)), dtype=np.complex128)
        waves[:, array.elements == element] = model.design.pattern().port_weights
        field = patterns.superposed(waves)
        fit = fit_cosq(field)
        columns = {
            "frequency_hz": patterns.frequencies,
            "boresight_realized_gain_dbi": decibels(gain(field.field(0.0, 0.0).T, 0.5)),
            "q": fit.q if fit else unknown,
            "q_error_db": fit.error_db if fit else unknown,
        }
        rows += [{"element": element + 1} | row for row in rows_of(columns)]
    return rows


def _headline(figures: Row, worst: WorstReflection, model: CoupledModel) -> str:
    origin = _ORIGINS[figures["source"]]
    strongest = figures["strongest_coupling_db"]
    coupling = f"at most {strongest:.1f} dB between elements, " if math.isfinite(strongest) else ""
    whose = "" if figures["solved_ports"] == figures["ports"] else "the centre element's "
    scans = (
        f"in {worst.sampled_states:,} sampled states of the phase shifters"
        if worst.sampled_states
        else scans_examined(model.design)
    )
    text = f"Coupling{origin}: {coupling}{whose}active reflection at most {figures['worst_returned_power_db']:.1f} dB"
    text += f" {scans}, at {named_frequencies(worst.frequencies)}."
    port = figures["worst_active_reflection_db"]
    ports = f" That is all the power that returns, in any mode; a single port reaches {port:.1f} dB."
    return text + ports * bool(model.array.terminals.any())
