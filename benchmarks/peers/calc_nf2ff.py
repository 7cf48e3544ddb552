"""openEMS's own far-field transform on dumped faces. Started by the Python that has the bindings.

Its argument is a JSON file of `faces` (pairs of E and H files), `frequencies`, `theta` and `phi` in radians, and
`ground`. It writes r·E, shaped (frequency, 2, theta, phi), and the CPU seconds to the same name with .npz.
"""

import json
import sys
import time
from pathlib import Path

import h5py
import numpy as np
from openEMS._nf2ff import _nf2ff

_ELECTRIC_MIRROR, _Z = 1, 2

request_path = Path(sys.argv[1])
request = json.loads(request_path.read_text())
began = time.process_time()
transform = _nf2ff(request["frequencies"], np.array(request["theta"]), np.array(request["phi"]), [0, 0, 0], verbose=0)
if request["ground"]:
    transform.SetMirror(_ELECTRIC_MIRROR, _Z, 0.0)
transform.SetRadius(1)
for electric, magnetic in request["faces"]:
    if not transform.AnalyseFile(electric, magnetic):
        sys.exit(f"CalcNF2FF cannot read {electric}")
transform.Write2HDF5(str(request_path.with_suffix(".h5")))
seconds = time.process_time() - began

with h5py.File(request_path.with_suffix(".h5"), "r") as file:
    field = [
        [
            (file[f"nf2ff/{part}/FD/f{index}_real"][()] + 1j * file[f"nf2ff/{part}/FD/f{index}_imag"][()]).T
            * np.exp(2j * np.pi * frequency / 299792458)
            for part in ("E_theta", "E_phi")
        ]
        for index, frequency in enumerate(request["frequencies"])
    ]
np.savez(request_path.with_suffix(".npz"), field=field, seconds=seconds)
