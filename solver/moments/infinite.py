"""An infinite array over frequency and scan, by a reduced basis.

The currents of a few full solves, the anchors, span a small real basis on which any other point takes milliseconds
(J. S. Hesthaven, G. Rozza and B. Stamm, "Certified Reduced Basis Methods", Springer, 2016). Anchors are added where
they are scarcest, until the basis predicts the new ones.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from ...geometries.ndarrays import BoolArray, ComplexArray, FloatArray
from ..scan_response import ScanResponse
from .kernels import times
from .periodic import Cell, MeshedCell, Steering
from .reduced_cell import ReducedCell
from .subspace import outside

TOLERANCE = 2e-3  # in any S-parameter
CUT_THETA = np.radians(np.arange(-87, 88, 3.0))
_MOST_ANCHORS = 60
_MOST_UNSEEN = 5e-3  # of an anchor's currents
_MOST_SEEDS = 3
_LEAST_STEPS = 64
_NARROWEST_STEP = 1e-5  # of the lowest frequency
_NARROWEST_ANGLE = math.radians(0.02)
_SHARP = 30  # the change in S that its slope would make over the whole path
_MOST_BEND = 0.02
_RESONANCES_CHECKED = 2
_MOST_DETERMINANT_BEND = 0.25
_MOST_DETERMINANT_STEP = 1.0  # radians


class InfiniteArray:
    """Solves a meshed cell at any frequencies and scans, and learns as it goes.

    `error` is the worst difference in S that was last found between the basis and a full solve that it had not seen.
    """

    def __init__(self, cell: MeshedCell | Cell, tick: Callable[[], None] = lambda: None) -> None:
        self.cell, self._tick = cell if isinstance(cell, Cell) else Cell(cell), tick
        self.anchors: dict[Steering, ScanResponse] = {}
        self.error = 0.0
        self._learnt: set[Steering] = set()
        self.reduced = ReducedCell(self.cell)

    def at(self, frequencies: ArrayLike, theta: ArrayLike = 0.0, phi: ArrayLike = 0.0) -> ScanResponse:
        """Return a row for each of the arguments' values, which broadcast together."""
        points = steerings(frequencies, theta, phi)
        self.learn(points)
        return ScanResponse.joined([self.anchors.get(point) or self._solve(point)[0] for point in points])

    def sweep(self, frequencies: ArrayLike, theta: float = 0.0, phi: float = 0.0) -> ScanResponse:
        """Return the ascending `frequencies` at one scan, and as many more between them as resolve every resonance.

        A resonance is a zero of the matrix's determinant, whose phase steps by π across it however narrow it is. So a
        step is halved until both the determinant and S run smoothly through it. The sharpest are then solved in full.
        """
        given = np.unique(np.asarray(frequencies, dtype=np.float64))
        if len(given) == 1:
            return self.at(given, theta, phi)
        found = self._along(first_samples(given), lambda at: Steering(at, theta, phi), _NARROWEST_STEP * given[0])
        rest = steerings(np.setdiff1d(given, found.frequencies), theta, phi)
        whole = ScanResponse.joined([found, *(self._solve(point)[0] for point in rest)])
        return whole.rows(np.argsort(whole.frequencies))

    def cuts(self, frequency: float, planes: Sequence[float]) -> list[ScanResponse]:
        """Return the scans in each plane φ, from horizon to horizon, as finely as resolves their blind angles."""
        # One frequency needs a far smaller basis than the band does, and starts from what that one knows.
        own = InfiniteArray(self.cell, self._tick)
        for theta, phi in list(dict.fromkeys((point.theta, point.phi) for point in self.anchors))[:_MOST_SEEDS]:
            for point in Steering(frequency, theta, phi).with_opposite():
                own.reduced.extend(self.currents(point))
        own.learn(steerings(frequency, CUT_THETA[:, None], planes))
        cuts = [own._along(CUT_THETA, partial(Steering, frequency, phi=phi), _NARROWEST_ANGLE) for phi in planes]
        self.error = float(np.max([self.error, own.error]))
        return cuts

    def currents(self, point: Steering) -> ComplexArray:
        """Return the currents on the mesh for a unit wave at each port, at a point within what has been learnt."""
        return np.asarray(times(self.reduced.basis, self._solve(point)[2]))

    def learn(self, points: Sequence[Steering]) -> None:
        """Add anchors, each as far as can be from the others, until the basis has predicted one."""
        if self._learnt.issuperset(points):
            return
        self._learnt.update(points)
        places = _places(points)
        while True:
            known = _places(list(self.anchors))
            # An anchor serves the opposite beam too.
            distances = cdist(places, np.vstack([known, known * (1, -1, -1)])).min(axis=1, initial=math.inf)
            farthest = int(np.argmax(np.minimum(distances, 1e9 * places[:, 0])))
            if distances[farthest] <= 1e-9 * places[farthest, 0]:
                return
            miss, unseen = self._add_anchor(points[farthest])
            # Anchors in one plane of scan predict each other, and say nothing of the planes across it.
            spanned = _scan_rank(_places(list(self.anchors))) >= _scan_rank(places)
            if (miss < TOLERANCE and unseen < _MOST_UNSEEN and spanned) or len(self.anchors) >= _MOST_ANCHORS:
                self.error = float(np.max([self.error, miss]))
                return

    def _along(self, given: FloatArray, path: Callable[[float], Steering], narrowest: float) -> ScanResponse:
        self.learn([path(place) for place in given.tolist()])
        while True:
            places, response = self._resolved(given, path, narrowest)
            points = {row: path(float(places[row])) for row in _sharpest(places, response.s)}
            fresh = {row: point for row, point in points.items() if not self._is_anchored(point)}
            for point in fresh.values():
                self._add_anchor(point)
            miss = np.max([0, *(np.abs(response.s[row] - self.anchors[point].s).max() for row, point in fresh.items())])
            if miss < 4 * TOLERANCE or len(self.anchors) >= _MOST_ANCHORS:
                self.error = float(np.max([self.error, miss]))
                return response

    def _is_anchored(self, point: Steering) -> bool:
        return bool(cdist(_places([point]), _places(list(self.anchors))).min() < 1e-4 * point.wavenumber)

    def _solve(self, point: Steering) -> tuple[ScanResponse, complex, ComplexArray]:
        self._tick()
        return self.reduced.solve(point)

    def _add_anchor(self, point: Steering) -> tuple[float, float]:
        """Solve a point in full and learn it. Return the basis's error in S before, and in the currents."""
        self._tick()
        responses, both = zip(*(self.cell.solve(beam) for beam in point.with_opposite()), strict=True)
        currents = np.hstack(both)
        unseen = float(np.linalg.norm(outside(self.reduced.basis, currents)) / np.linalg.norm(currents))
        miss = float(np.abs(self._solve(point)[0].s - responses[0].s).max()) if unseen < 0.1 else math.inf
        self.anchors[point] = responses[0]
        self.reduced.extend(currents)
        return miss, unseen

    def _resolved(
        self, places: FloatArray, path: Callable[[float], Steering], narrowest: float
    ) -> tuple[FloatArray, ScanResponse]:
        found: dict[float, tuple[ScanResponse, complex, ComplexArray]] = {}
        while True:
            found |= {place: self._solve(path(place)) for place in places.tolist() if place not in found}
            rows, logarithms, _ = zip(*(found[place] for place in places.tolist()), strict=True)
            steps = np.diff(logarithms)
            steps = steps.real + 1j * np.angle(np.exp(1j * steps.imag))
            rough = np.abs(steps.imag) > _MOST_DETERMINANT_STEP
            rough |= _bends(places, steps[:, None], _MOST_DETERMINANT_BEND)
            rough |= _bends(places, np.diff([row.s.ravel() for row in rows], axis=0), _MOST_BEND)
            rough &= np.diff(places) > narrowest
            if not rough.any():
                return places, ScanResponse.joined(rows)
            places = _halved(places, rough)


def first_samples(frequencies: FloatArray) -> FloatArray:
    """Return the frequencies from which a sweep starts: some of the ascending ones given, with wide steps divided."""
    samples = np.union1d(frequencies[:: max(len(frequencies) // _LEAST_STEPS, 1)], frequencies[-1])
    while (wide := np.diff(samples) > np.ptp(samples) / _LEAST_STEPS * 1.5).any():
        samples = _halved(samples, wide)
    return samples


def steerings(frequencies: ArrayLike, theta: ArrayLike, phi: ArrayLike) -> list[Steering]:
    columns = np.broadcast_arrays(*(np.asarray(values, dtype=np.float64) for values in (frequencies, theta, phi)))
    return [Steering(*row) for row in np.column_stack([column.ravel() for column in columns]).tolist()]


def _places(points: Sequence[Steering]) -> FloatArray:
    return np.array([(point.wavenumber, *point.wavevector) for point in points]).reshape(-1, 3)


def _scan_rank(places: FloatArray) -> int:
    """Return 0 for broadside alone, 1 for scans in one plane, and otherwise 2."""
    return int(np.linalg.matrix_rank(places[:, 1:], tol=1e-6 * places[:, 0].max()))


def _halved(places: FloatArray, steps: BoolArray) -> FloatArray:
    return np.union1d(places, (places[:-1] + places[1:])[steps] / 2)


def _bends(places: FloatArray, changes: ComplexArray, limit: float) -> BoolArray:
    """Return the steps beside a sample that lies over `limit` from the line between its neighbours."""
    steps = np.diff(places)
    slopes = changes / steps[:, None]
    bent = np.abs(np.diff(slopes, axis=0)).max(axis=1) * steps[:-1] * steps[1:] / (steps[:-1] + steps[1:]) > limit
    return np.asarray(np.append(bent, False) | np.append(False, bent))


def _sharpest(places: FloatArray, s: ComplexArray) -> list[int]:
    """Return the few rows where S moves fastest, among the narrow peaks and dips of reflection that matter."""
    from scipy.signal import find_peaks  # slow to import, so other studies are spared it

    reflected = np.sum(np.abs(s) ** 2, axis=(1, 2))
    peaks = np.concatenate([find_peaks(sign * reflected, prominence=0.02)[0] for sign in (1, -1)])
    speeds = np.abs(np.gradient(s, places, axis=0)).max(axis=(1, 2))[peaks] * np.ptp(places)
    return [int(peaks[index]) for index in np.argsort(-speeds)[:_RESONANCES_CHECKED] if speeds[index] > _SHARP]
