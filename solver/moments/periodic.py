"""One cell of an infinite array, solved on its whole mesh.

The singular part of each potential is summed over the nearest cells, and the smooth part over Floquet modes, in which
the layers enter exactly. The cell at d is fed with the phase e^{-jk·d} of the beam's wavevector k.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ...geometries.errors import InputError, RunError
from ...geometries.ndarrays import BoolArray, ComplexArray, FloatArray, IntArray
from ...geometries.scene import Load, Scene
from ..farfield import FREE_SPACE_IMPEDANCE
from ..job import Accuracy
from ..scan_response import ScanResponse
from .accuracy import density
from .blocks import periodic_block
from .integrals import Triangles
from .kernels import Split, galerkin, potential_weights, times, wavenumber_at
from .mesh import Mesh
from .metal import FlatMetal
from .subspace import Coefficients, MeshEquations, Subspace

_LEAST_ORDERS = 7.01
_MODES_PER_WAVENUMBER = 9  # the highest mode, against the wave along the metal
_MOST_MODES = 20_000
_TOLERANCE = 2e-4  # of the currents. The error in S is about its square


class Steering(NamedTuple):
    """A frequency in hertz, and the beam's direction in radians. θ may be negative."""

    frequency: float
    theta: float = 0.0
    phi: float = 0.0

    @property
    def wavenumber(self) -> float:
        return wavenumber_at(self.frequency)

    @property
    def wavevector(self) -> FloatArray:
        along = self.wavenumber * math.sin(self.theta)
        return np.array([along * math.cos(self.phi), along * math.sin(self.phi)])

    def with_opposite(self) -> list["Steering"]:
        """Return this beam and, unless it is the same, the opposite one, whose matrix is the transpose."""
        return [self, self._replace(theta=-self.theta)] if self.theta else [self]


@dataclass(frozen=True, eq=False)
class MeshedCell:
    """A cell's mesh on the lattice `steps`, shaped (step, 2), for frequencies up to `highest`."""

    metal: FlatMetal
    mesh: Mesh
    steps: FloatArray
    highest: float

    @classmethod
    def of(
        cls,
        scene: Scene,
        steps: ArrayLike,
        highest: float,
        accuracy: Accuracy = "standard",
        cell_size: float | None = None,
        *,
        coarser: bool = False,
    ) -> "MeshedCell":
        lattice, metal = np.asarray(steps, dtype=np.float64), FlatMetal.of(scene)
        if lattice.shape != (2, 2) or not abs(np.linalg.det(lattice)) > 1e-3 * np.sum(lattice**2):
            raise InputError("array: an infinite array needs two lattice steps that do not lie along one line")
        size = float(np.linalg.norm(np.ptp(scene.bounds()[:, :2], axis=0)))
        block = periodic_block(metal, lattice_points(lattice, 1.2 * size)[1:] @ lattice)
        mesh = Mesh.of(block, density(accuracy, metal.layers, highest, cell_size, coarser=coarser))
        mesh = mesh.with_loss(metal, block, highest)
        cell = cls(metal, mesh, lattice, highest)
        if cell.highest_mode**2 * cell.area / (4 * math.pi) > _MOST_MODES:
            raise InputError("array.spacing: a cell over about 8 wavelengths wide has too many Floquet modes to sum")
        return cell

    @property
    def unknowns(self) -> int:
        return self.mesh.unknowns

    @property
    def area(self) -> float:
        return float(abs(np.linalg.det(self.steps)))

    @property
    def highest_mode(self) -> float:
        along_metal = wavenumber_at(self.highest) * self.metal.layers.effective_index
        return max(_LEAST_ORDERS * 2 * math.pi / math.sqrt(self.area), _MODES_PER_WAVENUMBER * along_metal)


class Cell:
    """The equations of a meshed cell. `orders` numbers the Floquet modes, with the beam's own first.

    `terms` holds the singular integrals between its functions and those of each of the nearest cells.
    """

    def __init__(self, meshed: MeshedCell) -> None:
        self.meshed, self.mesh = meshed, meshed.mesh
        self.reciprocal = 2 * math.pi * np.linalg.inv(meshed.steps).T
        self.orders = lattice_points(self.reciprocal, meshed.highest_mode)
        self._split = Split(meshed.metal.layers, meshed.highest_mode / 6.5)
        triangles = Triangles(self.mesh.corners)
        size = float(np.linalg.norm(np.ptp(triangles.centroids, axis=0)))
        counts = lattice_points(meshed.steps, self._split.reach(triangles) + size)
        shifts, sources = counts @ meshed.steps, (*self.mesh.sources, self.mesh.slopes)
        parts = {
            tuple(count): self._split.singular(triangles, Triangles(self.mesh.corners + shift))
            for count, shift in zip(counts.tolist(), shifts, strict=True)
        }
        near = {
            count: galerkin(sources, both if any(count) else [part.toarray() for part in both], sources)
            for count, both in parts.items()
            if both[0].nnz or parts[-count[0], -count[1]][0].nnz
        }
        self._shifts = np.array(list(near)) @ meshed.steps
        # A pair's two integrals differ a little. A sharp resonance would turn the difference into gain or loss.
        pairs = [(own, other.T) for (m, n), both in near.items() for own, other in zip(both, near[-m, -n], strict=True)]
        self.terms = [(own + other) / 2 for own, other in pairs] + self.mesh.loss_terms
        self._asymmetries = [own - other for own, other in pairs]
        self._leaving, self._entering, self._crossings = _joint_pairs(self.mesh, shifts)
        self._roots = np.sqrt([port.impedance for port in meshed.metal.ports])
        self._subspace = Subspace(self.terms, self.mesh.terminals, size)

    def solve(self, steering: Steering) -> tuple[ScanResponse, ComplexArray]:
        """Return the response, and the currents for a unit wave at each port."""
        coefficients, gaps = self.coefficients(steering), self.mesh.gaps
        currents = MeshEquations(self._subspace, coefficients).solve(self.sources(gaps), _TOLERANCE)
        moments = (coefficients.modes[: 2 * len(self.orders)] @ currents).reshape(2, len(self.orders), -1)
        in_metal = self.mesh.loss.resistances(currents, steering.frequency) if self.mesh.loss else None
        return self.response(steering, gaps.T @ currents, moments, in_metal), currents

    def coefficients(self, steering: Steering) -> Coefficients:
        """Return the matrix's. Its modes are the Floquet modes' moments along x and y, their charges, and the gaps."""
        mesh, spectra = self.mesh, self.spectra(steering)
        phases = np.exp(1j * mesh.centroids @ (self.orders @ self.reciprocal + steering.wavevector).T)
        modes = np.array([times(part.T, phases).T for part in mesh.sources])
        low = self.blends(steering) > 0
        modes[2, low] = self.outflows(steering, modes[:, low], low)
        return Coefficients(
            steering.wavenumber,
            self.weights(steering),
            np.vstack([*modes, mesh.lumped.T]),
            np.concatenate([*spectra[[0, 0, 1]], mesh.lumped_impedances(steering.frequency)]),
            self.net_currents(mesh.joint_currents, steering),
        )

    def asymmetry(self, steering: Steering, currents: ComplexArray, opposite: ComplexArray) -> ComplexArray:
        """Return how far S would lie from the opposite beam's transpose, had the integrals not been made symmetric."""
        weighted = zip(self.weights(steering), self._asymmetries, strict=False)
        return np.asarray(opposite.T @ sum(weight * times(term, currents) for weight, term in weighted) / 2)

    def spectra(self, steering: Steering) -> ComplexArray:
        """Return each Floquet mode's impedance in the smooth part of the two potentials, shaped (2, mode)."""
        if not (0 < steering.frequency <= self.meshed.highest * (1 + 1e-9) and abs(steering.theta) < math.pi / 2):
            raise InputError(
                f"this cell is meshed for frequencies up to {self.meshed.highest / 1e9:g} GHz, and its beam must stay "
                f"under 90° from broadside: {steering.frequency / 1e9:g} GHz at {math.degrees(steering.theta):g}°"
            )
        radial = np.linalg.norm(self.orders @ self.reciprocal + steering.wavevector, axis=1)
        weights = np.array(potential_weights(steering.wavenumber))[:, None] / self.meshed.area
        return np.asarray(weights * self._split.smooth_spectrum(steering.wavenumber, radial))

    def blends(self, steering: Steering) -> FloatArray:
        """Return 1 for each mode that radiates or nearly does, falling smoothly to 0 for those well beyond."""
        radial = np.linalg.norm(self.orders @ self.reciprocal + steering.wavevector, axis=1) / steering.wavenumber
        return np.asarray((1 + np.cos(math.pi * np.clip(radial - 1, 0, 1))) / 2)

    def outflows(self, steering: Steering, modes: ComplexArray, chosen: BoolArray) -> ComplexArray:
        """Return the divergence of the `chosen` modes, whose sources are shaped (3, mode, function).

        Centroids keep continuity only nearly, and a sharp resonance would turn the remainder into gain or loss. So the
        modes that radiate take their divergence from their current.
        """
        x, y = (self.orders[chosen] @ self.reciprocal + steering.wavevector).T[:, :, None]
        return np.asarray(
            modes[2] + self.blends(steering)[chosen, None] * (-1j * (x * modes[0] + y * modes[1]) - modes[2])
        )

    def weights(self, steering: Steering) -> ComplexArray:
        """Return what turns each of `terms` into ohms."""
        phases = np.exp(-1j * self._shifts @ steering.wavevector)
        integrals = np.outer(phases, self._split.weights(steering.wavenumber))
        return np.append(integrals, self.mesh.loss_weights(steering.frequency))

    def net_currents(self, joints: FloatArray, steering: Steering) -> ComplexArray:
        """Return what leaves by each joint and does not enter by its partner, in the next cell's phase."""
        phases = np.exp(-1j * self._crossings @ steering.wavevector)
        return np.asarray(joints[:, self._leaving] + joints[:, self._entering] * phases)

    def sources(self, gaps: FloatArray) -> FloatArray:
        """Return the voltages of a unit wave at each port."""
        return np.asarray(2 * self._roots * gaps[:, : len(self._roots)])

    def response(
        self, steering: Steering, through: ComplexArray, moments: ComplexArray, in_metal: ComplexArray | None
    ) -> ScanResponse:
        """Return one row, from the gaps' currents (gap, port) and the modes' current moments (2, mode, port)."""
        metal, wavenumber, ports = self.meshed.metal, steering.wavenumber, len(self._roots)
        wavevectors = self.orders @ self.reciprocal + steering.wavevector
        squares = 1 - np.sum(wavevectors**2, axis=1) / wavenumber**2
        lobes = np.flatnonzero(squares > 0)
        phi = np.concatenate([[steering.phi], np.arctan2(wavevectors[lobes[1:], 1], wavevectors[lobes[1:], 0])])
        cos_phi, sin_phi, (x, y) = np.cos(phi)[:, None], np.sin(phi)[:, None], moments[:, lobes]
        cosines = np.sqrt(squares[lobes])
        sides = [
            np.array([(x * cos_phi + y * sin_phi) * cos[:, None], y * cos_phi - x * sin_phi])
            * (metal.layers.far_field_factors(wavenumber, cos) * np.exp(1j * wavenumber * cos * metal.z))[:, :, None]
            for cos in (cosines, -cosines)
        ]
        fields = -1j * wavenumber * FREE_SPACE_IMPEDANCE / (4 * math.pi) * np.array(sides)
        weights = (2 * math.pi / wavenumber) ** 2 / (FREE_SPACE_IMPEDANCE * self.meshed.area * cosines)
        resistances = np.array(
            [part.impedance_at(steering.frequency).real for part in metal.lumped if isinstance(part, Load)]
        )
        return ScanResponse(
            frequencies=np.array([steering.frequency]),
            theta=np.array([steering.theta]),
            phi=np.array([steering.phi]),
            s=(np.eye(ports) - self._roots[:, None] * through[:ports])[None],
            radiated=np.einsum("scmp,m,scmq->pq", fields.conj(), weights, fields)[None],
            in_loads=((through[ports:].conj().T * resistances) @ through[ports:])[None],
            field=fields[None, :, :, 0],
            in_metal=np.zeros((1, ports, ports), dtype=np.complex128) if in_metal is None else in_metal[None],
        )


def lattice_points(steps: FloatArray, radius: float) -> IntArray:
    """Return the whole numbers of `steps` that lead no further than `radius`, shaped (point, 2), nearest first."""
    first, second = np.floor(radius * np.linalg.norm(np.linalg.inv(steps), axis=0)).astype(int)
    counts = np.mgrid[-first : first + 1, -second : second + 1].reshape(2, -1).T
    distances = np.linalg.norm(counts @ steps, axis=1)
    return np.asarray(counts[np.argsort(distances, kind="stable")][: np.count_nonzero(distances <= radius)])


def _joint_pairs(mesh: Mesh, shifts: FloatArray) -> tuple[Sequence[int], Sequence[int], FloatArray]:
    """Return the joints' edges in pairs, and the shift to the cell in which the second of each meets the first."""
    places = mesh.joint_places
    if not len(places):
        return [], [], np.zeros((0, 2))
    distances, nearest = KDTree((shifts[1:, None] + places).reshape(-1, 2)).query(places)
    shift, partners = np.divmod(nearest, len(places))
    if np.max(distances) > 100 * mesh.tolerance or np.any(partners[partners] != np.arange(len(places))):
        raise RunError("the moment method's mesh does not meet itself across the cell's edge. Try another accuracy")
    firsts = np.flatnonzero(np.arange(len(places)) < partners)
    return firsts.tolist(), partners[firsts].tolist(), shifts[1:][shift[firsts]]
