"""The `[coupling]` table."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from ....geometries.errors import InputError
from ....geometries.quantities import Resistance
from ...formats.coupled_array import imported_array
from .table import Table

if TYPE_CHECKING:
    from ....geometries.layout import Layout
    from ...arrays.coupling.array import CoupledArray
    from .study import Study

MOST_PORTS = 1024


class Coupling(Table):
    """Solve for the S-matrix and the embedded patterns, or take them from the files `network` and `patterns`."""

    method: Literal["solve", "moments", "model"] = "solve"
    """`solve` in openEMS, `moments` for flat metal, or `model`, which predicts from seven small solves."""
    ports: Literal["all", "centre"] = "all"
    """`all`, up to 1,024, or `centre` for the middle element's alone."""
    symmetry: bool = True
    """Saves the solves that the array's symmetry makes equal."""
    drive: Literal["incident", "voltage"] = "incident"
    """`incident` for matched generators, or `voltage` for ideal voltage sources."""
    reference_impedance: Resistance | None = Field(default=None, ge=1e-3, le=1e6)
    """Of the Touchstone files that are written. By default the ports' own."""
    network: Path | None = None
    """A Touchstone file, in place of solving."""
    patterns: tuple[Path, ...] | None = Field(default=None, min_length=1, max_length=MOST_PORTS)
    """With it, a list of files with each port's embedded pattern over the whole sphere, in the same order."""
    pattern_origin: Literal["array", "element"] = "array"
    """`array` or `element`: what the phase of those patterns refers to."""

    @model_validator(mode="after")
    def _keys_suit_one_another(self) -> Self:
        if self.patterns is not None and self.network is None:
            raise ValueError("patterns need the Touchstone file of the same array: add network")
        if self.method == "model" and (self.network is not None or self.ports == "centre"):
            raise ValueError('method = "model" predicts every port itself: remove network and ports')
        if self.method == "moments" and self.network is not None:
            raise ValueError('method = "moments" solves the array itself: remove network')
        if self.ports == "centre":
            if self.network is not None:
                raise ValueError('network gives every port: remove ports = "centre"')
            if self.drive == "voltage" or self.reference_impedance is not None:
                raise ValueError('drive = "voltage" and reference_impedance need the whole matrix: set ports = "all"')
        return self

    def check(self, study: "Study") -> None:
        if study.array is None:
            raise InputError("coupling: there is no array; add [array] or remove [coupling]")
        layout = study.given_layout()
        if self.network is None and study.solved_element is None:
            raise InputError(
                f'coupling: an element of kind "{study.element.kind}" has no shape to solve; '
                "give coupling.network, a Touchstone file, or choose an element that is solved, such as a helix"
            )
        if (ports := int(layout.fed.sum()) * ports_per_element(study)) > MOST_PORTS:
            raise InputError(f"coupling: the array has {ports} fed ports, and the limit is {MOST_PORTS}; use [verify]")
        if self.network is not None:
            if study.optimize is not None:
                raise InputError("coupling.network: describes one layout, which [optimize] would change; remove either")
            self.imported(study, layout)

    def imported(self, study: "Study", layout: "Layout") -> "CoupledArray":
        """Return the array that the files describe."""
        assert self.network is not None
        return imported_array(
            self.network,
            self.patterns or (),
            layout,
            ports_per_element(study),
            (study.band.start, study.band.stop),
            study.band.pattern_frequencies,
            local=self.pattern_origin == "element",
        )


def ports_per_element(study: "Study") -> int:
    element = study.solved_element
    return 1 if element is None else len(element.mode_weights(element.modes[0]))
