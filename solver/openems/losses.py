"""The power that loads and lossy dielectrics take: Σ G·|V|² / 2 over their edges."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...geometries.ndarrays import ComplexArray, FloatArray, IntArray
from ...geometries.scene import Dielectric
from .materials import edge_conductances
from .mesh.model import Grid, MeshedScene


@dataclass(frozen=True, eq=False)
class LossyBlock:
    """The nodes between `corners`, from which every edge of the dielectric `box` starts."""

    name: str
    box: Dielectric
    corners: IntArray

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.corners[1] - self.corners[0] + 1)


def lossy_blocks(dielectrics: tuple[Dielectric, ...], grid: Grid) -> Iterator[LossyBlock]:
    for index, box in enumerate(dielectrics):
        if box.loss_tangent:
            yield LossyBlock(f"dielectric{index}", box, grid.nearest_nodes(np.array([box.low, box.high])))


def load_power(meshed: MeshedScene, voltages: ComplexArray, frequencies: FloatArray) -> FloatArray:
    """Return the watts in all loads, for peak `voltages` shaped (frequency, edge)."""
    conductances = np.concatenate([1 / (gap.shares * gap.resistance) for gap in meshed.loads])
    return _dissipated(conductances, voltages, frequencies, meshed.time_step)


def dielectric_power(
    meshed: MeshedScene, block: LossyBlock, field: ComplexArray, frequencies: FloatArray, loss_frequency: float
) -> FloatArray:
    """Return the watts in one dielectric, for the peak E on its edges shaped (frequency, 3, x, y, z)."""
    edges = np.indices((3, *block.shape)).reshape(4, -1).T + np.append(0, block.corners[0])
    lengths = np.choose(
        edges[:, 0], [np.diff(lines)[edges[:, 1 + axis]] for axis, lines in enumerate(meshed.grid.lines)]
    )
    conductances = edge_conductances(replace(meshed, dielectrics=(block.box,)), edges, loss_frequency)
    return _dissipated(conductances, field.reshape(len(field), -1) * lengths, frequencies, meshed.time_step)


def _dissipated(
    conductances: FloatArray, voltages: ComplexArray, frequencies: FloatArray, time_step: float
) -> FloatArray:
    # A conductance sees the mean of two successive voltages.
    return np.asarray(np.abs(voltages) ** 2 @ conductances / 2 * np.cos(math.pi * frequencies * time_step) ** 2)
