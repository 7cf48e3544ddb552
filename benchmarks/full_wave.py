"""A whole run from a cold cache, beside a plain openEMS script that only verifies the layout which the run exports.

python benchmarks/full_wave.py [STUDY]

These are wall times on every core, so the machine should be idle.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from arraysmith.geometries.layout import Layout
from arraysmith.geometries.ndarrays import FloatArray
from arraysmith.pipeline.arrays.beams.cut import cut_lobes
from arraysmith.pipeline.study.loader import load_study
from arraysmith.solver.installation import find_openems
from arraysmith.solver.job import Drive, SolveJob
from arraysmith.solver.nec2.solve import solve_nec2

_THETA = np.radians(np.linspace(-90, 90, 1801))


def cold_run(name: str, folder: Path) -> tuple[dict[str, Any], float]:
    """Return the summary and the seconds of `arraysmith run`, Prefect's first start included."""
    command = [str(Path(sys.executable).with_name("arraysmith")), "run", name, "--out", str(folder / "run")]
    environment = os.environ | {"ARRAYSMITH_CACHE": str(folder / "cache"), "PREFECT_HOME": str(folder / "prefect")}
    began = time.perf_counter()
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return json.loads((folder / "run" / "summary.json").read_text()), time.perf_counter() - began


class PlainSolve(NamedTuple):
    power: FloatArray  # at the top of the band
    cells: int
    seconds: float


def plain_solve(job: SolveJob, path: Path) -> PlainSolve:
    setup = job.setup
    request = {
        "wires": [(np.array(wire.points) * 1e3).tolist() for wire in setup.scene.wires],
        "impedance": setup.scene.ports[0].impedance,
        "delays": [delay - min(job.drive.delays) for delay in job.drive.delays],
        "band": [setup.frequencies[0], setup.frequencies[-1]],
        "frequencies": [setup.frequencies[0], setup.frequencies[-1]],
        "theta": np.degrees(_THETA).tolist(),
    }
    path.write_text(json.dumps(request))
    openems, script = find_openems(), Path(__file__).parent / "peers" / "plain_openems.py"
    began = time.perf_counter()
    subprocess.run([*openems.command, str(script), str(path)], env=openems.environment, check=True, capture_output=True)
    seconds = time.perf_counter() - began
    with np.load(path.with_suffix(".npz")) as answer:
        return PlainSolve(answer["power"][-1], int(answer["cells"]), seconds)


def nec2_power(job: SolveJob) -> FloatArray:
    at_top = replace(job, setup=replace(job.setup, pattern_frequencies=job.setup.frequencies[-1:]))
    return np.asarray(np.sum(np.abs(solve_nec2(at_top).far_field(_THETA, 0.0)[0]) ** 2, axis=0))


def main(name: str = "helix-63") -> None:
    study = load_study(name)
    assert study.solved_element is not None
    with tempfile.TemporaryDirectory() as folder:
        summary, seconds = cold_run(name, Path(folder))
        stages = ", ".join(f"{s['name']} {s['seconds']:.0f} s" for s in summary["stages"] if s["seconds"] >= 1)
        print(f"Ours takes {seconds:.0f} s: {stages}")
        cells = max(solve["cells"] for stage in summary["stages"] for solve in stage["solves"])
        x = np.loadtxt(Path(folder, "run", "positions.csv"), delimiter=",", skiprows=1, usecols=1)
        setup = study.setup(study.solved_element.scene(Layout.along_x(x)))
        top, plains, rows = setup.frequencies[-1], [], []
        for row in (row for row in summary["verification"] if row["frequency_hz"] == top):
            degrees = row["scan_theta_deg"]
            scan = math.radians(degrees)
            job = SolveJob(setup, Drive((1.0,) * len(x), tuple(x * math.sin(scan) / LIGHT_SPEED)))
            plains.append(plain_solve(job, Path(folder, f"plain{degrees:.0f}.json")))
            plain, nec2 = (cut_lobes(_THETA, own, scan).sidelobe_level for own in (plains[-1].power, nec2_power(job)))
            levels = " | ".join(f"{level:.2f} dB" for level in (plain, row["sidelobe_level_db"], nec2))
            rows.append(f"| Sidelobes at {top / 1e9:g} GHz, {degrees:g}° | {levels} |")
    theirs = sum(plain.seconds for plain in plains)
    print("| | Plain script | Ours | NEC-2 |", "| --- " * 4 + "|", sep="\n")
    print(f"| Time | {theirs:,.0f} s | {seconds:.0f} s, {theirs / seconds:.1f} times faster | |")
    print(f"| Cells | {plains[0].cells / 1e6:.1f} M | {cells / 1e6:.1f} M | |", *rows, sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
