"""Flat metal of finite size, from one element to an array, over a band.

Some frequencies are solved on macro basis functions, and S is interpolated between them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...geometries.errors import RunError
from ...geometries.ndarrays import ComplexArray, FloatArray, IntArray
from ...geometries.scene import Scene
from ..job import Accuracy
from .accuracy import density
from .blocks import Copy, divide
from .coupling import Coupling, splitting_rate
from .kernels import SmoothTables, Split, wavenumber_at
from .macro_basis import Currents, Equations, Wiring, solve_blocks
from .mesh import Mesh
from .metal import FlatMetal
from .own_impedances import OwnImpedances
from .rational import adaptive_sweep

# An array's resonances magnify what is left out of the currents: at twice this, S errs by 0.007.
_CURRENT_TOLERANCE = 0.0035


@dataclass(frozen=True, eq=False)
class Sweep:
    """`s` is shaped (frequency, port, port), and `patterns` holds the currents at the pattern frequencies.

    `current_error` is the worst of `Currents.error`, and `sweep_error` that of the interpolation, if there is any.
    """

    s: ComplexArray
    patterns: list[Currents]
    current_error: float
    sweep_error: float | None


@dataclass(frozen=True, eq=False)
class MeshedArray:
    """The distinct blocks' `meshes` and where their `copies` stand, for frequencies up to `highest`."""

    metal: FlatMetal
    meshes: tuple[Mesh, ...]
    copies: tuple[Copy, ...]
    highest: float

    @classmethod
    def of(
        cls,
        scene: Scene,
        highest: float,
        accuracy: Accuracy = "standard",
        cell_size: float | None = None,
        *,
        coarser: bool = False,
    ) -> "MeshedArray":
        metal = FlatMetal.of(scene)
        blocks, copies = divide(metal)
        chosen = density(accuracy, metal.layers, highest, cell_size, coarser=coarser)
        return cls(
            metal,
            tuple(Mesh.of(block, chosen).with_loss(metal, block, highest) for block in blocks),
            tuple(copies),
            highest,
        )

    @property
    def unknowns(self) -> int:
        return sum(self.meshes[copy.block].unknowns for copy in self.copies)


class FiniteArray:
    """The equations of a meshed array. `tick` is called now and then while they are solved."""

    def __init__(self, meshed: MeshedArray, tick: Callable[[], None] = lambda: None) -> None:
        metal, meshes, copies, highest, self._tick = meshed.metal, meshed.meshes, meshed.copies, meshed.highest, tick
        top = wavenumber_at(highest)
        split = Split(metal.layers, splitting_rate(meshes, top * metal.layers.effective_index))
        self._coupling = Coupling.of(meshes, copies, split, top)
        self.places = np.vstack([self._coupling.points() + np.array([c.pose.x, c.pose.y]) for c in copies])
        size = max(float(np.linalg.norm(np.ptp(mesh.centroids, axis=0))) for mesh in meshes)
        self._tables = SmoothTables(split, top, float(np.linalg.norm(np.ptp(self.places, axis=0))) + size / 2)
        self._own = []
        for mesh in meshes:
            tick()
            self._own.append(OwnImpedances(mesh, split, self._tables, top))
        self._terminals, self._losses = [mesh.terminals for mesh in meshes], [mesh.loss for mesh in meshes]
        self._wiring = Wiring(
            blocks=tuple(copy.block for copy in copies),
            parts=tuple(np.array(copy.parts, dtype=np.int64) for copy in copies),
            joints=_joint_numbers(meshes, copies),
            impedances=np.array([port.impedance for port in metal.ports]),
        )

    def scattering(self, through: ComplexArray) -> ComplexArray:
        """Return S from the currents `through` the ports and loads, shaped (..., part, driven port)."""
        roots = np.sqrt(self._wiring.impedances)
        return np.asarray(np.eye(len(roots)) - roots[:, None] * through[..., : len(roots), :])

    def solve(self, frequency: float, fields: Sequence[ComplexArray] = ()) -> Currents:
        """Solve one frequency, starting from the `fields` of a solution nearby if there is one."""
        self._tick()
        wavenumber = wavenumber_at(frequency)
        table = self._tables.at(wavenumber)
        own, kernels = [block.at(frequency, table) for block in self._own], self._coupling.kernels(self._tables, table)
        equations = Equations(wavenumber, own, self._terminals, self._coupling, kernels)
        return solve_blocks(equations, self._wiring, _CURRENT_TOLERANCE, fields)

    def sweep(self, frequencies: FloatArray, patterns: Sequence[int] = (), exact: Sequence[int] = ()) -> Sweep:
        """Sweep the band. Those numbered in `patterns` or `exact` are solved, and the former's currents are kept."""
        fields: dict[int, list[ComplexArray]] = {}
        kept, errors = {}, []

        def solve(index: int) -> ComplexArray:
            nearest = min(fields, key=lambda other: abs(other - index), default=-1)
            found = self.solve(frequencies[index], fields.get(nearest, ()))
            fields[index] = found.fields
            errors.append(found.error)
            if index in patterns:
                kept[index] = found
            return self.scattering(found.through)

        noise = _CURRENT_TOLERANCE if len(self._wiring.blocks) > 1 else 0.0
        s, error = adaptive_sweep(frequencies, solve, [*patterns, *exact], noise)
        return Sweep(s, [kept[index] for index in patterns], float(np.max(errors)), error)

    def in_metal(self, currents: Currents, frequency: float) -> ComplexArray:
        """Return the matrix whose quadratic form gives twice the metal's watts for any waves at the ports."""
        total = np.zeros((len(self._wiring.impedances),) * 2, dtype=np.complex128)
        each = [
            loss.resistances(basis, frequency) if loss else None
            for loss, basis in zip(self._losses, currents.bases, strict=True)
        ]
        for block, own in zip(self._wiring.blocks, currents.weights, strict=True):
            if (resistances := each[block]) is not None:
                total += own.conj().T @ resistances @ own
        return total

    def moments(self, currents: Currents) -> ComplexArray:
        """Return the current moments along x and y at `places`, shaped (2, place, driven port)."""
        pairs = enumerate(zip(self._wiring.blocks, currents.weights, strict=True))
        return np.hstack([self._coupling.moments(copy, currents.bases[block]) @ own for copy, (block, own) in pairs])


def _joint_numbers(meshes: Sequence[Mesh], copies: Sequence[Copy]) -> tuple[IntArray, ...]:
    places = [copy.pose.points(meshes[copy.block].joint_places) for copy in copies]
    every = np.vstack(places)
    partners = np.zeros(0, dtype=np.int64)
    if len(every):
        distances, nearest = KDTree(every).query(every, k=2)
        partners = nearest.sum(axis=1) - np.arange(len(every))
        if np.max(distances) > 100 * meshes[0].tolerance or np.any(partners[partners] != np.arange(len(every))):
            raise RunError("the moment method's meshes of two joined elements do not meet. Use openEMS for this array")
    numbers = np.unique(np.minimum(partners, np.arange(len(every))), return_inverse=True)[1]
    return tuple(np.split(numbers, np.cumsum([len(own) for own in places])[:-1]))
