"""The lobes of one cut. Peaks, minima and half-power points are located between the samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from ....geometries.ndarrays import FloatArray
from ..patterns.gain import decibels

_SAMPLES_PER_LOBE = 10
_STEPS_PER_DEGREE = (1, 2, 4, 5, 10, 20, 25, 40, 50)
_NOISE = 1e-10  # of the peak power: nothing weaker is a lobe
_RIPPLE = 1e-5  # nor is a dip this shallow, relative to its own level, the end of one
_FLAT = 1e-4
_DIFFERENCE_RANGE_DB = 30.0

BEAM_TOP = 0.99
"""No minimum above this share of the peak ends the beam: sampled element patterns are not that smooth."""


@dataclass(frozen=True)
class Lobes:
    """The main lobe's place, peak and half-power width, and the highest sidelobe's place and level in dB.

    The width is NaN if the cut ends above half power. With no sidelobe, its level is -inf and its place NaN.
    `sidelobes` holds the place of every one, and its power as a fraction of the peak.
    """

    theta: float
    peak: float
    beamwidth: float
    sidelobe_theta: float
    sidelobe_level: float
    sidelobes: tuple[tuple[float, float], ...] = ()


def cut_angles(size: float, half_space: bool = True) -> FloatArray:
    """Return signed theta at round steps that resolve every lobe of sources `size` wavelengths across."""
    needed = math.radians(_SAMPLES_PER_LOBE * size)
    per_degree = next((count for count in _STEPS_PER_DEGREE if count >= needed), 50 * math.ceil(needed / 50))
    reach = (90 if half_space else 180) * per_degree
    return np.radians(np.arange(-reach, reach + 1) / per_degree)


def cut_lobes(theta: FloatArray, power: FloatArray, beam: float | None = None, cover: Sequence[float] = ()) -> Lobes:
    """Return the lobes of a cut. The main lobe is the one that holds the angle `beam`, or else the highest.

    It ends at the first minimum on each side. All that lies beyond, the cut's ends included, is sidelobe. The main
    lobe of a shaped or difference beam takes in all lobes from the first angle that it must `cover` to the last.
    """
    highest = float(power.max())
    if not highest > 0:
        return Lobes(math.nan, 0.0, math.nan, math.nan, -math.inf)
    curve = CubicSpline(theta, power / highest)
    turning = curve.derivative().roots(extrapolate=False)
    places = np.unique(np.concatenate([theta[[0, -1]], turning[np.isfinite(turning)]]))
    levels = np.maximum(curve(places), _NOISE)
    aim = float(theta[_nearest_highest(theta, power)] if beam is None else np.clip(beam, theta[0], theta[-1]))
    right = np.clip(np.searchsorted(places, [aim, *cover]), 1, len(places) - 1)
    tops = np.where(levels[right] >= levels[right - 1], right, right - 1)
    low, high = _foot(levels, int(tops.min()), -1), _foot(levels, int(tops.max()), 1)
    top = low + int(np.argmax(levels[low : high + 1]))
    # Where the lobe is flat, as for one isotropic element, it points where it was aimed.
    peak, pointing = levels[top], aim if curve(aim) > (1 - 1e-9) * levels[top] else float(places[top])
    halves = _crossings(curve, places, peak / 2)
    before, after = halves[halves < pointing], halves[halves > pointing]
    width = float(after.min() - before.max()) if before.size and after.size else math.nan
    outside = np.r_[:low, high + 1 : len(places)]
    if not outside.size:
        return Lobes(pointing, float(peak * highest), width, math.nan, -math.inf)
    side = outside[np.argmax(levels[outside])]
    padded = np.pad(levels, 1)
    crests = outside[(levels[outside] > padded[outside]) & (levels[outside] >= padded[outside + 2])]
    every = tuple(zip(places[crests].tolist(), (levels[crests] / peak).tolist(), strict=True))
    level = float(decibels(levels[side] / peak))
    return Lobes(pointing, float(peak * highest), width, float(places[side]), level, every)


def summit(power: FloatArray, start: int) -> int:
    """Return the highest sample that is reached from `start` by going uphill. Ripple neither stops nor draws it."""
    highest = []
    for way in (1, -1):
        levels = power[start::way]
        falls = np.flatnonzero(levels < BEAM_TOP * np.maximum.accumulate(levels))
        highest.append(start + way * int(np.argmax(levels[: falls[0] if falls.size else None])))
    top = highest[0] if power[highest[0]] >= BEAM_TOP * power[highest[1]] else highest[1]
    return top if power[top] > (1 + _FLAT) * power[start] else start


def rms_difference_db(gain: FloatArray, reference: FloatArray) -> float:
    """Return the rms difference of two power patterns in dB, with both held within 30 dB of the reference's peak."""
    floor = decibels(reference.max()) - _DIFFERENCE_RANGE_DB
    return math.sqrt(np.mean((np.maximum(decibels(gain), floor) - np.maximum(decibels(reference), floor)) ** 2))


def _nearest_highest(theta: FloatArray, power: FloatArray) -> int:
    """Return the highest sample; of several that are equal but for a solver's noise, the one nearest to broadside."""
    padded = np.pad(power, 1)
    peaks = np.flatnonzero((power >= 0.999 * power.max()) & (power >= padded[:-2]) & (power >= padded[2:]))
    return int(peaks[np.argmin(np.abs(theta[peaks] - 1e-9))])


def _crossings(curve: CubicSpline, turning: FloatArray, level: float) -> FloatArray:
    """Return where the curve passes `level`. Only the pieces that reach it are solved, as each cubic is slow."""
    places = np.union1d(curve.x, turning)
    signs = np.sign(curve(places) - level)
    pieces = np.unique(np.searchsorted(curve.x, places[:-1][signs[:-1] != signs[1:]], side="right") - 1)
    roots = [PPoly.construct_fast(curve.c[:, [i]].copy(), curve.x[i : i + 2], False).solve(level) for i in pieces]
    return np.concatenate([[], *roots])


def _foot(levels: FloatArray, top: int, way: int) -> int:
    """Return the first minimum from `top`, going `way`."""
    place, lowest = top, levels[top]
    while 0 <= place + way < len(levels):
        if levels[place + way] > lowest * (1 + _RIPPLE) + _NOISE and lowest < BEAM_TOP * levels[top]:
            break
        place += way
        lowest = min(lowest, levels[place])
    return place
