"""Whether a solution by the moment method can be trusted."""

import numpy as np
from numpy.typing import ArrayLike

from ...geometries.ndarrays import ComplexArray
from ..job import Accuracy
from ..trust import Check

_MOST_MESH_CHANGE = {"draft": 0.1, "standard": 0.05, "fine": 0.03}
_MOST_ASYMMETRY = 0.005
_MOST_SWEEP_ERROR = 0.01
_MOST_CURRENT_ERROR = 0.005
_FINER = "Use a finer accuracy."


def mesh_change(s: ComplexArray, coarser: ComplexArray, frequencies: ArrayLike, accuracy: Accuracy) -> Check:
    listed = ", ".join(f"{frequency / 1e9:.4g}" for frequency in np.unique(frequencies))
    meaning = f"The largest change in an S-parameter on a mesh two thirds as fine, at {listed} GHz."
    return Check.at_most("mesh_change", np.abs(s - coarser), _MOST_MESH_CHANGE[accuracy], "", meaning, _FINER)


def reciprocity(asymmetry: ComplexArray) -> Check:
    """Judge S less its transpose, as it is where each of a pair's two integrals is taken as it came out."""
    meaning = "The largest departure of S from reciprocity, which shows how well the singular integrals were done."
    return Check.at_most("moments_reciprocity", np.abs(asymmetry), _MOST_ASYMMETRY, "", meaning, _FINER)


def reduced_sweep(error: float) -> Check:
    meaning = "The largest difference in S between the fast sweep and full solves, or a second interpolant."
    return Check.at_most("reduced_sweep", error, _MOST_SWEEP_ERROR, "", meaning, "Split the band or the scan range.")


def macro_basis(error: float) -> Check:
    meaning = "The fraction of the currents that the elements' macro basis functions leave out."
    return Check.at_most("macro_basis", error, _MOST_CURRENT_ERROR, "", meaning, "Solve this array with openEMS.")
