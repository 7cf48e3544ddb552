"""What stands in series on each edge of a port or load: the port's resistor, any loads, and a lossy wire's metal."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ....geometries.errors import InputError
from ....geometries.ndarrays import ComplexArray, FloatArray
from ...job import Setup
from ...trust import Check
from .circuits import Circuit, fitted_circuit
from .model import Gap, MeshedScene, Resistances

_FITTED_FREQUENCIES = 15
_MOST_ERROR = 0.03
# An error in a load of fewer ohms than this is judged against this.
_LEAST_JUDGED_OHMS = 25.0
# Against NEC-2, dipoles with coils of 300 to 450 ohms in their arms resonate 0.4% to 0.8% low.
_COIL_TOLERANCE, _LARGE_COIL = 0.004, 300.0


def with_circuits(meshed: MeshedScene, setup: Setup, in_gaps: Resistances) -> MeshedScene:
    """Return the mesh with a circuit on every edge that has a load, or the resistance `in_gaps` of a wire.

    `meshed.loads` are the scene's, and may share edges. Those returned share none, with each other or with a port.
    """
    grid, band = meshed.grid, setup.frequencies
    frequencies = np.geomspace(band[0], band[-1], _FITTED_FREQUENCIES)
    in_ports = grid.numbers(np.concatenate([gap.edges for gap in meshed.ports])).tolist()
    if len(set(in_ports)) < len(in_ports):
        raise InputError("solver: two ports share a cell. Use a finer mesh.")
    metal = dict(zip(grid.numbers(in_gaps.places).tolist(), in_gaps.ohms.tolist(), strict=True))
    wanted: defaultdict[int, ComplexArray] = defaultdict(lambda: np.zeros(len(frequencies), dtype=np.complex128))

    def add(gap: Gap, impedances: ComplexArray | float) -> None:
        for number, share in zip(grid.numbers(gap.edges).tolist(), gap.shares, strict=True):
            wanted[number] += share * impedances

    for gap, load in zip(meshed.loads, setup.scene.loads, strict=True):
        add(gap, np.array([load.impedance_at(frequency) for frequency in frequencies.tolist()]))
    reactive = [gap for gap, load in zip(meshed.loads, setup.scene.loads, strict=True) if load.reactive]
    for number, farads in {grid.numbers(gap.edges).item(0): gap.surplus_capacitance for gap in reactive}.items():
        wanted[number] /= 1 - 2j * np.pi * frequencies * farads * wanted[number]
    for number, ohms in metal.items():
        wanted[number] += ohms
    for gap in meshed.ports:
        if wanted.keys() & grid.numbers(gap.edges).tolist():
            add(gap, gap.resistance)
    circuits = {
        number: replace(fitted_circuit(ohms, frequencies, meshed.time_step), metal_resistance=metal.get(number, 0.0))
        for number, ohms in wanted.items()
    }
    checks = meshed.checks
    if reactive:
        errors = [_error(circuits[number], ohms, frequencies, meshed.time_step) for number, ohms in wanted.items()]
        checks += (_fit_check(errors),)

    def taking_circuits(gap: Gap) -> Gap:
        """Each circuit goes to the first gap that has its edge."""
        numbers = grid.numbers(gap.edges).tolist()
        own = np.array([number in circuits for number in numbers])
        taken = tuple(circuits.pop(number) for number in numbers if number in circuits)
        if own.all() or not own.any():
            return replace(gap, circuits=taken)
        return replace(gap, edges=gap.edges[own], signs=gap.signs[own], weights=gap.shares[own], circuits=taken)

    ports = tuple(map(taking_circuits, meshed.ports))
    loads = tuple(gap for gap in map(taking_circuits, meshed.loads) if gap.circuits)
    return replace(meshed, ports=ports, loads=loads, checks=checks, length_tolerance=_length_tolerance(meshed, setup))


def _length_tolerance(meshed: MeshedScene, setup: Setup) -> float:
    """A coil along a wire magnifies the mesh's error in the capacitance of the wire beyond it."""
    fed = [{port.start, port.stop} for port in setup.scene.ports]
    along = [load for load in setup.scene.loads if {load.start, load.stop} not in fed]
    reactance = max((load.impedance_at(frequency).imag for load in along for frequency in setup.frequencies), default=0)
    return meshed.length_tolerance + meshed.has_wires * _COIL_TOLERANCE * float(np.clip(reactance / _LARGE_COIL, 0, 1))


def _error(circuit: Circuit, wanted: ComplexArray, frequencies: FloatArray, time_step: float) -> float:
    """Return the relative error, as a change in reflection, which stays finite where a load resonates."""
    found, scale = circuit.impedance(frequencies, time_step), max(np.median(np.abs(wanted)), _LEAST_JUDGED_OHMS)
    return float(np.abs(2 * scale * (found - wanted) / ((found + scale) * (wanted + scale))).max())


def _fit_check(errors: list[float]) -> Check:
    return Check.at_most(
        "load_impedance",
        errors,
        _MOST_ERROR,
        "",
        "The worst error over the band in the impedance of a load with reactance.",
        "A fixed reactance acts as the coil or capacitor that has it at mid-band: narrow the band, or give L or C.",
    )
