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
from scipy.linalg import lu_factor, lu_solve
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

_LEAST_ORDERS = 7.01
_MODES_PER_WAVENUMBER = 9  # the highest mode, against the wave along the metal
_MOST_MODES = 20_000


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
    """The equations of a meshed cell. `orders` numbers the Floquet modes, with the beam's own first."""

    def __init__(self, meshed: MeshedCell) -> None:
        self.meshed, self.mesh = meshed, meshed.mesh
        self.reciprocal = 2 * math.pi * np.linalg.inv(meshed.steps).T
        self.orders = lattice_points(self.reciprocal, meshed.highest_mode)
        self._split = Split(meshed.metal.layers, meshed.highest_mode / 6.5)
        triangles = Triangles(self.mesh.corners)
        reach = self._split.reach(triangles) + float(np.linalg.norm(np.ptp(triangles.centroids, axis=0)))
        shifts = lattice_points(meshed.steps, reach) @ meshed.steps
        parts = [self._split.singular(triangles, Triangles(self.mesh.corners + shift)) for shift in shifts]
        self.shifts = shifts[[part[0].nnz > 0 for part in parts]]
        self.singular = [part for part in parts if part[0].nnz]
        self._leaving, self._entering, self._crossings = _joint_pairs(self.mesh, shifts)
        self._roots = np.sqrt([port.impedance for port in meshed.metal.ports])

    def solve(self, steering: Steering) -> tuple[ScanResponse, ComplexArray]:
        """Return the response, and the currents for a unit wave at each port: for this beam, then for its opposite."""
        mesh, count = self.mesh, self.mesh.unknowns
        phases = np.exp(1j * (self.orders @ self.reciprocal + steering.wavevector) @ mesh.centroids.T)
        potentials, spectra = [], self.spectra(steering)
        for index, spectrum in enumerate(spectra[: 2 if self.meshed.metal.layers.thickness else 1]):
            potentials.append((phases.conj().T * spectrum) @ phases)
            for phase, parts in zip(self.shift_phases(steering), self.singular, strict=True):
                near = parts[index].tocoo()
                potentials[-1][near.coords] += phase * near.data
        matrix = galerkin(mesh.sources, (potentials[0], potentials[-1]), steering.wavenumber)
        del potentials
        low = self.blends(steering) > 0
        modes = np.array([times(part.T, phases[low].T).T for part in mesh.sources])
        both = np.vstack([self.outflows(steering, modes, low), modes[2]])
        weights = potential_weights(steering.wavenumber)[1] * np.concatenate([spectra[1, low], -spectra[1, low]])
        matrix += (both.conj().T * weights) @ both
        matrix, voltages = self.closed(matrix, mesh.gaps, mesh.joint_currents, steering)
        factors = lu_factor(matrix, overwrite_a=True, check_finite=False)
        # By reciprocity, the transposed matrix is that of the opposite beam.
        currents, opposite = (lu_solve(factors, voltages, trans=trans)[:count] for trans in (0, 1))
        moments = np.array([phases @ times(part, currents) for part in mesh.sources[:2]])
        return self.response(steering, mesh.gaps.T @ currents, moments), np.hstack([currents, opposite])

    def spectra(self, steering: Steering) -> ComplexArray:
        """Return each Floquet mode's weight in the smooth part of the two potentials, shaped (2, mode)."""
        if not (0 < steering.frequency <= self.meshed.highest * (1 + 1e-9) and abs(steering.theta) < math.pi / 2):
            raise InputError(
                f"this cell is meshed for frequencies up to {self.meshed.highest / 1e9:g} GHz, and its beam must stay "
                f"under 90° from broadside: {steering.frequency / 1e9:g} GHz at {math.degrees(steering.theta):g}°"
            )
        radial = np.linalg.norm(self.orders @ self.reciprocal + steering.wavevector, axis=1)
        return self._split.smooth_spectrum(steering.wavenumber, radial) / self.meshed.area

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

    def shift_phases(self, steering: Steering) -> ComplexArray:
        return np.asarray(np.exp(-1j * self.shifts @ steering.wavevector))

    def closed(
        self, impedances: ComplexArray, gaps: FloatArray, joints: FloatArray, steering: Steering
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return the matrix with the gaps filled and the joints closed, and the voltages of a unit wave at each port.

        What leaves by one joint enters by its partner, in the next cell's phase. A joint's potential is a multiplier.
        """
        self.mesh.add_lumped(impedances, gaps, steering.frequency)
        net = joints[:, self._leaving] + joints[:, self._entering] * np.exp(-1j * self._crossings @ steering.wavevector)
        count, size = len(gaps), len(gaps) + net.shape[1]
        matrix = np.zeros((size, size), dtype=np.complex128, order="F")
        matrix[:count, :count], matrix[:count, count:], matrix[count:, :count] = impedances, net.conj(), net.T
        voltages = np.zeros((size, len(self._roots)), dtype=np.complex128)
        voltages[:count] = 2 * self._roots * gaps[:, : len(self._roots)]
        return matrix, voltages

    def response(self, steering: Steering, through: ComplexArray, moments: ComplexArray) -> ScanResponse:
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
