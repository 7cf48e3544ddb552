"""The `[solver]` table."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from ....geometries.errors import InputError
from ....geometries.quantities import Duration, Length, Memory
from ....solver.job import Accuracy
from .table import Table

if TYPE_CHECKING:
    from .study import Study


class Solver(Table):
    """`max_memory` caps any one solve, and `max_time` all of a run's solves together."""

    accuracy: Accuracy = "standard"
    """`draft`, `standard` or `fine`."""
    cell_size: Length | None = Field(default=None, gt=0)
    """The finest cell, or the moment method's longest edge. By default `accuracy` sets it."""
    convergence: Literal[2, 3] | None = None
    """2 or 3: solves on that many meshes, and puts an error bar on each headline figure."""
    cross_check: Literal["nec2", "moments"] | None = None
    """Solves again and compares: `nec2` for wires, or `moments` for flat metal."""
    max_memory: Memory | None = Field(default=None, gt=0)
    """Refuses a study in which one solve is estimated to need more. By default what is free."""
    max_ring_down: Duration | None = Field(default=None, gt=0)
    """Ends each solve this long after its pulse, such as "10 ns". One that still rings is not trusted."""
    max_time: Duration | None = Field(default=None, gt=0)
    """Refuses a study whose solves are estimated to take longer. A run that has started is not cut off."""

    def check(self, study: "Study") -> None:
        if self.cross_check is not None and study.solved_element is None:
            raise InputError(f'solver.cross_check: an element of kind "{study.element.kind}" is not solved; remove it')
        if study.backend == "moments" and self.cross_check is not None:
            raise InputError(
                "solver.cross_check: gives a second opinion on openEMS, and this study is solved by the moment method; "
                "remove it. [verify] solves a finite array in openEMS"
            )
        if study.backend == "moments" and self.convergence is not None:
            raise InputError("solver.convergence: the moment method checks its own mesh in every run; remove it")
