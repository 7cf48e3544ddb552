"""The steps of a run, in order. The run, its plan and a sweep's points all come from this one list."""

from functools import partial

from ..results.result import Result
from ..study.tables.study import Study
from . import (
    arms,
    compare,
    convergence,
    coupling,
    coupling_model,
    cross_check,
    element,
    grid,
    imported,
    infinite,
    optimize,
    periodic,
    predict,
    refine,
    require,
    sidelobe_band,
    surroundings,
    sweep,
    tolerances,
    tune,
    tune_loads,
    verify,
    weight_figures,
    weights,
)
from .step import Step, Workers


def steps(study: Study) -> list[Step]:
    solved, array, kind = study.solved_element, study.has_layout, study.element.kind
    coupled, verified = study.coupling_source is not None, study.verify is not None
    tuning = tune_loads if study.infinite else tune
    listed = [
        (study.tune, Step("tune", "Tuning the element", tuning.compute, tuning.jobs)),
        (True, Step("element", "Modelling the element", element.compute, element.jobs)),
        (imported.applies(study), Step("import", "Checking the imported files", imported.compute)),
        (solved and solved.arm_set, Step(kind, f"Judging the {kind}", arms.compute)),
        (
            solved and solved.surroundings(),
            Step(f"{kind}_ring", f"Solving one {kind} in its ring", surroundings.compute, surroundings.jobs),
        ),
        (study.infinite, Step("infinite", "Solving the infinite array", infinite.compute, infinite.jobs)),
        (
            study.needs_coupling_model,
            Step("coupling_model", "Building the coupling model", coupling_model.compute, coupling_model.jobs),
        ),
        (study.optimize, Step("optimize", "Optimising the layout", optimize.compute)),
        (refine.applies(study), Step("refine", "Refining with mutual coupling", refine.compute, refine.jobs)),
        # Weights are found on the coupling, and every beam is then predicted with them.
        (coupled and study.beam, Step("coupling", "Finding the mutual coupling", coupling.find, coupling.jobs)),
        (study.beam, Step("weights", "Finding the weights", weights.compute)),
        (array, Step("predict", "Predicting the array", predict.compute)),
        (array, Step("sidelobe_band", "Tracing the sidelobes across the band", sidelobe_band.compute)),
        (periodic.applies(study), Step("periodic", "Comparing with periodic arrays", periodic.compute)),
        (coupled and not study.beam, Step("coupling", "Finding the mutual coupling", coupling.compute, coupling.jobs)),
        (coupled and study.beam, Step("coupled_beams", "Predicting the coupled beams", coupling.judge)),
        (
            coupled and (refine.applies(study) or study.beam),
            Step("coupled_sidelobes", "Finding the worst sidelobe with coupling", sidelobe_band.with_coupling),
        ),
        (verified, Step("verify", "Verifying the array", verify.compute, verify.jobs)),
        (verified and study.beam, Step("verify_weights", "Judging the solved beams", weight_figures.verified)),
        (verified, Step("compare", "Comparing the predictions with full wave", compare.compute)),
        (
            study.solver.convergence,
            Step("convergence", "Solving on other meshes", convergence.compute, convergence.jobs),
        ),
        (
            study.solver.cross_check,
            Step("cross_check", "Asking for a second opinion", cross_check.compute, cross_check.jobs),
        ),
        (grid.applies(study), Step("grid", "Judging the grid", grid.compute)),
        (study.require and study.require.limits, Step("require", "Judging the requirements", require.compute)),
        (study.tolerances, Step("tolerances", "Trying faulty builds", tolerances.compute)),
        (study.sweep, Step("sweep", "Sweeping", partial(sweep.compute, steps), partial(sweep.jobs, steps))),
        # Last, since any step can add a trust check.
        (study.require and study.require.trusted, Step("require_trusted", "Judging the trust checks", require.trusted)),
    ]
    return [step for wanted, step in listed if wanted]


def run_steps(study: Study, workers: Workers) -> Result:
    result = Result.begin(study)
    for step in steps(study):
        result = step.run(result, workers)
    return result
