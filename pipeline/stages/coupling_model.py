"""Builds the coupling model from the element and a few rows of three."""

from dataclasses import replace

from ...geometries.errors import InputError
from ...solver.job import SolveJob
from ...solver.trust import Check
from ..arrays.scattering.model import CouplingModel
from ..arrays.scattering.training import Training, is_plain
from ..results.result import Result
from ..results.rows import Row
from ..study.tables.array import LinearArray
from ..study.tables.array_planar import PlanarArray
from ..study.tables.array_rings import RingArray
from ..study.tables.overlap import closest_spacing
from ..study.tables.study import Study
from .step import Workers

_MOST_UNEXPLAINED = 0.5
_MOST_ELEMENTS = 1024


def _training(study: Study) -> Training:
    element, layout, key = study.solved_element, study.given_layout(), study.key_relying_on_model
    if element is None or not 2 <= len(layout) <= _MOST_ELEMENTS:
        raise InputError(
            f"{key or 'optimize.refine_rounds'}: the coupling model takes 2 to {_MOST_ELEMENTS:,} solved elements"
        )
    if key is not None and not is_plain(element, layout):
        raise InputError(
            f"{key}: the coupling model is for separate, like elements at z = 0 that share no finite ground; "
            "solve this array with [coupling] or [verify]"
        )
    closest = closest_spacing(layout)
    moves = study.optimize is not None and "positions" in study.optimize.vary
    if moves and isinstance(study.array, LinearArray | PlanarArray | RingArray):
        closest = min(closest, study.array.least_spacing(study))
    return Training.plan(element, study.setup(element.shape()), closest)


def jobs(result: Result) -> list[SolveJob]:
    return _training(result.study).jobs()


def compute(result: Result, workers: Workers) -> Result:
    training = _training(result.study)
    model = training.model(workers.solve_all(training.jobs()))
    model.refuse(result.design.layout)
    meaning = (
        "The share of the field scattered by neighbours that the model misses, in small arrays left out of its fit."
    )
    remedy = "The model is then little better than the pattern product: raise solver.accuracy or the spacing."
    check = Check.at_most("coupling_model_fit", model.unexplained, _MOST_UNEXPLAINED, "", meaning, remedy)
    result = replace(result, coupling_model=model).with_checks("coupling model", [check])
    return result.with_entries(figures={"coupling_model": model_figures(result.study, model)})


def model_figures(study: Study, model: CouplingModel) -> Row:
    training = _training(study)
    return {
        "closest_spacing_m": training.closest,
        "solves": len(training.jobs()),
        "frequency_hz": model.frequencies,
        "modes": [len(scatterer.admittance) for scatterer in model.scatterers],
        "unexplained_share": model.unexplained,
    }
