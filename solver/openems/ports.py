"""Power waves at the ports, from openEMS's voltage and current probes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...geometries.ndarrays import ComplexArray, FloatArray
from ..job import Setup
from .materials import edge_capacitances, edge_conductances
from .mesh.model import Gap, MeshedScene

_FREQUENCIES_AT_ONCE = 500


def probe_name(kind: str, gap: int, part: int) -> str:
    """`kind` is a port's "voltage" or "current", or "load" for a load's voltage."""
    return f"{kind}{gap}_{part}"


@dataclass(frozen=True, eq=False)
class Record:
    """Samples of one kind of probe, shaped (time, edge), for the edges of all ports, or of all loads, in order."""

    times: FloatArray
    values: FloatArray

    @classmethod
    def read(cls, folder: Path, kind: str, gaps: Sequence[Gap]) -> "Record":
        """Return what every probe has written so far."""
        tables = [
            read_probe(folder / probe_name(kind, index, part))
            for index, gap in enumerate(gaps)
            for part in range(len(gap.edges))
        ]
        shortest = min(map(len, tables))
        return cls(tables[0][:shortest, 0], np.column_stack([table[:shortest, 1] for table in tables]))

    @property
    def interval(self) -> float:
        return float(self.times[1] - self.times[0])

    def between(self, start: float, stop: float) -> "Record":
        within = (self.times >= start) & (self.times <= stop)
        return Record(self.times[within], self.values[within])

    def spectrum(self, frequencies: FloatArray, start: float, stop: float) -> ComplexArray:
        """Return the Fourier transform of the samples from `start` to `stop`, shaped (frequency, edge)."""
        part = self.between(start, stop)
        blocks = np.array_split(frequencies, 1 + len(frequencies) // _FREQUENCIES_AT_ONCE)
        sums = [np.exp(-2j * math.pi * np.outer(block, part.times)) @ part.values for block in blocks]
        return np.asarray(np.concatenate(sums) * self.interval)


def read_probe(path: Path) -> FloatArray:
    """Return the whole rows (time, value) of a probe's file, which may still be growing."""
    rows = [line.split() for line in path.read_text().split("\n")[:-1] if not line.startswith("%")]
    return np.array(rows, dtype=np.float64).reshape(-1, 2)


def by_port(meshed: MeshedScene, by_edge: ComplexArray) -> ComplexArray:
    """Return Σ sign · value / √R along each port, averaged over its columns, shaped (frequency, port)."""
    firsts = np.cumsum([0] + [len(gap.edges) for gap in meshed.ports[:-1]])
    weights = np.concatenate([gap.signs / gap.columns / math.sqrt(gap.resistance) for gap in meshed.ports])
    return np.asarray(np.add.reduceat(by_edge * weights, firsts, axis=1))


def port_currents(meshed: MeshedScene, voltages: ComplexArray, currents: ComplexArray, setup: Setup) -> ComplexArray:
    """Return what flows in each of the ports' edges, from the probes' spectra. All are shaped (frequency, edge).

    The loop round an edge also encloses the cell's own displacement and loss currents. They belong to the antenna's
    field, so they are taken off: what is left flows in the port, and an undriven port is an exact match.
    """
    edges = np.concatenate([gap.edges for gap in meshed.ports])
    half_step = math.pi * np.array(setup.frequencies)[:, None] * meshed.time_step
    own = 2j * np.sin(half_step) / meshed.time_step * edge_capacitances(meshed, edges)
    own += np.cos(half_step) * edge_conductances(meshed, edges, setup.mid_band)
    return np.asarray(currents - own * voltages)


def power_waves(
    meshed: MeshedScene, voltages: ComplexArray, currents: ComplexArray, setup: Setup
) -> tuple[ComplexArray, ComplexArray]:
    """Return a, b = (V ± RI) / 2√R, shaped (frequency, port), from the probes' spectra (Kurokawa, 1965).

    A load or a wire's resistance in the port's own gap is part of the antenna.
    """
    frequencies, through = np.array(setup.frequencies), port_currents(meshed, voltages, currents, setup)
    resistances = np.concatenate([gap.shares * gap.resistance for gap in meshed.ports])
    in_series = np.hstack([gap.impedances(frequencies, meshed.time_step) for gap in meshed.ports]) - resistances
    # The resistor sees the mean of two successive voltages.
    means = voltages * np.cos(math.pi * frequencies[:, None] * meshed.time_step)
    voltage, drop = by_port(meshed, through * in_series - means), by_port(meshed, through * resistances)
    return (voltage + drop) / 2, (voltage - drop) / 2


def source_gains(gap: Gap, frequencies: FloatArray, time_step: float) -> FloatArray:
    """Return the factor by which what is in series with a port raises the wave of the current source across both."""
    return np.asarray(np.abs(gap.impedances(frequencies, time_step).sum(axis=1)) / gap.columns**2 / gap.resistance)
