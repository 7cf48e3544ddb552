"""Every validation case, in the order of docs/validation.md."""

from collections.abc import Sequence

from ...geometries.errors import InputError
from . import (
    decks,
    dipoles,
    helices,
    helix_ground,
    helix_thesis,
    infinite_array,
    linear_paper,
    losses,
    moment_method,
    patches,
    random_wires,
    ring_thesis,
    sheen_patch,
    spiral_cells,
    spiral_convergence,
    spiral_thesis,
    weighted_beams,
)
from .case import Case

CASES = (
    *dipoles.CASES,
    *decks.CASES,
    *sheen_patch.CASES,
    *helices.CASES,
    *helix_ground.CASES,
    *random_wires.CASES,
    *losses.CASES,
    *patches.CASES,
    *helix_thesis.CASES,
    *linear_paper.CASES,
    *ring_thesis.CASES,
    *moment_method.CASES,
    *spiral_convergence.CASES,
    *spiral_thesis.CASES,
    *spiral_cells.CASES,
    *infinite_array.CASES,
    *weighted_beams.CASES,
)


def chosen_cases(names: Sequence[str], *, long: bool) -> list[Case]:
    """Return the cases that are named, or else all the short ones, with the long ones if `long`."""
    cases = {name: case for case in CASES for name in (case.name, case.replaces) if name}
    if unknown := [name for name in names if name not in cases]:
        raise InputError(f"there is no validation case {unknown[0]!r}; choose from {', '.join(cases)}")
    return [cases[name] for name in names] or [case for case in CASES if long or not case.long]
