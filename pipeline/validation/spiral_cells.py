"""Infinite arrays of connected spirals: chapter 3 of the spiral thesis, and the cell that scans in both modes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ...geometries.elements.spiral.spiral import Spiral
from ...geometries.ndarrays import ComplexArray, FloatArray
from ...solver.farfield import FREE_SPACE_IMPEDANCE
from ...solver.job import Drive, SolveJob
from ..arrays.coupling.active import active_impedance
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.gain import decibels
from ..arrays.scans.bands import bands_within
from ..arrays.scans.dips import resonances
from ..arrays.scans.lattice import aperture_gain, grating_lobe_onset
from ..results.infinite import InfiniteResult
from ..stages.infinite import cell_lattice, cell_scene
from ..study.loader import load_study
from .case import Case, Figure
from .runner import Runner

_BROADSIDE, _SCANNED = Direction(0.0), Direction(math.radians(30))
_MATCHED_DB = -10.0
_PITCH = 0.048
_SHEET_OHMS = FREE_SPACE_IMPEDANCE / 2
# Small cells are a mesh of resistors, and equal a sheet if an arm has this share of its resistance.
_ARM_SHARES = {3: 1 / math.sqrt(3), 4: 1 / 2, 6: math.sqrt(3) / 2}
_WIDE_SCANS = [(theta, phi) for theta in (3, 8, 15, 23, 30) for phi in (0, 45)] + [(30, 90), (30, 135), (20, 110)]

_OTHER_PORTS = (
    "The thesis does not give its ports. Ours match the cell, whose resistance the first row confirms; -5 dB needs "
    "3.6 times more or fewer ohms."
)
_EITHER_SIDE = (
    "The thesis marks where an arm is half a wave long, and the two modes resonate on either side of that. Another "
    "moment method has 0.90 GHz for this one, with the centre feed."
)
_FROM_THE_EDGE = (
    "Probably waves from the edge of the fed 3 × 3: the difference in the complex Γ averages to under 0.02 over this "
    "band. The thesis judges its curves by eye."
)
_NO_DIP = "It makes no dip in the radiated power. It shows in the axial ratio, where the thesis reads it too."


class _Cell:
    """A bundled study's cell, swept from `low` to `high` GHz at `scans` alone, with no patterns and no lone element."""

    def __init__(
        self,
        runner: Runner,
        low: float,
        high: float,
        settings: Mapping[str, Any] | None = None,
        scans: Sequence[Direction] = (_BROADSIDE,),
        name: str = "spiral-infinite",
    ) -> None:
        band = {"start": f"{low} GHz", "stop": f"{high} GHz", "points": 65, "patterns_at": [f"{high} GHz"]}
        study = load_study(name, {"band": band, **(settings or {})})
        assert study.solved_element is not None
        modes = {mode: study.solved_element.mode_weights(mode) for mode in study.element.modes}
        setup = replace(study.setup(cell_scene(study)), periodic=cell_lattice(study, scans))
        (solution,) = runner.solve_all([SolveJob(setup, Drive.of(modes[1]), "cell", "moments")])
        sweeps = dict(zip(scans, solution.scans, strict=True))
        self._found = InfiniteResult(modes, solution.impedances, sweeps, (), setup.scene.infinite_ground)

    def curve(self, name: str, mode: int = 1, scan: Direction = _BROADSIDE) -> tuple[FloatArray, FloatArray]:
        """Return GHz, and one of `InfiniteResult.levels`."""
        sweep = self._found.sweeps[scan]
        return sweep.frequencies / 1e9, self._found.levels(sweep, mode)[name]

    def over_scans(self, name: str, mode: int) -> FloatArray:
        return np.concatenate([self.curve(name, mode, scan)[1] for scan in self._found.sweeps])

    def least_radiated(self, mode: int, scan: Direction | None = None) -> float:
        """Return it in percent, at one scan or at the worst."""
        name = "radiated_fraction"
        return 100 * float(np.min(self.over_scans(name, mode) if scan is None else self.curve(name, mode, scan)[1]))

    def reflection(self, gigahertz: FloatArray) -> ComplexArray:
        """Return Γ at broadside, which by reciprocity is the same in both modes."""
        sweep = self._found.sweeps[_BROADSIDE]
        return np.asarray(np.interp(gigahertz * 1e9, sweep.frequencies, sweep.reflection(self._found.modes[1])))

    def impedance(self, gigahertz: FloatArray) -> ComplexArray:
        """Return the impedance of one arm at broadside."""
        return active_impedance(self.reflection(gigahertz), self._found.impedances[:1])

    def first_below(self, level: float) -> float | None:
        bands = bands_within(*self.curve("reflection_db"), level)
        return bands[0][0] if bands else None

    def deepest_resonance(self, near: float, mode: int) -> float | None:
        """Return the deepest of those within 15% of `near` GHz, when scanned to 30°."""
        gigahertz, radiated = self.curve("radiated_fraction", mode, _SCANNED)
        rows = [dip.row for dip in resonances(gigahertz, radiated) if abs(gigahertz[dip.row] / near - 1) < 0.15]
        return float(gigahertz[min(rows, key=lambda row: radiated[row])]) if rows else None

    def between_opposite_arms(self, published: float) -> Figure:
        ours = 2 * float(np.abs(self.impedance(np.linspace(0.8, 4, 65))).mean())
        return Figure("opposite arms: mean |Z|, 0.8 to 4 GHz", "FEKO", published, ours, "Ω", 0.15, "relative")


def _connected(runner: Runner) -> Iterator[Figure]:
    cell = _Cell(runner, 0.8, 4)
    worst = cell.curve("reflection_db")[1].max()
    yield Figure("connected: worst reflection, 0.8 to 4 GHz", "FEKO's bound", _MATCHED_DB, worst, "dB", 0, "at_most")
    for mode, hand in ((1, "rhcp"), (-1, "lhcp")):
        gigahertz, gain = cell.curve(f"realized_{hand}_dbi", mode)
        shortfall = gain - decibels(aperture_gain(_PITCH**2, gigahertz * 1e9, 0, both_sides=True))
        yield Figure(f"connected, mode {mode}: least gain", "area less 3 dB", 0, shortfall.min(), "dB", 0.5)
    yield cell.between_opposite_arms(290)
    edge = _Cell(runner, 0.8, 4, {"array.connected": False}).first_below(_MATCHED_DB)
    yield Figure("unconnected: first matched at", "FEKO", 2.85, edge, "GHz", 0.05, "relative")


def _other_arms(runner: Runner) -> Iterator[Figure]:
    def cell(arms: int, spacing: str, accuracy: str = "draft", **keys: Any) -> _Cell:
        element = {"kind": "spiral", "arms": arms, "turns": 2, "radius": "10 mm", **keys}
        settings = {"element": element, "array.lattice": "triangular", "array.spacing": spacing}
        return _Cell(runner, 0.3, 4, settings | {"solver.accuracy": accuracy})

    resistors = [{"at": 0.5, "resistance": "0.5 ohm", "arms": [0, 1, 3]}]
    three, six, loaded = cell(3, "23.3 mm"), cell(6, "20 mm"), cell(6, "25 mm", "standard", loads=resistors)
    for arms, own in ((3, three), (6, six)):
        ours = own.impedance(np.array([0.3]))[0].real
        theory = _ARM_SHARES[arms] * _SHEET_OHMS
        yield Figure(
            f"{arms} arms: an arm's resistance at 0.3 GHz", "current sheet", theory, ours, "Ω", 0.05, "relative"
        )
    for gigahertz in (1, 3):
        level = float(np.interp(gigahertz, *three.curve("reflection_db")))
        yield Figure(f"3 arms: reflection at {gigahertz} GHz", "FEKO", -5, level, "dB", 1.5, cause=_OTHER_PORTS)
    # The thesis suspects that the resonances of its six equal arms are numerical.
    for name, own, limit in (("6 arms", six, None), ("6 arms with resistors", loaded, 0)):
        worst = own.curve("reflection_db")[1].max()
        yield Figure(f"{name}: worst, 0.3 to 4 GHz", "FEKO's bound", _MATCHED_DB, worst, "dB", limit, "at_most")


def _half_power_edge(depth: float, port_ohms: float) -> float:
    """Return the GHz below which a current sheet over a ground, fed through four arms, reflects over half."""
    phases = np.linspace(0.01, math.pi / 2, 2000)
    ohms = _ARM_SHARES[4] * FREE_SPACE_IMPEDANCE / (1 - 1j / np.tan(phases))
    phase = phases[np.argmax(np.abs((ohms - port_ohms) / (ohms + port_ohms)) ** 2 < 0.5)]
    return float(phase * LIGHT_SPEED / (2 * math.pi * depth) / 1e9)


def _ground(runner: Runner) -> Iterator[Figure]:
    for centimetres in (2, 4, 6):
        depth = centimetres / 100
        cell = _Cell(runner, 0.2, 4, {"element.backing": {"kind": "ground", "depth": f"{centimetres} cm"}})
        edge, theory = cell.first_below(float(decibels(0.5))), _half_power_edge(depth, 145)
        yield Figure(f"{centimetres} cm: half is radiated from", "current sheet", theory, edge, "GHz", 0.15, "relative")
        if (half_wave := LIGHT_SPEED / (2 * depth) / 1e9) < 4:
            gigahertz, radiated = cell.curve("radiated_fraction")
            null = gigahertz[np.argmin(np.where(gigahertz > 1.5, radiated, 1))]
            yield Figure(
                f"{centimetres} cm: radiates least at", "half a wave", half_wave, null, "GHz", 0.02, "relative"
            )


def _printed_cell(runner: Runner) -> _Cell:
    board = {"permittivity": 3.66, "thickness": "1.6 mm"}
    return _Cell(runner, 0.8, 4, {"element.fill": 0.9, "element.port_impedance": "50 ohm", "element.substrate": board})


def _printed(runner: Runner) -> Iterator[Figure]:
    yield _printed_cell(runner).between_opposite_arms(100)


def _prototype(runner: Runner) -> Iterator[Figure]:
    """The thesis gives curves and no values, so its findings are tested: from 2 GHz up, the 5 × 5 acts as the cell."""
    cell, run = _printed_cell(runner), runner.run("spiral-prototype", {"coupling.method": "moments"})
    centre = run.groups["grid_centre"]
    gigahertz = centre["frequency"].values / 1e9
    for mode in (1, -1):
        (beam,) = np.flatnonzero((centre["mode"] == mode) & (centre["scan_theta"] == 0))
        apart = np.abs(np.abs(centre["reflection"].values[beam]) - np.abs(cell.reflection(gigahertz)))
        for low, high, limit in ((1, 2, None), (2, 3, 0.1)):
            worst = apart[(gigahertz >= low) & (gigahertz <= high)].max()
            name = f"mode {mode}, {low} to {high} GHz: worst difference in the centre's |Γ|"
            yield Figure(name, "infinite array", 0, worst, "", limit, "at_most", _FROM_THE_EDGE)
    for row in run.summary["grid"]["gain"]:
        if row["scan_theta_deg"] == 0 and (at := row["frequency_hz"] / 1e9) >= 1:
            cells = np.interp(at, *cell.curve("realized_gain_dbi", row["mode"])) + decibels(9)
            name, limit = f"mode {row['mode']}, {at:g} GHz: realised gain", 2 if at >= 2 else None
            yield Figure(name, "nine cells", float(cells), row["realized_gain_dbi"], "dBi", limit)


def _resonances(runner: Runner) -> Iterator[Figure]:
    joined = _Cell(runner, 0.8, 3.2, {"element.feed": "opposite"}, [_SCANNED])
    for order, known in enumerate((1.00, 2.00, 2.97), 1):
        name, ours = f"connected, mode 1: resonance {order}", joined.deepest_resonance(0.97 * order, 1)
        yield Figure(name, "another moment method", known, ours, "GHz", 0.01, "relative")
        yield Figure(name, "FEKO", 0.97 * order, ours, "GHz", 0.05, "relative")
        name, ours = f"connected, mode -1: resonance {order}", joined.deepest_resonance(0.97 * order, -1)
        yield Figure(name, "FEKO", 0.97 * order, ours, "GHz", 0.05, "relative", _EITHER_SIDE)
    apart = _Cell(runner, 0.8, 3.2, {"element.feed": "opposite", "array.connected": False}, [_SCANNED])
    for order in (1, 2, 3):
        name, ours = f"unconnected, mode 1: resonance {order}", apart.deepest_resonance(order, 1)
        yield Figure(name, "FEKO", order, ours, "GHz", 0.05, "relative", _NO_DIP)
    gigahertz, ratios = apart.curve("axial_ratio_db", 1, _SCANNED)
    peak = gigahertz[np.argmax(ratios * (gigahertz < 1.5))]
    yield Figure("unconnected, mode 1: worst axial ratio below 1.5 GHz", "FEKO", 1, peak, "GHz", 0.05, "relative")
    for degrees, published in ((30, 4.16), (5, 5.75)):
        onset = grating_lobe_onset(_PITCH * np.eye(2), Direction(math.radians(degrees))) / 1e9
        yield Figure(f"grating lobes at {degrees}°: from", "thesis", published, onset, "GHz", 0.01)


def _wide_scan(runner: Runner) -> Iterator[Figure]:
    name, scans = "spiral-wide-scan", [_BROADSIDE, *(Direction(*np.radians(scan).tolist()) for scan in _WIDE_SCANS)]
    loaded, plain = _Cell(runner, 0.8, 3, None, scans, name), _Cell(runner, 0.8, 3, None, [_BROADSIDE, _SCANNED])
    worst = min(scans, key=lambda scan: loaded.least_radiated(-1, scan))
    element = load_study(name).element
    assert isinstance(element, Spiral)
    loads = [
        {
            "arms": load.arms,
            "at": load.at,
            "resistance": f"{load.resistance} ohm",
            "inductance": f"{1.05 * load.inductance} H",
        }
        | ({"capacitance": f"{1.05 * load.capacitance} F"} if load.capacitance else {})
        for load in element.loads
    ]
    cells = {
        "every scan": loaded,
        "fine mesh": _Cell(runner, 0.8, 3, {"solver.accuracy": "fine"}, [worst], name),
        "L and C 5% high": _Cell(runner, 0.8, 3, {"element.loads": loads}, [worst], name),
    }
    for mode in (1, -1):
        for which, cell in cells.items():
            least = cell.least_radiated(mode)
            yield Figure(f"mode {mode}, {which}: least radiated", "target", 50, least, "%", 0, "at_least")
        before, after = plain.least_radiated(mode), loaded.least_radiated(mode)
        yield Figure(f"mode {mode}: least radiated", "no loads", before, after, "%", None)
        before, after = (cell.over_scans("axial_ratio_db", mode).max() for cell in (plain, loaded))
        yield Figure(f"mode {mode}: worst axial ratio", "no loads", before, after, "dB", None)
    means = [np.trapezoid(*cell.curve("radiated_fraction")[::-1]) / (3 - 0.8) for cell in (plain, loaded)]
    yield Figure("mode 1, broadside: mean radiated", "no loads", 100 * means[0], 100 * means[1], "%", None)


CASES = (
    Case("spiral-cell-connected", _connected, long=True, replaces="spiral-5x5-unconnected"),
    Case("spiral-cell-arms", _other_arms, long=True),
    Case("spiral-cell-ground", _ground, long=True),
    Case("spiral-cell-printed", _printed, long=True),
    Case("spiral-prototype", _prototype, long=True),
    Case("spiral-cell-resonances", _resonances, long=True),
    Case("spiral-wide-scan", _wide_scan, long=True),
)
