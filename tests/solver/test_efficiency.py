"""A lossy study from its keys to its files: the power budget, and gain in every model of the array."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from arraysmith.geometries.errors import InputError
from arraysmith.geometries.layout import Layout
from arraysmith.pipeline.arrays.coupling.losses import LOSSES
from arraysmith.pipeline.arrays.coupling.solves import PortSolves
from arraysmith.pipeline.arrays.patterns.directions import Direction
from arraysmith.pipeline.arrays.patterns.gain import decibels, gain
from arraysmith.pipeline.arrays.scattering.training import Training
from arraysmith.pipeline.report.page import build_page
from arraysmith.pipeline.results.folder import write_results
from arraysmith.pipeline.stages.step import Workers
from arraysmith.pipeline.stages.steps import run_steps
from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, SolveJob
from arraysmith.solver.nec2.solve import solve_nec2

STUDY = """
name = "lossy pair"
[band]
start = "285 MHz"
stop = "315 MHz"
points = 3
patterns_at = ["285 MHz", "300 MHz", "315 MHz"]
[element]
kind = "dipole"
length = "0.47 m"
wire_radius = "1 mm"
tilt = "90 deg"
rotation = "90 deg"
conductivity = "300 S/m"
port_impedance = "200 ohm"
[array]
kind = "file"
path = "positions.csv"
[verify]
[solver]
accuracy = "draft"
"""
POSITIONS = "x_m,y_m,group\n-0.35,0,main\n0.35,0,main\n0.55,0,passive\n"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lossy")
    (folder / "study.toml").write_text(STUDY)
    (folder / "positions.csv").write_text(POSITIONS)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def results(path):
    return write_results(run_steps(load_study(path), Workers(CachedSolver())), path.parent / "out")


def nec2_of(study, layout, waves):
    return solve_nec2(SolveJob(study.setup(study.solved_element.scene(layout)), Drive.of(waves)))


def test_the_budget_of_the_element_and_of_a_verified_beam_is_nec2s(results):
    layouts = {"element": (Layout.along_x([0.0]), [1]), "verification": (results.design.layout, [1, 1, 0])}
    for key, (layout, waves) in layouts.items():
        theirs, offered = nec2_of(results.study, layout, waves), sum(waves) / 2
        ours = {name: np.array([row[name] for row in results.summary[key]]) for name in results.summary[key][0]}
        assert ours["metal_loss_fraction"] == pytest.approx(theirs.metal_power / offered, abs=0.025)
        assert ours["metal_loss_fraction"].min() > 0.5
        absorbed = np.sum(np.abs(theirs.reflected[:, 2:]) ** 2, axis=1) / 2
        assert ours["termination_loss_fraction"] == pytest.approx(absorbed / offered, rel=0.15)
        assert ours["total_efficiency"] + sum(ours[f"{cause}_loss_fraction"] for cause in LOSSES) == pytest.approx(
            1, abs=0.015
        )
        assert ours["gain_dbi"] - ours["directivity_dbi"] == pytest.approx(decibels(ours["radiation_efficiency"]))
        assert ours["realized_gain_dbi"] - ours["directivity_dbi"] == pytest.approx(decibels(ours["total_efficiency"]))
        assert decibels(ours["total_efficiency"] * offered / theirs.radiated_power) == pytest.approx(0, abs=0.3)
    assert results.summary["trusted"]


def test_the_files_and_the_report_hold_the_same_budget(results):
    with (results.folder / "efficiency.csv").open() as file:
        lines = list(csv.DictReader(file))
    rows, group = [*results.summary["element"], *results.summary["verification"]], results.groups["efficiency"]
    assert [line["source"] for line in lines] == ["element"] * 3 + ["full_wave"] * 3
    for cause in LOSSES:
        wanted = pytest.approx([row[f"{cause}_loss_fraction"] for row in rows], abs=1e-6)
        assert [float(line[f"{cause}_loss_fraction"]) for line in lines] == wanted
        assert (group["lost_power"].sel(cause=cause) / group["incident_power"]).values.ravel() == wanted
    ((_, blocks),) = build_page(results, ["Efficiency"]).sections
    assert {"Metal (%)", "Terminated ports (%)"} < set(blocks[-1].header)
    assert f"{100 * rows[-1]['metal_loss_fraction']:.2f}" in blocks[-1].rows[-1]


def test_the_pattern_product_of_lossy_elements_does_not_scale_their_loss_with_their_mutual_resistance(results):
    """At 0.7 λ the pair radiates a third less than two lone dipoles, which would overstate its gain by 1.3 dB."""
    pair = nec2_of(results.study, Layout.along_x([-0.35, 0.35]), [1, 1])
    accepted = 1 - np.sum(np.abs(pair.reflected[1]) ** 2) / 2
    reopened = results.predicted(Direction(0.0)).gains(1, Direction(0.0))
    assert reopened.gain_dbi == pytest.approx(decibels(gain(pair.far_field(0.0, 0.0)[1], accepted)), abs=0.3)


def test_the_coupling_model_is_trained_on_the_lossy_element(path):
    study, layout = load_study(path, {"band.patterns_at": ["300 MHz"]}), Layout.along_x([-0.6, 0.0, 0.7])
    element = study.solved_element
    training = Training.plan(element, study.setup(element.shape()).at_pattern_frequencies(), 0.55)
    model = training.model([solve_nec2(job) for job in training.jobs()]).coupled(layout)
    plan = PortSolves.plan(study.setup(element.scene(layout)), layout)
    solved = plan.assemble([solve_nec2(job) for job in plan.jobs()])
    assert np.abs(model.s - solved.s).max() < 0.01
    assert np.abs(model.patterns.overlap - solved.patterns.overlap).max() < 0.01 * solved.patterns.overlap.real.max()


def test_a_metal_is_named_or_has_a_unit_and_a_part_keeps_its_own(path):
    element = load_study(path, {"element.conductivity": "Copper"}).solved_element
    (wire,) = element.shape().wires
    scene = replace(element.shape(), wires=(wire, replace(wire, conductivity=1e6)))
    assert [wire.conductivity for wire in element.in_metal(scene).wires] == [5.8e7, 1e6]
    for written, complaint in (("cheese", "one of silver, copper"), (5.8e7, "needs a unit"), ("0 S/m", "at least 1")):
        with pytest.raises(InputError, match=f"element.conductivity: .*{complaint}"):
            load_study(path, {"element.conductivity": written})
