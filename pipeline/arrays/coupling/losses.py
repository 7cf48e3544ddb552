"""Where the power that is not radiated goes."""

from collections.abc import Mapping

import numpy as np

from ....geometries.ndarrays import BoolArray, ComplexArray, FloatArray
from ....solver.dissipation import CAUSES, Cause
from ....solver.solution import Solution
from .active import nearest_indices, wave_power

LOSSES = ("mismatch", *CAUSES, "termination")
"""What returns from the driven ports, what metal, dielectrics and loads take, and what the undriven ports absorb."""


def lost_powers(
    reflected: ComplexArray, driven: BoolArray, dissipated: Mapping[Cause, FloatArray]
) -> dict[str, FloatArray]:
    """Return the watts of each of `LOSSES`, for waves shaped (frequency, port). A cause that is not given has none."""
    nothing = np.zeros(len(reflected))
    return {
        "mismatch": wave_power(reflected * driven),
        **{cause: nothing + dissipated.get(cause, 0.0) for cause in CAUSES},
        "termination": wave_power(reflected * ~driven),
    }


def solved_losses(solution: Solution, driven: BoolArray) -> dict[str, FloatArray]:
    """Return `lost_powers` at the pattern frequencies of a solve."""
    kept = nearest_indices(solution.frequencies, solution.pattern_frequencies)
    return lost_powers(solution.reflected[kept], driven, solution.losses)
