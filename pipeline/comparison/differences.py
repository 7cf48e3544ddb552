"""Aligns two patterns in frequency, direction and power, and measures the same figures on both."""

import math
from dataclasses import dataclass

import numpy as np

from ...geometries.errors import InputError
from ...geometries.ndarrays import BoolArray, ComplexArray, FloatArray
from ...geometries.quantities import Polarisation
from ..arrays.beams.cut import Lobes, cut_lobes, rms_difference_db
from ..arrays.patterns.gain import axial_ratio, circular_hand, decibels, gain
from ..arrays.patterns.polarisation import co_and_cross, dominant_polarisation
from ..arrays.patterns.sampled import SAME_FREQUENCY, SampledPattern
from .subjects import Subject

_SHORTEST_CUT = math.radians(4)
_MOST_STEPS_PER_DEGREE = 100
_BESIDE_THE_BEAM = 10**-0.6
_TWIN_LOBES = 10**-0.1
LEAST_CROSS_POLAR_DB = -60.0  # Below this it is the noise of a solver or a range, and differences mean nothing.


@dataclass(frozen=True)
class Figures:
    """What is measured on one cut. A figure that the cut does not have is NaN."""

    gain_dbi: float
    beamwidth_deg: float
    pointing_deg: float
    sidelobe_level_db: float
    axial_ratio_db: float
    cross_polar_level_db: float


@dataclass(frozen=True, eq=False)
class CutPair:
    """Both patterns along one cut: at constant `fixed` ("phi" or "theta"), over the other angle.

    `quantity` says what the levels in `gains` refer to. Axial ratio is taken at the first pattern's peak. The
    cross-polar level is the highest in a pattern's half-power beam, against its peak, with `co_polar` as reference.
    """

    names: tuple[str, str]
    frequency: float
    fixed: str
    fixed_angle: float
    angles: FloatArray
    quantity: str
    gains: tuple[FloatArray, FloatArray]
    axial_ratios: tuple[FloatArray, FloatArray]
    figures: tuple[Figures, Figures]
    rms_difference_db: float
    opposite_hands: bool
    co_polar: Polarisation
    cross_polar_gains: tuple[FloatArray, FloatArray]

    @property
    def plane(self) -> str:
        return f"{'φ' if self.fixed == 'phi' else 'θ'} = {round(math.degrees(self.fixed_angle), 6):g}°"

    def difference(self, figure: str) -> float:
        """Return the second pattern's figure less the first's."""
        difference = float(getattr(self.figures[1], figure) - getattr(self.figures[0], figure))
        return (difference + 180) % 360 - 180 if figure == "pointing_deg" else difference


def compare_subjects(first: Subject, second: Subject) -> tuple[list[CutPair], list[str]]:
    """Return the cuts that both cover at each frequency that both have, and notes on what was aligned."""
    frequencies, notes = _common_frequencies(first.first, second.first)
    pairs, co_polar = [], _common_polarisation(first, second)
    for frequency in frequencies:
        a, b = (subject.at(frequency) for subject in (first, second))
        quantity, powers = _common_reference(a.first, b.first)
        paths = _through_a_beam(a, b, _common_cuts(a, b))
        pairs += [_measure(a, b, frequency, path, quantity, powers, co_polar) for path in paths]
    if not pairs:
        raise InputError(
            f"{first.first.name} ({first.first.extent}) and {second.first.name} ({second.first.extent}) "
            "have no cut in common, and patterns are not extrapolated"
        )
    if pairs[0].quantity == "level":
        notes.append("A pattern states no power and is not a whole sphere, so both are relative to their own peaks.")
    if pairs[0].quantity == "gain or directivity":
        notes.append("One pattern gives gain and the other directivity: they differ by any loss.")
    if any(pair.opposite_hands for pair in pairs):
        notes.append("The beams have opposite hands: one antenna is mirrored, or one file uses e^(-iωt).")
    return pairs, notes


def _common_polarisation(a: Subject, b: Subject) -> Polarisation:
    """Return what a run calls co-polar, or else the strongest in the first pattern."""
    for stated in (a.polarisation, b.polarisation):
        if stated is not None:
            return stated
    pattern = a.first
    weighted = pattern.samples * np.sqrt(np.abs(np.sin(pattern.theta)) + 0.02)[:, None]
    return dominant_polarisation(weighted.swapaxes(0, 1), pattern.phi[None, None])


def _common_frequencies(a: SampledPattern, b: SampledPattern) -> tuple[list[float], list[str]]:
    if not (a.has_frequency and b.has_frequency):
        note = "A pattern states no frequency, and was taken to hold at the other's."
        return (a if a.has_frequency else b).frequencies.tolist(), [note] * (a.has_frequency or b.has_frequency)
    shared = [f for f in a.frequencies.tolist() if np.abs(b.frequencies - f).min() <= SAME_FREQUENCY * f]
    if shared:
        return shared, []
    for sparse, dense in sorted([(a, b), (b, a)], key=lambda pair: len(pair[0].frequencies)):
        if inside := [f for f in sparse.frequencies.tolist() if dense.frequencies[0] < f < dense.frequencies[-1]]:
            return inside, [f"No frequency is in both, so {dense.name} was interpolated between its own."]
    bands = [f"{p.name} ({p.frequencies[0] / 1e9:.6g} to {p.frequencies[-1] / 1e9:.6g} GHz)" for p in (a, b)]
    raise InputError(f"{bands[0]} and {bands[1]} have no frequency in common")


def _common_reference(a: SampledPattern, b: SampledPattern) -> tuple[str, tuple[float, float] | None]:
    """Return the best quantity that both patterns can give, with the two powers."""
    for quantity, first, second in (
        ("gain", a.accepted_power, b.accepted_power),
        ("directivity", a.radiated_power, b.radiated_power),
        ("directivity", a.integrated_power(), b.integrated_power()),
        ("realized gain", a.incident_power, b.incident_power),
        ("directivity" if a.accepted_power is b.accepted_power else "gain or directivity", *_references(a, b)),
    ):
        if first is not None and second is not None:
            return quantity, (float(first[0]), float(second[0]))
    return "level", None


def _references(a: SampledPattern, b: SampledPattern) -> tuple[FloatArray | None, FloatArray | None]:
    return a.reference_power(), b.reference_power()


@dataclass(frozen=True, eq=False)
class _Path:
    fixed: str
    fixed_angle: float
    angles: FloatArray

    @property
    def directions(self) -> tuple[FloatArray, FloatArray]:
        fixed = np.full(len(self.angles), self.fixed_angle)
        return (self.angles, fixed) if self.fixed == "phi" else (fixed, self.angles)


def _common_cuts(a: Subject, b: Subject) -> list[_Path]:
    """Return the principal planes and the plane of the peak; failing those, a plane or a cone that the files have."""
    pieces = a.pieces + b.pieces
    steps = [np.diff(angles).min() for piece in pieces for angles in (piece.theta, piece.phi) if len(angles) > 1]
    per_degree = min(math.ceil(math.radians(1) / min([*steps, math.radians(0.25)]) - 1e-6), _MOST_STEPS_PER_DEGREE)
    circle = np.radians(np.arange(-180 * per_degree, 180 * per_degree) / per_degree)
    peak_theta, peak_phi = _peak(a.first)
    own = [float(piece.phi[0]) for piece in pieces if len(piece.phi) == 1]
    for fixed, angles in (
        ("phi", [0.0, math.pi / 2, *own, *([peak_phi] if abs(math.sin(peak_theta)) > 1e-6 else [])]),
        ("phi", [float(phi) for piece in pieces for phi in piece.phi[:2]]),
        ("theta", [peak_theta, _peak(b.first)[0]]),
    ):
        period = math.pi if fixed == "phi" else 2 * math.pi
        distinct = {round((angle + 1e-9) % period, 6): angle for angle in reversed(angles)}
        paths = [_covered(a, b, _Path(fixed, distinct[key], circle)) for key in sorted(distinct)]
        if found := [path for path in paths if len(path.angles) > 4 and np.ptp(path.angles) >= _SHORTEST_CUT]:
            return found
    return []


def _through_a_beam(a: Subject, b: Subject, paths: list[_Path]) -> list[_Path]:
    """Leave out a cut that misses the main lobe of both patterns: its beamwidth and pointing would mean nothing."""
    peaks = np.array([[gain(side.field(*path.directions), 1.0).max() for side in (a, b)] for path in paths])
    return [path for path, own in zip(paths, peaks, strict=True) if (own >= _BESIDE_THE_BEAM * peaks.max(axis=0)).any()]


def _peak(pattern: SampledPattern) -> tuple[float, float]:
    row, column = pattern.peak_sample(0)
    return float(pattern.theta[row]), float(pattern.phi[column])


def _covered(a: Subject, b: Subject, circle: _Path) -> _Path:
    """Return the longest stretch of a circle that both patterns cover, leaving out what lies under a ground."""
    theta, phi = circle.directions
    known: BoolArray = a.covers(theta, phi) & b.covers(theta, phi)
    if a.first.infinite_ground or b.first.infinite_ground:
        known &= np.cos(theta) > -1e-9
    count, twice = len(known), np.append(circle.angles, circle.angles + 2 * math.pi)
    if known.all():
        # A beam that points backwards must not be split by the ends of the cut.
        intensity = gain(a.field(theta, phi), 1.0)
        start = 0 if intensity[np.abs(circle.angles) < 2.1].max() > _TWIN_LOBES * intensity.max() else count // 2
        return _Path(circle.fixed, circle.fixed_angle, twice[start : start + count + 1])
    edges = np.flatnonzero(np.diff(np.concatenate([[False], known, known, [False]])))
    start, stop = max(edges.reshape(-1, 2).tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
    return _Path(circle.fixed, circle.fixed_angle, twice[start:stop])


def _measure(
    a: Subject,
    b: Subject,
    frequency: float,
    path: _Path,
    quantity: str,
    powers: tuple[float, float] | None,
    co_polar: Polarisation,
) -> CutPair:
    fields = [subject.field(*path.directions) for subject in (a, b)]
    powers = powers or (max(gain(fields[0], 1.0).max(), 1e-300), max(gain(fields[1], 1.0).max(), 1e-300))
    gains = gain(fields[0], powers[0]), gain(fields[1], powers[1])
    first = cut_lobes(path.angles, gains[0], _aim(a, path))
    second = cut_lobes(path.angles, gains[1], _aim(b, path))
    if math.isfinite(first.theta):
        # Of two lobes that are nearly level, such as a dipole's, follow the one that the first pattern has.
        twin = cut_lobes(path.angles, gains[1], first.theta)
        second = twin if twin.peak > _TWIN_LOBES * second.peak else second
    peak = int(np.abs(path.angles - np.nan_to_num(first.theta)).argmin())
    ratios = _in_db(fields[0]), _in_db(fields[1])
    phi = path.directions[1]
    cross = [gain(co_and_cross(field, phi, co_polar)[1:], power) for field, power in zip(fields, powers, strict=True)]
    figures = [
        Figures(
            math.nan if quantity == "level" else float(decibels(lobes.peak)),
            math.degrees(lobes.beamwidth),
            math.degrees(lobes.theta),
            _sidelobe_level(path, level, lobes),
            float(ratio[peak]),
            _cross_polar_level(path, level, own, lobes),
        )
        for lobes, level, ratio, own in zip((first, second), gains, ratios, cross, strict=True)
    ]
    return CutPair(
        (a.name, b.name),
        frequency,
        path.fixed,
        path.fixed_angle,
        path.angles,
        quantity,
        (decibels(gains[0]), decibels(gains[1])),
        ratios,
        (figures[0], figures[1]),
        rms_difference_db(gains[1], gains[0]),
        circular_hand(fields[0][:, peak]) * circular_hand(fields[1][:, peak]) < 0,
        co_polar,
        (decibels(cross[0]), decibels(cross[1])),
    )


def _cross_polar_level(path: _Path, gains: FloatArray, cross: FloatArray, lobes: Lobes) -> float:
    if not lobes.peak > 0:
        return math.nan
    runs = np.cumsum(gains < lobes.peak / 2)
    inside = (runs == runs[np.abs(path.angles - lobes.theta).argmin()]) & (gains >= lobes.peak / 2)
    return max(float(decibels(cross[inside].max(initial=0.0) / lobes.peak)), LEAST_CROSS_POLAR_DB)


def _sidelobe_level(path: _Path, gains: FloatArray, lobes: Lobes) -> float:
    """A beam above the horizon is judged from horizon to horizon, as in a run."""
    front = np.abs(path.angles) <= math.pi / 2 + 1e-9
    if path.fixed == "phi" and abs(lobes.theta) < math.radians(85) and front.sum() > 4:
        lobes = cut_lobes(path.angles[front], gains[front], lobes.theta)
    return lobes.sidelobe_level if math.isfinite(lobes.sidelobe_level) else math.nan


def _aim(subject: Subject, path: _Path) -> float | None:
    """Return where a run's beam was steered, if that lies in this cut: a grating lobe may be higher."""
    scan = subject.beam[1] if subject.beam else None
    if scan is None or path.fixed != "phi" or abs(scan.theta * math.sin(scan.phi - path.fixed_angle)) > 1e-6:
        return None
    return scan.theta * math.copysign(1, math.cos(scan.phi - path.fixed_angle))


def _in_db(field: ComplexArray) -> FloatArray:
    return 2 * decibels(axial_ratio(field))
