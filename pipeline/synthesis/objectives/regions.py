"""The regions of the array factor over which Mendes Ruiz (2018) takes his costs. They do not see the element."""

import math

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ...arrays.envelope.weighting import Weighting

_REDUCED_REGION = 1.85
_FIRST_LOBE = (0.13, 0.41)


def full_region(frequency: float, scan: float) -> Weighting:
    """Return all that is visible at `frequency` with the beam steered up to `scan` from broadside."""
    return Weighting.disc((1 + math.sin(scan)) * frequency / LIGHT_SPEED)


def reduced_region(spacing: float, first_lobe_weight: float = 1.0) -> Weighting:
    """Return the region inside the second ring of grating lobes, with the field of the first sidelobe weighted."""
    radii = np.linspace(0, _REDUCED_REGION, 1851)
    weight = np.where((radii > _FIRST_LOBE[0] - 1e-9) & (radii < _FIRST_LOBE[1] + 1e-9), first_lobe_weight**2, 1.0)
    steps = (_FIRST_LOBE[1] / _REDUCED_REGION,) * (first_lobe_weight != 1)
    return Weighting(np.full(1, _REDUCED_REGION / spacing), weight[None, None], steps)
