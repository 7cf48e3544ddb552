"""Runs one solve through openEMS's bindings. Started as a script, by whichever Python has them.

The bindings change directory, call exit(), hold the GIL and are tied to the system's NumPy, so nothing else imports
them, and this file imports nothing of arraysmith. Its argument is a folder with scene.xml and run.json.
"""

import ctypes
import gc
import json
import os
import platform
import runpy
import signal
import sys
from pathlib import Path
from types import ModuleType

_PR_SET_PDEATHSIG = 1
# glibc's fenv_t on x86-64 is eight words, the last of which is MXCSR.
_FENV_WORDS, _FLUSH_TO_ZERO = 8, 0x8040


def _die_with_parent(parent: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if not Path(f"/proc/{parent}").exists():
            sys.exit("the process that asked for this solve has gone")


def _flush_denormals() -> None:
    """Do as upstream's builds do, and Debian's does not. The numbers ahead of a wavefront are denormal, and slow."""
    if platform.machine() == "x86_64" and platform.libc_ver()[0] == "glibc":
        library, environment = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * _FENV_WORDS)()
        library.fegetenv(environment)
        environment[-1] |= _FLUSH_TO_ZERO
        library.fesetenv(environment)


def main(folder: Path) -> int:
    gc.disable()  # all that is made here is needed to the end
    run = json.loads((folder / "run.json").read_text())
    _die_with_parent(run["parent"])
    # The bindings import these for plots that are not used here, and take a second over it.
    for unused in ("matplotlib", "matplotlib.pyplot", "matplotlib.pylab", "pylab"):
        sys.modules[unused] = ModuleType(unused)
    from CSXCAD import ContinuousStructure, CSProperties
    from openEMS import openEMS

    os.chdir(folder)
    structure = ContinuousStructure()
    read_structure = runpy.run_path(str(Path(__file__).with_name("worker_voxels.py")))["read_structure"]
    wrapped = hasattr(getattr(CSProperties, "CSPropDiscMaterial", None), "GetEpsilonWeighted")
    if complaint := read_structure(structure, Path("scene.xml"), wrapped):
        print(f"Error: {complaint}")
        return 1
    # The end criterion is tested by the wall clock, so it is switched off: the parent says when to stop.
    solver = openEMS(NrTS=run["steps"], EndCriteria=1e-300, OverSampling=run["oversampling"])
    solver.SetCSX(structure)
    solver.SetTimeStepMethod(1)  # the quicker one; its answer is overruled
    solver.SetTimeStep(run["time_step"])
    solver.SetGaussExcite(run["centre_frequency"], run["half_bandwidth"])
    # 0.0.35 trims the layers at an upper side by the lower side's thickness, even where that side is a wall. The
    # gap that leaves is unstable, so every side is first given the same thickness.
    solver.SetBoundaryCond([run["absorber"]] * 6)
    solver.SetBoundaryCond(run["boundaries"])
    _flush_denormals()
    return int(solver.Run(str(Path.cwd()), numThreads=run["threads"]) or 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
