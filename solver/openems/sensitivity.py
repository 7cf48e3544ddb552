"""Checks on a wire's impedance where it is the small difference of large numbers."""

import numpy as np

from ...geometries.ndarrays import BoolArray, ComplexArray, FloatArray
from ..trust import Check

_MOST_CHANGE = 0.15
_MOST_IMBALANCE = 0.1

Waves = tuple[ComplexArray, ComplexArray]


def impedance_sensitivity(waves: Waves, detuned: Waves, tolerance: float, driven: BoolArray) -> Check:
    """Compare the `driven` ports' V / I with those at frequencies that are higher by the fraction `tolerance`.

    Each pair holds the incident and the reflected waves, shaped (frequency, port). A port counts in proportion to
    |V·I|, so that one which is hardly driven does not decide.
    """
    (volts, amperes), (other_volts, other_amperes) = (
        ((a + b)[:, driven], (a - b)[:, driven]) for a, b in (waves, detuned)
    )
    ours, theirs = volts * other_amperes, other_volts * amperes
    return Check.at_most(
        "impedance_sensitivity",
        np.linalg.norm(theirs - ours, axis=1) / np.linalg.norm(ours, axis=1),
        _MOST_CHANGE,
        "",
        f"The change in impedance if the wires are {tolerance:.1%} longer, as they may be on the mesh.",
        "The band holds a sharp resonance, which is that far off in frequency. For bent or branched wires, use a "
        "finer accuracy.",
    )


def resistance_balance(spent: FloatArray, incident: ComplexArray, reflected: ComplexArray) -> Check:
    """Compare the watts `spent` with those accepted, however few: `power_balance` excuses a port that reflects most."""
    accepted = np.sum(np.abs(incident) ** 2 - np.abs(reflected) ** 2, axis=1) / 2
    return Check.at_most(
        "resistance_balance",
        np.abs(accepted / spent - 1),
        _MOST_IMBALANCE,
        "",
        "The worst difference between the resistance at the ports and that which the far field and the losses give.",
        "The ports reflect nearly everything: use a finer accuracy, or a port_impedance nearer the antenna's own.",
    )
