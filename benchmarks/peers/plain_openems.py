"""A line of helices solved the way openEMS's tutorials would. Started by the Python that has the bindings.

It has 0.7 mm cells, eight absorbing layers, lumped ports with delays, the energy end criterion and CalcNF2FF. Each
wire has a sleeve of εr 0.4, without which its pattern is decibels off.

Its argument is a JSON file, in millimetres, of `wires` (each from its foot on the ground), `impedance`, `delays`,
`band`, `frequencies` and `theta` in degrees. It writes |E|² in the plane phi = 0 to the same name with .npz.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

vars(np).update(float=float, int=int)  # openEMS 0.0.35 uses these, and NumPy has dropped them

from CSXCAD import ContinuousStructure  # noqa: E402
from openEMS import openEMS  # noqa: E402

CELL, SLEEVE_PERMITTIVITY, LAYERS = 0.7, 0.4, 8

request_path = Path(sys.argv[1])
request = json.loads(request_path.read_text())
folder = str(request_path.with_suffix(""))
wires, (lowest, highest) = np.array(request["wires"]), request["band"]
wavelength = 299792458e3 / highest

solver = openEMS(EndCriteria=1e-4)
solver.SetGaussExcite((lowest + highest) / 2, highest - lowest)
solver.SetBoundaryCond([f"PML_{LAYERS}"] * 4 + ["PEC", f"PML_{LAYERS}"])
structure = ContinuousStructure()
solver.SetCSX(structure)

grid = structure.GetGrid()
grid.SetDeltaUnit(1e-3)
margin = wavelength / 2 + LAYERS * wavelength / 20
for axis, name in enumerate("xyz"):
    low, high = wires[..., axis].min(), wires[..., axis].max()
    grid.AddLine(name, CELL * np.arange(0 if name == "z" else np.floor(low / CELL), np.ceil(high / CELL) + 1))
    grid.AddLine(name, [high + margin] if name == "z" else [low - margin, high + margin])
    grid.SmoothMeshLines(name, wavelength / 20, 1.4)

metal, sleeve = structure.AddMetal("helices"), structure.AddMaterial("sleeves", epsilon=SLEEVE_PERMITTIVITY)
for number, (wire, delay) in enumerate(zip(wires, request["delays"], strict=True), start=1):
    # A port's source does not snap to the mesh, so its ends are put on lines.
    foot, top = np.round(wire[:2] / CELL) * CELL
    coil = np.vstack([top, wire[2:]]).T
    metal.AddCurve(coil, priority=10)
    sleeve.AddWire(coil, CELL, priority=1)
    solver.AddLumpedPort(number, request["impedance"], foot, top, "z", 1.0, priority=5, delay=delay)

box = solver.CreateNF2FFBox(frequency=request["frequencies"], opt_resolution=[wavelength / 15] * 3)
solver.Run(folder)
began = time.perf_counter()
far = box.CalcNF2FF(folder, request["frequencies"], np.array(request["theta"]), np.zeros(1))
np.savez(
    request_path.with_suffix(".npz"),
    power=np.array(far.E_norm)[:, :, 0] ** 2,
    cells=np.prod([grid.GetQtyLines(name) for name in "xyz"]),
    far_field_seconds=time.perf_counter() - began,
)
