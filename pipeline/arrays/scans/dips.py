"""Where an infinite array stops radiating: resonances over frequency, and blind angles over scan."""

from typing import NamedTuple

import numpy as np

from ....geometries.ndarrays import FloatArray

_LEAST_DEPTH = 0.1  # of the incident power
_WIDEST_RESONANCE = 0.1  # of its frequency
_BLIND_FRACTION = 0.5


class Dip(NamedTuple):
    """The lowest sample of a dip, and its full `width` at half its depth."""

    row: int
    width: float


def resonances(frequencies: FloatArray, radiated: FloatArray) -> list[Dip]:
    """Return the narrow dips in the fraction of the incident power that is `radiated`."""
    return [dip for dip in _dips(frequencies, radiated) if dip.width < _WIDEST_RESONANCE * frequencies[dip.row]]


def blind_angles(theta: FloatArray, radiated: FloatArray) -> list[Dip]:
    """Return the dips to under half of the best scan's. Every array's fall towards the horizon is no dip."""
    return [dip for dip in _dips(theta, radiated) if radiated[dip.row] < _BLIND_FRACTION * radiated.max()]


def _dips(places: FloatArray, radiated: FloatArray) -> list[Dip]:
    from scipy.signal import find_peaks  # slow to import, so other studies are spared it

    rows, found = find_peaks(-radiated, prominence=_LEAST_DEPTH, width=0)
    low, high = (np.interp(ends, np.arange(len(places)), places) for ends in (found["left_ips"], found["right_ips"]))
    return [Dip(int(row), float(width)) for row, width in zip(rows, high - low, strict=True)]
