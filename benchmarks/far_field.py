"""Our far-field transform beside openEMS's CalcNF2FF, on the same dumped faces of a study's array at broadside.

python benchmarks/far_field.py [STUDY]
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.constants import c as LIGHT_SPEED
from threadpoolctl import threadpool_limits

from arraysmith.geometries.ndarrays import ComplexArray, FloatArray
from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver.farfield import CurrentSheet, Radiator
from arraysmith.solver.installation import find_openems
from arraysmith.solver.job import Drive, SolveJob
from arraysmith.solver.machine import this_machine
from arraysmith.solver.openems.dumps import box_faces, face_name, read_dump
from arraysmith.solver.openems.mesh.build import mesh
from arraysmith.solver.openems.process import run_worker
from arraysmith.solver.openems.timing import Stop


def dump_faces(job: SolveJob, folder: Path) -> None:
    """Solve in the scene's own axes and in one time window, which is how CalcNF2FF needs its files.

    A dozen periods form the beam. Both transforms read the same files, so the last of the ring-down is not needed.
    """
    meshed = mesh(job.setup)
    steps = round(12 / (job.setup.frequencies[0] * meshed.time_step))
    run_worker(job, meshed, [Stop(steps // 2, steps)], folder, this_machine().cores, lambda *_: None)


def our_radiator(job: SolveJob, folder: Path) -> Radiator:
    frequencies, sheets = np.array(job.setup.pattern_frequencies), []
    for face in box_faces(mesh(job.setup).grid):
        (lines, electric), (_, magnetic) = (
            read_dump(folder / f"{face_name(f, face)}_0.h5", len(frequencies)) for f in "EH"
        )
        sheet = CurrentSheet.on_face(face.axis, face.outward, lines, electric, magnetic, degree=1)  # as CalcNF2FF
        sheets.append(sheet.compressed(2 * math.pi * frequencies[-1] / LIGHT_SPEED))
    return Radiator(frequencies, tuple(sheets), job.setup.scene.infinite_ground)


def calc_nf2ff(job: SolveJob, folder: Path, theta: FloatArray, phi: FloatArray) -> tuple[ComplexArray, float]:
    """Return openEMS's far field on the grid of `theta` and `phi`, and its CPU seconds."""
    request = {
        "faces": [
            [str(folder / f"{face_name(f, face)}_0.h5") for f in "EH"] for face in box_faces(mesh(job.setup).grid)
        ],
        "frequencies": job.setup.pattern_frequencies,
        "theta": theta.tolist(),
        "phi": phi.tolist(),
        "ground": job.setup.scene.infinite_ground,
    }
    (folder / "request.json").write_text(json.dumps(request))
    openems, script = find_openems(), Path(__file__).parent / "peers" / "calc_nf2ff.py"
    command = [*openems.command, str(script), str(folder / "request.json")]
    subprocess.run(command, env=openems.environment, check=True, stdout=subprocess.DEVNULL)
    with np.load(folder / "request.npz") as answer:
        return answer["field"], float(answer["seconds"])


def main(name: str = "helix-63") -> None:
    study = load_study(name)
    assert study.solved_element is not None
    setup = study.setup(study.solved_element.scene(study.given_layout()))
    setup = replace(setup, pattern_frequencies=(setup.pattern_frequencies[0], setup.pattern_frequencies[-1]))
    job = SolveJob(setup, Drive((1.0,) * len(setup.scene.ports), (0.0,) * len(setup.scene.ports)))
    theta = np.radians(np.linspace(-90, 90, 1801))
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        dump_faces(job, Path(folder))
        theirs, their_seconds = calc_nf2ff(job, Path(folder), theta, np.zeros(1))
        began = time.process_time()
        radiator = our_radiator(job, Path(folder))
        ours = radiator.field(theta[:, None], np.zeros(1))
        seconds = time.process_time() - began

        size = np.linalg.norm(np.ptp(setup.scene.bounds(), axis=0)) * setup.frequencies[-1] / LIGHT_SPEED
        step = 1 / (2 * size)  # two samples to the narrowest sidelobe
        sphere = np.arange(0, math.pi / 2, step)[:, None], np.arange(0, 2 * math.pi, step)
        began = time.process_time()
        directions = radiator.field(*sphere)[0, 0].size
        sphere_seconds = (time.process_time() - began) / 2
    print("| Job | Peer | Peer's time | Ours | Ratio | Agreement |\n" + "| --- " * 6 + "|")
    print(
        f"| {name}: 1,801 directions at 2 frequencies, files read | openEMS's `CalcNF2FF` | {their_seconds:.1f} s | "
        f"{seconds:.2f} s | {their_seconds / seconds:.0f} | "
        f"{np.abs(ours - theirs).max() / np.abs(theirs).max():.0e} of the peak |"
    )
    print(f"The whole visible sphere, {directions:,} directions: {sphere_seconds:.1f} s a frequency")


if __name__ == "__main__":
    main(*sys.argv[1:])
