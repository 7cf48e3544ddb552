"""S over a band from solves at a few of its frequencies, by rational interpolation.

Each stretch is interpolated from the samples nearest to it, in the Loewner framework (A. J. Mayo and A. C. Antoulas,
Linear Algebra Appl. 425, 2007, doi 10.1016/j.laa.2007.03.008). A sample of P ports gives P more poles, so a large array
needs hardly more samples than one element does.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ...geometries.ndarrays import ComplexArray, FloatArray

TOLERANCE = 2e-3  # in any S-parameter
WINDOW = 12
FIRST_SAMPLES = 9
_CONFIRMATIONS = 2


def adaptive_sweep(
    frequencies: FloatArray, solve: Callable[[int], ComplexArray], wanted: Sequence[int] = (), noise: float = 0.0
) -> tuple[ComplexArray, float | None]:
    """Return S at the ascending `frequencies`, and its error if any of it is interpolated.

    `solve` gives S at one of them by its number, and is asked for all that are `wanted`. It is then asked wherever two
    interpolants differ most, until they agree and have predicted its last answers. The error is the worse of those two.
    Answers that err by `noise` cannot be predicted better than that, so it adds to the tolerance.
    """
    count = len(frequencies)
    first = np.linspace(0, count - 1, min(count, FIRST_SAMPLES)).round().astype(int).tolist()
    spacing = count / FIRST_SAMPLES / 2
    first = [index for index in first if index in (0, count - 1) or all(abs(index - w) > spacing for w in wanted)]
    samples = {index: solve(index) for index in sorted({*first, *wanted})}
    s, spreads = np.empty((count, *samples[0].shape), dtype=np.complex128), np.full(count, np.inf)
    s[list(samples)], spreads[list(samples)] = list(samples.values()), 0
    used: dict[range, list[list[int]]] = {}
    misses: list[float] = []
    while len(samples) < count:
        known, index, recent = sorted(samples), int(spreads.argmax()), misses[-_CONFIRMATIONS:]
        settled = len(recent) == _CONFIRMATIONS and np.max([*recent, spreads[index] - TOLERANCE]) < TOLERANCE + noise
        # Interpolating many ports is dear, so only the worst stretch is brought up to date, until all seem settled.
        outdated = {}
        for place, (low, high) in enumerate(pairwise(known)):
            between, windows = range(low + 1, high), [_window(known, place, fewer) for fewer in (0, 2)]
            if between and used.get(between) != windows and (settled or index in between):
                outdated[between] = windows
        for between, windows in outdated.items():
            best, other = (interpolated(frequencies[own], s[own], frequencies[between]) for own in windows)
            s[between], spreads[between] = best, np.abs(best - other).max(axis=(1, 2)) + 1e-30
        if outdated:
            used |= outdated
        elif settled:
            return s, max(*recent, float(spreads[index]))
        else:
            samples[index] = solve(index)
            misses.append(float(np.abs(samples[index] - s[index]).max()))
            s[index], spreads[index] = samples[index], 0
    return s, None


def _window(known: list[int], place: int, fewer: int) -> list[int]:
    """Return the samples round the stretch that begins at `known[place]`."""
    size = max(min(WINDOW, len(known) // 2 * 2) - fewer, 2)
    start = min(max(place + 1 - size // 2, 0), len(known) - size)
    return known[start : start + size]


def interpolated(places: FloatArray, values: ComplexArray, at: FloatArray) -> ComplexArray:
    """Return the rational matrix through an even number of square `values`, at other places."""
    left, right, ports = values[::2], values[1::2], len(values[0])
    slopes = (left[:, None] - right) / (places[::2, None] - places[1::2])[:, :, None, None]
    loewner = slopes.transpose(0, 2, 1, 3).reshape(len(left) * ports, -1)
    inputs, outputs = left.reshape(-1, ports), np.hstack(list(right))
    shifted = loewner * np.repeat(places[1::2], ports) + np.tile(inputs, len(right))
    # Where fewer poles would do, the pencil is singular. A trace of the identity picks one of the equal answers.
    shifted += 1e-10 * np.eye(len(shifted))
    return np.array([outputs @ lu_solve(lu_factor(shifted - place * loewner), inputs) for place in at])
