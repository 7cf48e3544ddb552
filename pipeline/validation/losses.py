"""Lossy metal and reactive loads, against NEC-2 and closed forms."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.constants import c as LIGHT_SPEED
from scipy.constants import mu_0

from ...geometries.scene import Dielectric, Load, Port, Scene, Sheet, Wire
from ...solver.job import Accuracy, Drive, Setup, SolveJob
from ...solver.solution import Solution
from ..arrays.patterns.gain import decibels, gain
from .case import Case, Figure
from .runner import Runner

_COPPER = 5.8e7


def dipole(half: float, at: float | None = None, conductivity: float | None = None, **load: Any) -> Scene:
    """With two loads `at` that distance from the middle, or else with any one in the port's own gap."""
    sides = [0.01, *([at - 0.01, at + 0.01] if at else []), half]
    points = tuple((0.0, 0.0, z) for z in sorted([*sides, *np.negative(sides).tolist()]))
    gaps = [points[1:3], points[5:7]] if at else [points[1:3]] * bool(load)
    port = Port(points[len(sides) - 1], points[len(sides)], 100.0)
    loads = tuple(Load(start, stop, **load) for start, stop in gaps)
    return Scene((Wire(points, 0.001, conductivity),), loads=loads, ports=(port,))


LOADED_DIPOLES = {
    "coils": (dipole(0.15, 0.075, resistance=4.0, inductance=160e-9), (2.4e8, 2.7e8)),
    "capacitors": (dipole(0.35, 0.15, resistance=0.0, capacitance=2e-12), (2.85e8, 3.15e8)),
    "traps": (
        dipole(0.33, 0.23, resistance=2e4, inductance=112.6e-9, capacitance=2.5e-12, parallel=True),
        (1.85e8, 3e8),
    ),
    "lossy wire": (dipole(0.15, conductivity=1e4, resistance=4.0, inductance=200e-9), (3.15e8, 3.3e8)),
}


def one_port(scene: Scene, *band: float, accuracy: Accuracy = "standard") -> SolveJob:
    return SolveJob(Setup(scene, band, band, accuracy), Drive.one_port(0, 1))


def broadside_gain(solution: Solution) -> list[float]:
    accepted = (1 - np.abs(solution.reflected[:, 0]) ** 2) / 2
    return list(decibels(gain(solution.far_field(math.pi / 2, 0.0).T, accepted)))


def loaded_dipole(name: str, runner: Runner) -> Iterator[Figure]:
    """Give each figure at the frequency where it is furthest from NEC-2's."""
    scene, band = LOADED_DIPOLES[name]
    job = one_port(scene, *band)
    both = runner.second_opinion(job), runner.solve_all([job])[0]

    def worst(quantity: str, pair: list[Any], unit: str, limit: float, rule: Any = "absolute") -> Figure:
        named = f"{name}: {quantity}"
        figures = [Figure(named, "NEC-2", theirs, ours, unit, limit, rule) for theirs, ours in zip(*pair, strict=True)]
        return max(figures, key=lambda figure: abs(figure.difference))

    yield worst("impedance", [one.active_impedance()[:, 0] for one in both], "Ω", 0.1, "relative")
    yield worst("gain", [broadside_gain(one) for one in both], "dBi", 0.3)
    for cause in both[0].losses:
        if any(one.losses[cause].any() for one in both):
            shares = [100 * one.losses[cause] / one.radiated_power for one in both]
            yield worst(f"{cause} loss over radiation", shares, "%", 0.1, "relative")


def copper_patch(ground: str, runner: Runner) -> Iterator[Figure]:
    """The metal's Q is the height in skin depths. The board's is 1 / tan δ on the 94% of the field within it."""
    height, frequency = 0.787e-3, 5e9
    sheets = [Sheet(_rectangle(-0.00975, 0.00975, 0.01175), height, conductivity=_COPPER)]
    sheets += [Sheet(_rectangle(-0.016, 0.016, 0.018), conductivity=_COPPER)] * (ground == "sheet")
    scene = Scene(
        sheets=tuple(sheets),
        dielectrics=(Dielectric((-0.016, -0.018, 0.0), (0.016, 0.018, height), 2.2, 0.001),),
        ports=(Port((0.0035, 0.0, 0.0), (0.0035, 0.0, height), 50.0, radius=4e-4),),
    )
    if ground == "infinite":
        scene = replace(scene, infinite_ground=True, ground_conductivity=_COPPER)
    (solution,) = runner.solve_all([one_port(scene, frequency, accuracy="draft")])
    found = (solution.dielectric_power / solution.metal_power).item() / (0.94 * 0.001)
    depths = height * _COPPER * _surface_resistance(frequency)
    yield Figure(f"patch on {ground} ground, draft: metal's Q", "cavity model", depths, found, "", 0.1, "relative")
    spent = (solution.radiated_power + solution.dissipated_power).item()
    accepted = (1 - abs(solution.reflected.item()) ** 2) / 2
    yield Figure(f"patch on {ground} ground, draft: power accounted", "balance", 100, 100 * spent / accepted, "%", 2)


def copper_strip(backend: str, runner: Runner) -> Iterator[Figure]:
    """The strip has the current of NEC-2's wire of a quarter of its width, and the resistance of a thin bar."""
    width, thickness = 0.01, 35e-6
    arms = [_rectangle(0.01, 0.235, width / 2), _rectangle(-0.235, -0.01, width / 2)]
    sheets = tuple(Sheet(arm, conductivity=_COPPER, thickness=thickness) for arm in arms)
    ports = (Port((-0.01, 0.0, 0.0), (0.01, 0.0, 0.0), 73.0),)
    job = one_port(Scene(sheets=sheets, ports=ports), LIGHT_SPEED)
    (solution,) = runner.solve_all([replace(job, backend=backend)])
    points = tuple((x, 0.0, 0.0) for x in (-0.235, -0.01, 0.01, 0.235))
    wire = runner.second_opinion(one_port(Scene((Wire(points, width / 4, _COPPER),), ports=ports), LIGHT_SPEED))
    # The bar's resistance (Cockcroft, 1929) over the wire's.
    ratio = (math.pi + math.log(4 * math.pi * width / thickness)) / (2 * math.pi)
    wanted, found = (100 * (one.metal_power / one.radiated_power).item() for one in (wire, solution))
    named = f"strip dipole, {'moment method' if backend == 'moments' else 'openEMS'}: loss over radiation"
    yield Figure(named, "NEC-2 and theory", ratio * wanted, found, "%", 0.1, "relative")


def _rectangle(left: float, right: float, half: float) -> tuple[tuple[float, float], ...]:
    return ((left, -half), (right, -half), (right, half), (left, half))


def _surface_resistance(frequency: float) -> float:
    return math.sqrt(math.pi * frequency * mu_0 / _COPPER)


def _figures(runner: Runner) -> Iterator[Figure]:
    for name in LOADED_DIPOLES:
        yield from loaded_dipole(name, runner)
    for ground in ("sheet", "infinite"):
        yield from copper_patch(ground, runner)
    for backend in ("openems", "moments"):
        yield from copper_strip(backend, runner)


CASES = (Case("losses", _figures, long=True),)
