"""The currents on a lone element, against NEC-2's and against the far field that they must radiate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import mu_0

from arraysmith import api
from arraysmith.geometries.layout import Layout
from arraysmith.pipeline.report.page import build_page
from arraysmith.pipeline.results.folder import write_results
from arraysmith.pipeline.stages.step import Workers
from arraysmith.pipeline.stages.steps import run_steps
from arraysmith.pipeline.study.loader import load_study, study_from_tables
from arraysmith.solver.cached import CachedSolver
from arraysmith.solver.job import Drive, SolveJob
from arraysmith.solver.nec2.solve import solve_nec2
from arraysmith.solver.openems.mesh.build import mesh

BAND = {"start": "0.9 GHz", "stop": "1.1 GHz", "points": 3, "patterns_at": ["1 GHz"]}
DIPOLE = {"kind": "dipole", "length": "141 mm", "wire_radius": "0.5 mm", "tilt": "50 deg", "rotation": "20 deg"}
SPIRAL = {"band.start": "4 GHz", "band.stop": "7 GHz", "band.patterns_at": ["7 GHz"], "band.points": 21}
SPIRAL |= {"element.turns": 1, "solver.accuracy": "draft", "element.handedness": "right"}


def lone_job(study):
    return SolveJob(study.setup(study.element.scene()), Drive.one_port(0, 1))


def on_boresight(moment, frequency):
    """Return r·E along x and y of a current moment in the plane z = 0."""
    return -1j * frequency * mu_0 / 2 * moment[:2]


@pytest.mark.parametrize("name", ["dipole", "helix"])
def test_openems_and_nec2_find_the_same_current_along_a_wire(name):
    study = load_study("helix-element") if name == "helix" else study_from_tables({"band": BAND, "element": DIPOLE})
    job = lone_job(study)
    ours, theirs = CachedSolver()([job])[0].currents.on_wires, solve_nec2(job).currents.on_wires
    assert (np.linalg.norm(ours - theirs, axis=1) / np.linalg.norm(theirs, axis=1)).max() < 0.1


def test_an_array_records_no_currents():
    study = study_from_tables({"band": BAND, "element": DIPOLE})
    pair = study.setup(study.element.scene(Layout.along_x([0.0, 0.2])))
    assert solve_nec2(SolveJob(pair, Drive.one_port(0, 2))).currents is None


class Windmill(api.Element):
    """Four dipoles round a square, of which two run the other way, so that one solve serves all by symmetry."""

    def shape(self):
        line = np.array([-0.07, -0.004, 0.004, 0.07]) * 1j + 0.09
        arms = [[(p.real, p.imag, 0.0) for p in (line * 1j**n)[:: (-1) ** (n // 2)]] for n in range(4)]
        wires = tuple(api.Wire(tuple(arm), 5e-4) for arm in arms)
        return api.Scene(wires=wires, ports=tuple(api.Port(arm[1], arm[2], 70.0) for arm in arms))

    def mode_weights(self, mode):
        return np.array([1, 2j, -2, 4]) / 5


def test_currents_taken_from_symmetry_are_those_of_driving_every_port(tmp_path):
    study = study_from_tables({"band": BAND}, element=Windmill())
    result = run_steps(study, Workers(lambda jobs: [*map(solve_nec2, jobs)]))
    direct = solve_nec2(SolveJob(study.setup(study.element.scene()), Drive.of(study.element.mode_weights(1)))).currents
    results = write_results(result, tmp_path)
    assert len(result.steps[0].solves) == 1
    assert results.groups["currents"]["wire_current"].values[0] == pytest.approx(direct.on_wires, abs=1e-4)
    charts = build_page(results, ["Currents on the element"]).charts
    assert [chart.choice["Show"] for chart in charts] == ["Magnitude", "Phase"] * 2


def port_vectors(setup, backend):
    """Return x and y from each port's start to its stop. On a coarse mesh, openEMS's are longer than those drawn."""
    if backend != "openems":
        return np.array([np.subtract(port.stop, port.start)[:2] for port in setup.scene.ports])
    meshed = mesh(setup)
    return np.array(
        [gap.signs * meshed.grid.lengths(gap.edges) @ np.eye(3)[gap.edges[:, 0], :2] for gap in meshed.ports]
    )


@pytest.mark.parametrize("backend", ["openems", "moments"])
def test_a_spirals_surface_current_radiates_its_far_field(backend, tmp_path):
    solver = CachedSolver()
    workers = Workers(lambda jobs: solver([replace(job, backend=backend) for job in jobs]))
    results = write_results(run_steps(load_study("spiral-element", SPIRAL), workers), tmp_path)
    group = results.groups["currents"]
    element, s = results.study.element, results.groups["element_network"]["s"].values[-1]
    gaps = port_vectors(results.study.setup(element.scene()), backend) / element.port_impedance**0.5
    # Mode -1 is mostly reflected, so its far field is the small remainder of currents as large as those of mode 1.
    strongest = np.linalg.norm(results.element(1).far_field.field(0.0, 0.0))
    for mode in (1, -1):
        moment = (group["sheet_current"].sel(mode=mode) * group["square_side"] ** 2).sum("square").values[0]
        moment += (np.eye(len(s)) - s) @ element.mode_weights(mode) @ gaps  # what flows in the ports themselves
        field = results.element(mode).far_field.field(0.0, 0.0)[0]
        assert np.linalg.norm(on_boresight(moment, 7e9) - field) < 0.03 * strongest
    assert len(build_page(results, ["Currents on the element"]).charts) == 3 * group.sizes["mode"]
