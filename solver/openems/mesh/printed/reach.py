"""How far a sheet's edge reaches beyond its last metal node, on a lattice through layers of dielectric and metal.

The static field of a half-plane is found by the Wiener-Hopf method (B. Noble, "Methods Based on the Wiener-Hopf
Technique", 1958). Let Y(κ) be the charge per volt that the layers draw from a potential cos κx on the sheet's plane.
The fringe then makes the sheet wider by ∫ ln(Y(κ) / Y(0)) dκ / πκ². The lattice has an integral of the same form in
the phase θ per cell, and κ = 2 tan(θ / 2) / Δ maps one onto the other, so that their difference is taken under one
integral. In free space this gives the closed forms of `sheets/subcell.py`.
"""

import math

import numpy as np

from .....geometries.ndarrays import BoolArray, FloatArray

# Crowded towards both ends, where the integrands have logarithms.
_EVEN = (np.arange(48) + 0.5) / 48
_PHASES = math.pi * _EVEN - np.sin(2 * math.pi * _EVEN) / 2
_WEIGHTS = (1 - np.cos(2 * math.pi * _EVEN)) / len(_EVEN)


def edge_response(
    cells: FloatArray, z: FloatArray, level: int, permittivity: FloatArray, metal: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Return the reach in cells, and the gain that `EdgeModel` describes, for edges of a sheet on line `level` of `z`.

    `cells` is the size across each edge. `permittivity` is shaped (edge, cell of z), and `metal` (edge, line of z).
    """
    rows, kinds = np.unique(
        np.column_stack([cells.astype(np.float32), permittivity, metal]), axis=0, return_inverse=True
    )
    cell, layers, walls = np.split(rows, [1, len(z)], axis=1)
    heights = np.diff(z)
    on_lattice, in_truth = 2 * np.sin(_PHASES / 2) / cell, 2 * np.tan(_PHASES / 2) / cell
    meshed, true = np.zeros((2, *in_truth.shape))
    for inwards, far_side in ((range(level), 0), (range(len(heights) - 1, level - 1, -1), 1)):
        ladder, line = 1 / on_lattice, 1 / in_truth
        for index in inwards:
            height, epsilon, is_open = heights[index], layers[:, [index]], 1 - walls[:, [index + far_side]]
            ladder, line = ladder * is_open, line * is_open
            shunt = on_lattice**2 * epsilon * height / 2
            ladder = 1 / (1 / (ladder / (1 + ladder * shunt) + height / epsilon) + shunt)
            slope = np.tanh(in_truth * height)
            line = (line + slope / (epsilon * in_truth)) / (1 + line * epsilon * in_truth * slope)
        meshed, true = meshed + 1 / ladder, true + 1 / line
    reach = 0.5 + np.log(meshed / true) / (2 * np.sin(_PHASES / 2)) ** 2 @ _WEIGHTS
    # Szegő's theorem gives the capacitance of the first bare node, against which that of its edge is changed.
    along_edge = layers[:, level - 1 : level + 1] @ heights[level - 1 : level + 1] / 2 / cell[:, 0]
    gain = np.exp(np.log(meshed * cell) @ _WEIGHTS) / along_edge
    return reach[kinds], gain[kinds]
