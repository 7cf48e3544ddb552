"""`[tune]` in an infinite array: adjusts loads and port impedances, for which one solve of the cell is enough."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...geometries.errors import InputError
from ...geometries.ndarrays import FloatArray
from ...geometries.scene import Load, Port, Scene
from ...solver.job import Drive, SolveJob
from ...solver.trust import Check
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.gain import decibels
from ..arrays.patterns.polarisation import dominant_polarisation
from ..arrays.scans.bands import hertz_text
from ..results.result import Result
from ..study.loader import with_settings
from ..study.tables.study import Study
from ..synthesis.loads.multiport import ClosedCell, MultiportSweep
from ..synthesis.loads.search import LoadSearch
from ..synthesis.loads.terminations import Terminations, circuit_values
from .infinite import cell_lattice, cell_scene
from .step import Workers

_SCAN_STEPS = np.radians([15, 45])
_FREQUENCIES = 33
_SPREAD = 0.12  # of each range
_MOST_INTERPOLATION_ERROR = 0.01
_DIGITS = 3  # as many as a part is sold to


class _Variables:
    """The keys of `[tune]`, and the ports and loads that they set. These are found by building the cell."""

    def __init__(self, study: Study) -> None:
        assert study.tune is not None
        self.study, self.table, self.ranges = study, study.tune, study.tune.ranges(study)
        self.middle = np.full(len(self.ranges), 0.5)
        self._probe = self.middle + study.random("probe").uniform(0.1, 0.4, len(self.ranges))
        self.scene, other = self._scene(self.middle), self._scene(self._probe)
        if _bare(self.scene) != _bare(other):
            raise InputError(
                "tune.vary: in an infinite array only loads and port impedances are tuned, and these keys change the "
                "shape; use [sweep] for that"
            )
        self.varied = [index for index, load in enumerate(other.loads) if load != self.scene.loads[index]]
        if any(self.scene.loads[index].parallel for index in self.varied):
            raise InputError("tune.vary: in an infinite array only series loads are tuned")

    def values(self, point: FloatArray) -> dict[str, str | float]:
        return {one.key: one.written(fraction) for one, fraction in zip(self.ranges, point, strict=True)}

    def study_at(self, point: FloatArray) -> Study:
        changed = {f"element.{key}": value for key, value in self.values(point).items()}
        return with_settings(self.study, {"tune": None, **changed})

    def multiport(self) -> Scene:
        """Return the cell with a port for each load that varies, after its own ports."""
        loads, ports = self.scene.loads, self.scene.ports
        return replace(
            self.scene,
            loads=tuple(load for index, load in enumerate(loads) if index not in self.varied),
            ports=(*ports, *(Port(loads[index].start, loads[index].stop, ports[0].impedance) for index in self.varied)),
        )

    def terminations(self) -> Terminations:
        middle = self._circuit(self.scene)
        ends = [self._circuit(self._scene(self.middle + step)) for step in np.eye(len(self.ranges)) / 2]
        slopes = 2 * (np.stack(ends, axis=-1) - middle[:, :, None])
        found = Terminations(middle - slopes @ self.middle, slopes)
        if not np.allclose(found.values(self._probe), self._circuit(self._scene(self._probe)), rtol=1e-3, atol=0):
            raise InputError("tune.vary: in an infinite array each key must be a load's R, L or C, or a port's ohms")
        return found

    def _scene(self, point: FloatArray) -> Scene:
        return cell_scene(self.study_at(point))

    def _circuit(self, scene: Scene) -> FloatArray:
        return circuit_values([*scene.ports, *(scene.loads[index] for index in self.varied)])


def _bare(scene: Scene) -> Scene:
    """Return the scene without the values of its ports and loads."""
    return replace(
        scene,
        ports=tuple(replace(port, impedance=1.0) for port in scene.ports),
        loads=tuple(Load(load.start, load.stop, 1.0) for load in scene.loads),
    )


def _scans(study: Study) -> list[Direction]:
    """Broadside comes first, and says which polarisation each mode has."""
    return list(dict.fromkeys([Direction(0.0), *study.scan.range.directions(*_SCAN_STEPS)]))


def _job(variables: _Variables) -> SolveJob:
    study, scene = variables.study, variables.multiport()
    low, high = variables.table.frequencies(study)[[0, -1]].tolist()
    frequencies = tuple(np.unique(np.linspace(low, high, _FREQUENCIES)).tolist())
    periodic = replace(cell_lattice(study, _scans(study)), resolved=False)
    setup = replace(study.setup(scene), frequencies=frequencies, pattern_frequencies=(high,), periodic=periodic)
    return SolveJob(setup, Drive.one_port(0, len(scene.ports)), "cell with its loads as ports", "moments")


def jobs(result: Result) -> list[SolveJob]:
    return [_job(_Variables(result.study))]


def _search(variables: _Variables, workers: Workers) -> LoadSearch:
    study, terminations = variables.study, variables.terminations()
    assert study.solved_element is not None and study.infinite is not None  # noqa: PT018
    (solution,) = workers.solve_all([_job(variables)])
    modes = np.array([study.solved_element.mode_weights(mode) for mode in study.element.modes]).T
    cell = ClosedCell(solution.impedances, modes, terminations)
    # Unequal loads spoil the polarisation, as do a port's ohms in their places. It is the bare element's that is meant.
    fields = cell.unloaded_field(solution.scans[0])
    polarisations = [dominant_polarisation(field, np.zeros(field.shape[1])) for field in fields.T]
    polarisations[0] = polarisations[0] if study.stated_polarisation is None else study.stated_polarisation
    judged = study.scan.range.directions(*_SCAN_STEPS)
    sweeps = [
        MultiportSweep(sweep, study.infinite.cell_area, polarisations)
        for scan, sweep in zip(_scans(study), solution.scans, strict=True)
        if scan in judged
    ]
    band = float(solution.frequencies[0]), float(solution.frequencies[-1])
    return LoadSearch(cell, sweeps, band)


def _trials(variables: _Variables, search: LoadSearch) -> Iterator[tuple[float, FloatArray]]:
    """Yield the least fraction radiated and its point: from the element as written, then from near the best so far."""
    study, ranges, rng = variables.study, variables.ranges, variables.study.random("tune")
    start, tried = np.array([one.start(study.element) for one in ranges]), []
    for _ in range(variables.table.max_trials):
        point = np.array([one.rounded(at, _DIGITS) for one, at in zip(ranges, search.improved(start), strict=True)])
        tried.append((search.least_radiated(point), point))
        yield tried[-1]
        start = np.clip(rng.normal(max(tried, key=lambda trial: trial[0])[1], _SPREAD), 0, 1)


def compute(result: Result, workers: Workers) -> Result:
    variables = _Variables(result.study)
    table, search, tried = variables.table, _search(variables, workers), []
    for radiated, point in _trials(variables, search):
        tried.append((float(decibels(max(1 - radiated, 0))), point))
        workers.progress(len(tried) / table.max_trials)
        if tried[-1][0] <= table.goal_db:
            break
    level, best = min(tried, key=lambda trial: trial[0])
    figures = {
        "minimize": table.minimize,
        "examined_hz": table.frequencies(result.study),
        "goal_db": table.goal_db,
        "level_db": level,
        "values": variables.values(best),
        "trials": [{"values": variables.values(point), "level_db": own} for own, point in tried],
    }
    headline = (
        f"Tuned {len(best)} values from {len(tried)} starts: at least {1 - 10 ** (level / 10):.0%} of the incident "
        f"power leaves in each mode's own polarisation, from {' to '.join(map(hertz_text, search.band))} at "
        f"{len(search.sweeps)} scans."
    )
    if level > table.goal_db:
        headline += f" The goal of losing {table.goal_db:g} dB was not reached: add loads, or widen their ranges."
    tuned = variables.study_at(best)
    result = replace(result, study=tuned, design=tuned.given_design()).with_checks("tune", [_smoothness(search)])
    return result.with_entries(figures={"tune": figures}, headlines=[headline])


def _smoothness(search: LoadSearch) -> Check:
    errors = [sweep.interpolation_error for sweep in search.sweeps]
    meaning = "The error in the S-matrix of the cell's loads and ports when half of its frequencies are interpolated."
    remedy = "The search may have been misled. Narrow tune.over, and keep it below the grating lobes."
    return Check.at_most("tune_interpolation", errors, _MOST_INTERPOLATION_ERROR, "", meaning, remedy)
