"""The capacitance of the opening through which a coaxial line feeds a probe.

The mesh drives a probe by an even field along its foot. A coaxial line drives it across a ring in the ground, and
stores more charge there. Both admittances are sums over the modes between two plates (A. G. Williamson, IEE Proc. H
132(3), 1985). All modes but the first die out near the probe, so that the difference is a capacitor at the port.
"""

import math

import numpy as np
from scipy.special import i0e, k0e, k1e

# The outer radius over the inner, of a 50 Ω line that is filled with PTFE, as an SMA connector is.
_RATIO = 3.35
_MODES_PER_RADIUS = 20


def missing_capacitance(radius: float, gap: float, height: float) -> float:
    """Return, over ε, what a coaxial line has more than an even `gap` at the foot of a probe of that `height`."""
    outer, logarithm = _RATIO * radius, math.log(_RATIO)
    decay = math.pi / height * np.arange(1, _MODES_PER_RADIUS * (1 + math.ceil(height / radius)))
    a, b = decay * radius, decay * outer
    beside_probe = k0e(b) * (i0e(b) - i0e(a) * k0e(b) / k0e(a) * np.exp(2 * (a - b))) / logarithm**2
    even = a * k1e(a) / k0e(a) * np.sinc(decay * gap / math.pi) ** 2
    # The ring's largest term converges slowly, and its sum is known: a third of the height, as coaxial line.
    higher = 2 * math.pi * height / (3 * logarithm) - 4 * math.pi / height * np.sum((beside_probe + even) / decay**2)
    # Over the ring, the first mode has only a part of its voltage.
    first = math.pi / height * (outer**2 / logarithm - radius**2 - (outer**2 - radius**2) / (2 * logarithm**2))
    return float(higher - first)
