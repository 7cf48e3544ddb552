"""The power that metal, dielectrics and loads take, each from its own fields.

Each part gives amplitudes shaped (frequency, place), whose squared magnitudes are watts.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...geometries.errors import RunError
from ...geometries.ndarrays import ComplexArray, FloatArray, IntArray
from ...geometries.scene import Dielectric, Scene
from ..conductors import Foil, wire_impedance
from ..dissipation import Cause
from ..job import Setup
from ..trust import Check
from .dumps import read_windows
from .materials import edge_conductances
from .mesh.model import Gap, Grid, MeshedScene, Resistances

_BLOCK_NODES = 48
_MOST_GAIN_ERROR_DB = 0.2


@dataclass(frozen=True, eq=False)
class LossyBlock:
    """A dump that holds E on the lossy edges `places`, or if it is `magnetic`, H on those faces.

    `weights` turn the square of the field there into watts.
    """

    name: str
    cause: Cause
    places: IntArray
    weights: FloatArray
    magnetic: bool = False

    @property
    def corners(self) -> IntArray:
        return np.array([self.places[:, 1:].min(axis=0), self.places[:, 1:].max(axis=0)])

    def box(self, grid: Grid) -> FloatArray:
        """Return the corners' coordinates. openEMS counts H by the centres of cells."""
        return (grid.coordinates(self.corners) + grid.coordinates(self.corners + self.magnetic)) / 2

    def amplitudes(self, folder: Path, weights: ComplexArray, frequencies: FloatArray, step: float) -> ComplexArray:
        field, (low, high) = read_windows(folder, self.name, weights)[1], self.corners
        if field.shape[2:] != tuple(high - low + 1):
            raise RunError(f"openEMS kept the fields of {self.name} on other cells than those asked for.")
        # A loss sees the mean of two successive values.
        means = field[:, *(self.places - np.append(0, low)).T] * np.cos(math.pi * frequencies * step)[:, None]
        return np.asarray(means * np.sqrt(self.weights))


def lossy_blocks(meshed: MeshedScene, frequency: float) -> Iterator[LossyBlock]:
    """Yield the dumps that the dielectrics and the metal need. Loss tangents hold at `frequency`."""
    grid = meshed.grid
    for index, box in enumerate(meshed.dielectrics):
        if box.loss_tangent:
            low, high = grid.nearest_nodes(np.array([box.low, box.high]))
            edges = np.indices((3, *(high - low + 1))).reshape(4, -1).T + np.append(0, low)
            conductances = edge_conductances(replace(meshed, dielectrics=(box,)), edges, frequency)
            yield LossyBlock(f"dielectric{index}", "dielectric", edges, conductances * grid.lengths(edges) ** 2 / 2)
    for index, edges_part in enumerate(_in_blocks(meshed.edge_resistances)):
        weights = grid.lengths(edges_part.places) ** 2 / edges_part.ohms / 2
        yield LossyBlock(f"metal_edges{index}", "metal", edges_part.places, weights)
    for index, part in enumerate(_in_blocks(meshed.face_resistances)):
        weights = grid.dual_lengths(part.places) ** 2 * part.ohms / 2
        yield LossyBlock(f"metal_faces{index}", "metal", part.places, weights, magnetic=True)


def _in_blocks(resistances: Resistances) -> Iterator[Resistances]:
    """Part the places into blocks, so that no dump spans the air between the elements of a large array."""
    nodes = resistances.places[:, 1:]
    if len(nodes):
        _, block = np.unique((nodes - nodes.min(axis=0)) // _BLOCK_NODES @ [1 << 40, 1 << 20, 1], return_inverse=True)
        yield from (resistances.where(block == index) for index in range(block.max() + 1))


def dumped_nodes(scene: Scene, grid: Grid) -> int:
    """Return about how many nodes `lossy_blocks` will hold, without meshing."""

    def nodes(bounds: FloatArray) -> int:
        return int(np.prod(np.ptp(grid.nearest_nodes(bounds), axis=0) + 1))

    boards: list[Dielectric] = [box for box in scene.dielectrics if box.loss_tangent]
    count = sum(nodes(np.array([box.low, box.high])) for box in boards)
    count += sum(nodes(np.array(wire.points)) for wire in scene.wires if wire.conductivity)
    for z in {sheet.z for sheet in scene.sheets if sheet.conductivity}:
        count += 3 * nodes(Scene(sheets=tuple(sheet for sheet in scene.sheets if sheet.z == z)).bounds())
    return count


def gap_amplitudes(
    meshed: MeshedScene, port_currents: ComplexArray, load_voltages: ComplexArray, frequencies: FloatArray
) -> Iterator[tuple[Cause, ComplexArray]]:
    """Yield the amplitudes of the circuits in the gaps. The spectra are shaped (frequency, edge)."""
    gaps: Sequence[Gap] = meshed.ports + meshed.loads
    impedances = np.hstack([gap.impedances(frequencies, meshed.time_step) for gap in gaps])
    own = np.concatenate([gap.shares * gap.resistance for gap in meshed.ports])
    means = load_voltages * np.cos(math.pi * frequencies * meshed.time_step)[:, None]
    currents = np.hstack([port_currents, means / impedances[:, len(own) :]]) / math.sqrt(2)
    metal = np.array([circuit.metal_resistance for gap in gaps for circuit in gap.edge_circuits])
    loads = impedances.real - metal - np.pad(own, (0, len(metal) - len(own)))
    if metal.any():
        yield "metal", currents * np.sqrt(metal)
    # What is left of a port's own resistor is rounding.
    if (loads := np.where(loads > 1e-9 * np.abs(impedances), loads, 0)).any():
        yield "load", currents * np.sqrt(loads)


def loss_bandwidth(setup: Setup, metal: FloatArray, dielectric: FloatArray, spent: FloatArray) -> Check:
    """Judge the error in gain from holding losses at their mid-band values, given the watts in each and in all.

    A loss tangent is taken to be the same at every frequency, and the metal to be as that whose resistance varies most.
    """
    scene, frequencies = setup.scene, np.array([setup.mid_band, *setup.pattern_frequencies])
    resistances = [np.ones(len(frequencies))]
    for radius, conductivity in {(wire.radius, wire.conductivity) for wire in scene.wires if wire.conductivity}:
        resistances.append(wire_impedance(radius, conductivity, frequencies).real)
    for metal_kind in {(sheet.conductivity, sheet.thickness) for sheet in scene.sheets if sheet.conductivity}:
        foil = Foil.of(*metal_kind, frequencies)
        resistances.append(foil.shared + foil.each_side)
    ratios = np.array(resistances)[:, 1:] / np.array(resistances)[:, :1]
    missed = metal * (ratios - 1) + dielectric * (frequencies[1:] / frequencies[0] - 1)
    return Check.at_most(
        "loss_bandwidth",
        np.abs(10 * np.log10(1 + missed / spent)),
        _MOST_GAIN_ERROR_DB,
        "dB",
        "The error in gain at the pattern frequencies, as metal and dielectrics have their mid-band conductance.",
        "Loss is too high below the middle of the band and too low above it: solve narrower bands.",
    )
