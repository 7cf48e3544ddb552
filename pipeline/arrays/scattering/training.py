"""The small solves from which a coupling model is built."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ....geometries.elements.element import Element
from ....geometries.layout import Layout
from ....geometries.scene import Placement
from ....solver.job import Setup, SolveJob
from ....solver.solution import Solution
from ..coupling.solves import PortSolves, assemble_each
from .fitting import Observation, fit_admittance, fit_alone, reduced
from .model import CouplingModel
from .modes import Modes, even_directions

_SUB_ARRAYS = 6
_WIDEST_GAP = 1.5  # of the closest
_LEAST_GAP = 1.1  # of the footprint, so that the mesh can keep the elements apart
_DIRECTIONS = 800
_GOLDEN = (math.sqrt(5) - 1) / 2


def is_plain(element: Element, layout: Layout) -> bool:
    """Whether the array is separate, like copies of the element at one height, which is what the model describes."""
    alike = np.all(layout.scales == 1) and not layout.positions[:, 2].any() and not layout.connected
    return bool(alike and set(layout.groups) <= {"main", "passive"}) and _shares_nothing(element, layout)


def shares_a_board(element: Element, layout: Layout) -> bool:
    """If so, surface waves couple the elements, and an element without the board is another antenna."""
    return element.scene(layout).dielectrics != Element.scene(element, layout).dielectrics


def _shares_nothing(element: Element, layout: Layout) -> bool:
    return element.scene(layout) == Element.scene(element, layout)


def sub_arrays(closest: float, count: int = _SUB_ARRAYS) -> list[Layout]:
    """Return rows of three. The outer elements are turned evenly round the circle, over a range of gaps."""
    index = np.arange(2 * count)
    gaps = (closest * (1 + (_WIDEST_GAP - 1) * (index * _GOLDEN % 1) ** 2)).reshape(2, count)
    turns = (index * math.pi / count).reshape(2, count) + np.array([[0], [math.pi]])
    return [
        Layout.along_x([-gaps[0, row], 0, gaps[1, row]], [turns[0, row], 2 * math.pi * row * _GOLDEN, turns[1, row]])
        for row in range(count)
    ]


@dataclass(frozen=True, eq=False)
class Training:
    """The element alone, then the sub-arrays with their middle element driven."""

    element: Element
    closest: float
    solves: tuple[PortSolves, ...]

    @classmethod
    def plan(cls, element: Element, like: Setup, closest: float) -> "Training":
        """Plan for elements `closest` apart or more, with the band and accuracy of `like`."""
        layouts = [Layout.along_x([0.0]), *sub_arrays(max(closest, _LEAST_GAP * element.footprint))]
        setups = [replace(like, scene=element.in_metal(Element.scene(element, layout))) for layout in layouts]
        solves = [PortSolves.plan(setup, one, len(one) // 2) for setup, one in zip(setups, layouts, strict=True)]
        return cls(element, closest, tuple(solves))

    def jobs(self) -> list[SolveJob]:
        labels = ["element port", *(f"coupling model {number}, port" for number in range(1, len(self.solves)))]
        return [job for solves, label in zip(self.solves, labels, strict=True) for job in solves.jobs(label)]

    def model(self, solutions: Sequence[Solution]) -> CouplingModel:
        alone, *arrays = assemble_each(self.solves, solutions)
        shape = self.element.shape().placed(Placement(rotation=self.element.rotation))
        directions = even_directions(_DIRECTIONS * (1 if shape.infinite_ground else 2), shape.infinite_ground)
        own, *others = (array.patterns.fields(*directions)[:, array.solved] for array in (alone, *arrays))
        scatterers, unexplained = [], []
        for index, frequency in enumerate(alone.patterns.frequencies):
            modes = Modes.of(shape, 2 * math.pi * frequency / LIGHT_SPEED)
            start = fit_alone(modes, self.closest, alone.s[alone.pattern_indices[index]], own[index], directions)
            view = start.view(*directions)
            seen = [
                Observation(array.layout, len(array.layout) // 2, fields[index])
                for array, fields in zip(arrays, others, strict=True)
            ]
            fit = fit_admittance(start, seen, view)
            scatterers.append(reduced(fit.scatterer, view))
            unexplained.append(fit.unexplained)
        return CouplingModel(
            alone.patterns.frequencies, tuple(scatterers), np.array(unexplained), alone.impedances, alone.patterns.sides
        )
