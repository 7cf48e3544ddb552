"""The moment method against closed forms, a published blind angle, a separate code, and openEMS."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.constants import c as LIGHT_SPEED
from scipy.constants import epsilon_0

from ...geometries.elements.spiral.spiral import Spiral
from ...geometries.scene import Dielectric, Port, Scene, Sheet
from ...geometries.unit_cell import unit_cell
from ...solver.farfield import FREE_SPACE_IMPEDANCE
from ...solver.job import Drive, Periodic, Setup, SolveJob
from ...solver.solution import Solution
from ..arrays.coupling.active import active_impedance
from ..arrays.scans.dips import blind_angles
from .case import Case, Figure
from .runner import Runner

_ONE_METRE = (LIGHT_SPEED,)
_ONE = np.ones(1, dtype=np.complex128)
_POZAR = "Pozar and Schaubert"
_PITCH = 48e-3
_THESIS = {"turns": 2, "radius": 24e-3, "port_impedance": 145}
# Ohms from one arm to the centre in mode 1, at each whole gigahertz. A separate moment-method program found them.
_ALONE = (184 + 2149j, 637 + 322j, 160 + 69j, 109 + 1j, 140 - 22j)
_INFINITE = (96.5 + 9.6j, 98.9 - 1.8j, 115.6 - 34.2j, 192.9 - 21.4j, 114.9 + 70.3j)
_OVER_GROUND = (43 + 108j, 129 + 101j, 136 + 58j, 171 + 111j)
_RESONANCES = (0.90, 1.865, 2.84)  # GHz


def _square(pitch: float) -> tuple[tuple[float, float], tuple[float, float]]:
    return (pitch, 0.0), (0.0, pitch)


def _strip_dipole(length: float, width: float, gap: float, z: float = 0.0) -> Scene:
    corners = ((gap, -width), (length, -width), (length, width), (gap, width))
    sheets = tuple(Sheet(tuple((side * x / 2, y / 2) for x, y in corners), z) for side in (1, -1))
    return Scene(sheets=sheets, ports=(Port((-gap / 2, 0.0, z), (gap / 2, 0.0, z), 77.0),))


def _cell(runner: Runner, scene: Scene, periodic: Periodic) -> Solution:
    setup = Setup(scene, _ONE_METRE, _ONE_METRE, periodic=periodic)
    return runner.solve_all([SolveJob(setup, Drive.of(_ONE), backend="moments")])[0]


def _closed_forms(runner: Runner) -> Iterator[Figure]:
    slant, ohms = math.radians(45), FREE_SPACE_IMPEDANCE / 2
    beams = {
        "broadside": ((0.0, 0.0), ohms),
        "45° in the E plane": ((slant, 0.0), ohms * math.cos(slant)),
        "45° in the H plane": ((slant, math.pi / 2), ohms / math.cos(slant)),
    }
    periodic = Periodic(_square(0.02), tuple(scan for scan, _ in beams.values()))
    sheet = _cell(runner, _strip_dipole(0.02, 0.002, 0.002), periodic)
    for (name, (_, resistance)), scan in zip(beams.items(), sheet.scans, strict=True):
        ours = active_impedance(scan.reflection(_ONE), sheet.impedances)[0].real
        yield Figure(f"dense connected dipoles, {name}", "Wheeler", resistance, ours, "Ω", 0.005, "relative")

    board = Dielectric((-1, -1, 0), (1, 1, 0.19), 2.55)
    # The paper's feed has no size. Ours is a square gap, and each further strip's width adds about 0.25 Ω of reactance.
    scene = replace(_strip_dipole(0.39, 0.002, 0.002, 0.19), infinite_ground=True, dielectrics=(board,))
    printed = _cell(runner, scene, Periodic(_square(0.5), planes=(0.0,)))
    yield Figure(
        "printed dipoles, broadside", _POZAR, 77 + 6j, printed.active_impedance().item(), "Ω", 0.01, "relative"
    )
    cut = printed.scans[-1]
    radiated = cut.radiated_fraction(_ONE)
    dips = blind_angles(cut.theta, radiated)
    angles = [math.degrees(cut.theta[dip.row]) for dip in dips]
    for side, published in enumerate((-45.5, 45.5)):
        found = angles[side] if len(angles) == 2 else None
        yield Figure("printed dipoles, blind in the E plane", _POZAR, published, found, "°", 0.5)
    left = 100 * max((radiated[dip.row] for dip in dips), default=math.nan)
    yield Figure("printed dipoles, power radiated there", _POZAR, 0, round(left, 2), "%", 1, "at_most")


def _spiral(
    runner: Runner, name: str, spiral: Spiral, impedances: Sequence[complex], *, alone: bool
) -> Iterator[Figure]:
    frequencies, waves = tuple(1e9 * (1 + index) for index in range(len(impedances))), spiral.mode_weights(1)
    periodic = None if alone else Periodic(_square(_PITCH))
    scene = spiral.scene() if alone else unit_cell(spiral, np.array(_square(_PITCH)), connected=True)
    setup = Setup(scene, frequencies, frequencies, periodic=periodic)
    (solution,) = runner.solve_all([SolveJob(setup, Drive.of(waves), backend="moments")])
    port = solution.impedances[0]
    for frequency, impedance, ours in zip(frequencies, impedances, solution.reflected @ waves.conj(), strict=True):
        error = abs(ours - (impedance - port) / (impedance + port))
        yield Figure(f"{name}, {frequency / 1e9:g} GHz: error in Γ", "separate code", 0, error, "", 0.02, "at_most")


def _spirals(runner: Runner) -> Iterator[Figure]:
    free = Spiral.model_validate(_THESIS)
    backed = Spiral.model_validate(_THESIS | {"backing": {"kind": "ground", "depth": 20e-3}})
    yield from _spiral(runner, "alone", free, _ALONE, alone=True)
    yield from _spiral(runner, "infinite", free, _INFINITE, alone=False)
    yield from _spiral(runner, "infinite, 20 mm over ground", backed, _OVER_GROUND, alone=False)


def _resonances(runner: Runner) -> Iterator[Figure]:
    rows = runner.run("spiral-infinite").summary["infinite"]["resonances"]
    found = [row["frequency_hz"] / 1e9 for row in rows if row["mode"] == -1 and row["radiated_fraction"] < 0.1]
    for number, expected in enumerate(_RESONANCES):
        ours = found[number] if number < len(found) else None
        yield Figure(f"30°, mode -1: resonance {number + 1}", "separate code", expected, ours, "GHz", 0.01, "relative")


def _against_openems(runner: Runner) -> Iterator[Figure]:
    runs = {"moment method": runner.run("spiral-5x5-moments"), "openEMS": runner.run("spiral-5x5", {"verify": None})}
    ours, theirs = (run.groups["coupling"] for run in runs.values())
    errors, elements = ours["s"].values - theirs["s"].values, ours["element"].values
    alike = elements[:, None] == elements
    common = alike / alike.sum(axis=1)
    for name, error in (("worst of all S", errors), ("between elements", errors[:, ~alike])):
        yield Figure(name, "openEMS", 0, np.abs(error).max(), "", 0.05, "at_most")
    # With all of a spiral's arms in phase, its ports see only the hub.
    disc = 8 * epsilon_0 * Spiral.model_validate(_THESIS).arm.feed_radius / 2
    for solver, network in zip(runs, (ours, theirs), strict=True):
        reflection = np.trace(common @ network["s"].values[0]) / np.trace(common)
        admittance = (1 - reflection) / (1 + reflection) * np.sum(1 / network["port_impedance"].values[alike[0]])
        farads = admittance.imag / (2 * math.pi * network["frequency"].values[0])
        yield Figure(f"{solver}: a hub's capacitance", "the disc alone", disc * 1e15, farads * 1e15, "fF", None)


CASES = (
    Case("moments-theory", _closed_forms),
    Case("moments-spirals", _spirals, long=True),
    Case("spiral-infinite", _resonances, long=True),
    Case("spiral-5x5-moments", _against_openems, long=True),
)
