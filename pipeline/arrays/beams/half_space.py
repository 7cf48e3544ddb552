"""The main beam and the highest sidelobe of a pattern over the whole upper half-space."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter

from ....geometries.ndarrays import BoolArray, FloatArray
from ..patterns.directions import NOWHERE, Direction
from .cut import BEAM_TOP

Power = Callable[[FloatArray, FloatArray], FloatArray]
"""Radiated power, on any scale, at (theta, phi) of one shape."""

_HORIZON = math.pi / 2
_SAMPLES_PER_LOBE = 3
_SAMPLING_LOSS = 0.5  # the least share of a lobe's peak that its best sample holds
_MOST_LOBES = 400
_RAYS = 72
_AROUND = np.array([(a, b) for a in (0, -1, 1) for b in (0, -1, 1)], dtype=np.float64)


@dataclass(frozen=True)
class BeamLobes:
    """`power` is that at the `peak`, on the scale given. Without a sidelobe, its level is -inf and it is `NOWHERE`.

    `sidelobes` holds each one that was located, with its power as a fraction of the peak.
    """

    peak: Direction
    power: float
    sidelobe_db: float
    sidelobe: Direction
    sidelobes: tuple[tuple[Direction, float], ...] = ()


def half_space_lobes(
    power: Power, scan: Direction, size: float, cover: Sequence[Direction] = (), floor: float = math.inf
) -> BeamLobes:
    """Locate the beam nearest `scan`, and the highest value past the first minimum in any direction from it.

    `size` is the greatest distance between two sources in wavelengths, which bounds how narrow a lobe can be. Peaks
    are located to about 0.002 dB. A grating lobe that is higher than the beam gives a positive level. Lower sidelobes
    are located too, down to the fraction `floor` of the peak.

    The main lobe of a shaped or difference beam takes in every lobe that holds a direction that it must `cover`.
    """
    step = 1 / (_SAMPLES_PER_LOBE * max(size, 3))

    def at(points: FloatArray) -> FloatArray:
        return power(np.minimum(np.hypot(points[..., 0], points[..., 1]), _HORIZON), _azimuth(points))

    aims = np.array([(theta * math.cos(phi), theta * math.sin(phi)) for theta, phi in cover or [scan]])
    beams, peaks = _climb(at, aims, step / 2, 1e-3)
    beam, peak = beams[peaks.argmax()], float(peaks.max())
    starts = _sampled_peaks(at, step, beam, 0.0 if cover else floor * peak)
    lobes, levels = _climb(at, starts, step / 2, 0.02) if len(starts) else (starts, np.zeros(0))
    if cover:
        shoulders, shoulder_levels = lobes[:0], levels[:0]
        in_beam = np.array([_on_a_lobe_of(at, np.concatenate([aims, beams]), lobe, step) for lobe in lobes], dtype=bool)
    else:
        shoulders, shoulder_levels, in_beam = _past_first_minimum(at, beam, peak, step, lobes)
    lobes, levels = np.concatenate([lobes[~in_beam], shoulders]), np.concatenate([levels[~in_beam], shoulder_levels])
    if not levels.size or levels.max() <= 0 or peak <= 0:
        return BeamLobes(_direction(beam), peak, -math.inf, NOWHERE)
    every = tuple((_direction(lobe), level / peak) for lobe, level in zip(lobes, levels.tolist(), strict=True) if level)
    level = 10 * math.log10(levels.max() / peak)
    return BeamLobes(_direction(beam), peak, level, _direction(lobes[levels.argmax()]), every)


def uv_map(power: Power, size: float, most_points: int = 301) -> tuple[FloatArray, FloatArray]:
    """Return an axis of direction cosines, and the power on that grid shaped (v, u); NaN beyond the horizon."""
    axis = np.linspace(-1, 1, min(most_points, 2 * max(50, math.ceil(5 * size)) + 1))
    u, v = np.meshgrid(axis, axis)
    visible = np.hypot(u, v) <= 1
    values = np.full(u.shape, np.nan)
    values[visible] = power(np.arcsin(np.hypot(u, v)[visible]), np.arctan2(v, u)[visible])
    return axis, values


# Directions are held as theta · (cos phi, sin phi): unlike u and v, that does not squeeze lobes at the horizon.
_At = Callable[[FloatArray], FloatArray]


def _azimuth(points: FloatArray) -> FloatArray:
    return np.asarray(np.arctan2(points[..., 1], points[..., 0]))


def _direction(point: FloatArray) -> Direction:
    return Direction(min(math.hypot(*point), _HORIZON), math.atan2(point[1], point[0]))


def _above_horizon(points: FloatArray) -> FloatArray:
    return np.asarray(points * _HORIZON / np.maximum(np.linalg.norm(points, axis=-1, keepdims=True), _HORIZON))


def _sampled_peaks(at: _At, step: float, beam: FloatArray, floor: float) -> FloatArray:
    """Return the local maxima of a grid that may turn out to be the highest sidelobe, or above the power `floor`."""
    axis = np.arange(-(count := math.ceil(_HORIZON / step) + 1), count + 1) * step
    points = np.stack(np.meshgrid(axis, axis), axis=-1)
    inside = np.linalg.norm(points, axis=-1) <= _HORIZON + step
    values = np.zeros(inside.shape)
    values[inside] = at(points[inside])
    # Only the four nearest samples are compared, so that a lobe on the skirt of another is not lost.
    cross = np.array([[0, 1, 0], [1, 1, 1], [0, 1, 0]], dtype=bool)
    tops = (values >= maximum_filter(values, footprint=cross)) & (values > 0)
    points, values = _above_horizon(points[tops]), values[tops]
    order = np.argsort(-values, kind="stable")[:_MOST_LOBES]
    points, values = points[order], values[order]
    apart = _dips(at, beam, points[:24], step)
    return points[values >= _SAMPLING_LOSS * min(values[apart.index(True)], floor)] if any(apart) else points


def _climb(at: _At, starts: FloatArray, step: float, finest: float) -> tuple[FloatArray, FloatArray]:
    """Go uphill from each start until its step has shrunk by the factor `finest`."""
    points, steps, values = starts.copy(), np.full(len(starts), step), np.zeros(len(starts))
    for _ in range(400):
        going = np.flatnonzero(steps > finest * step)
        if not going.size:
            break
        trials = _above_horizon(points[going, None] + steps[going, None, None] * _AROUND)
        found = at(trials)
        # Rounding varies from call to call, so a step must also beat the last call's best, or it may go to and fro.
        rises = found.max(axis=1) > np.maximum(found[:, 0], values[going]) * (1 + 1e-7)
        best = np.where(rises, found.argmax(axis=1), 0)
        points[going], values[going] = trials[np.arange(len(going)), best], found[np.arange(len(going)), best]
        steps[going] = np.minimum(steps[going] * np.where(rises, 1.3, 0.4), step)  # growing carries it along a ridge
    return points, values


def _to_uv(points: FloatArray) -> FloatArray:
    return np.asarray(points * np.sinc(np.linalg.norm(points, axis=-1, keepdims=True) / math.pi))


def _from_uv(uv: FloatArray) -> FloatArray:
    sines = np.maximum(np.linalg.norm(uv, axis=-1, keepdims=True), 1e-300)
    return np.asarray(uv * np.arcsin(np.minimum(sines, 1)) / sines)


def _dips(at: _At, beam: FloatArray, points: FloatArray, step: float) -> list[bool]:
    """Return whether the pattern has a minimum on the straight way in u and v from the beam to each point."""
    offsets = _to_uv(points) - _to_uv(beam)
    counts = np.clip(4 * np.linalg.norm(offsets, axis=1) / step, 4, 400).astype(int)
    if not len(counts):
        return []
    ways = [np.linspace(0, 1, count)[:, None] * offset for offset, count in zip(offsets, counts, strict=True)]
    each = np.split(at(_from_uv(_to_uv(beam) + np.concatenate(ways))), np.cumsum(counts)[:-1])
    return [bool(_risen(values, values[0]).any()) for values in each]


def _on_a_lobe_of(at: _At, covered: FloatArray, point: FloatArray, step: float) -> bool:
    """Return whether the nearest of the `covered` points is close, with no minimum on the way from it."""
    distances = np.linalg.norm(covered - point, axis=1)
    return bool(distances.min() < 2 * step) and not _dips(at, covered[distances.argmin()], point[None], step)[0]


def _risen(values: FloatArray, peak: float) -> BoolArray:
    """Return where the values along each way from the beam stand above a minimum that came before."""
    lowest = np.minimum.accumulate(values, axis=-1)
    return np.asarray((values > lowest * (1 + 1e-4)) & (lowest < BEAM_TOP * peak))


def _past_first_minimum(
    at: _At, beam: FloatArray, peak: float, step: float, lobes: FloatArray
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Return the highest point past the first minimum on each ray from the beam, and which `lobes` are the beam.

    The rays find shoulders, which lie past a minimum and yet are not peaks.
    """
    angles = np.arange(_RAYS) * 2 * math.pi / _RAYS
    distances = np.arange(1, 56) * step / 6
    uv = _to_uv(beam) + np.stack([np.cos(angles), np.sin(angles)], axis=-1)[:, None] * distances[:, None]
    visible = np.linalg.norm(uv, axis=-1) <= 1
    values = np.zeros(visible.shape)
    values[visible] = at(_from_uv(uv[visible]))
    past = values * np.logical_or.accumulate(_risen(values, peak), axis=1)
    rays, best = np.arange(_RAYS), past.argmax(axis=1)
    in_beam = np.zeros(len(lobes), dtype=bool)
    if len(lobes):
        high = np.flatnonzero(np.abs(at(lobes) - peak) <= 0.01 * peak)
        in_beam[high] = np.logical_not(_dips(at, beam, lobes[high], step))
    return _from_uv(uv[rays, best]), past[rays, best], in_beam
