"""What a solve loses, by cause, in a form that lets the losses of a sum of solves be found from their fields."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from ..geometries.ndarrays import ComplexArray, FloatArray

Cause = Literal["metal", "dielectric", "load"]
CAUSES: tuple[Cause, ...] = ("metal", "dielectric", "load")

LossFields = Mapping[Cause, ComplexArray]
"""For each cause, amplitudes shaped (pattern frequency, place), whose squared magnitudes add up to its watts."""

_MOST_PLACES = 8192


def watts(amplitudes: ComplexArray) -> FloatArray:
    return np.asarray(np.sum(np.abs(amplitudes) ** 2, axis=1))


def compressed(amplitudes: ComplexArray) -> ComplexArray:
    """Return few enough amplitudes to keep, with nearly the same products between any two solves on one mesh.

    Places are added in groups with fixed random signs (the count sketch of Charikar, Chen and Farach-Colton, 2002),
    which is out by about 1% of the loss.
    """
    count = amplitudes.shape[1]
    if count <= _MOST_PLACES:
        return amplitudes
    random = np.random.default_rng(0)
    mixed = amplitudes[:, random.permutation(count)] * random.choice([-1, 1], count)
    return np.asarray(np.add.reduceat(mixed, np.arange(0, count, math.ceil(count / _MOST_PLACES)), axis=1))


def superposed_watts(factors: ComplexArray, own: Sequence[FloatArray], fields: Sequence[ComplexArray]) -> FloatArray:
    """Return the watts of a weighted sum of solves: each one's `own`, and the cross terms of their `fields`."""
    missed = [exact - watts(kept) for exact, kept in zip(own, fields, strict=True)]
    return np.asarray(np.maximum(watts(np.tensordot(factors, fields, 1)) + np.abs(factors) ** 2 @ missed, 0))
