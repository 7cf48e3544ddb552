"""What is asked of an element with arms: its band, its modal impedance, and the hand that it radiates to each side."""

import math

import numpy as np

from ..arrays.coupling.active import active_impedance, wave_power
from ..arrays.patterns.element import ElementPattern
from ..arrays.patterns.gain import circular_components, decibels, gain
from ..arrays.scans.bands import bands_within, hertz_text
from ..results.result import Result
from ..results.rows import Row
from .step import Workers

MATCHED_DB = -10.0


def compute(result: Result, workers: Workers) -> Result:
    element, network = result.study.solved_element, result.element_network
    assert element is not None and network is not None and element.arm_set is not None  # noqa: PT018
    arms, frequencies, weights = element.arm_set, network.frequencies, element.mode_weights(1)
    impedance = active_impedance(network.modal(weights)[:, 0, 0], network.impedances[:1])
    # Unequal arms return each mode partly as others, and not the same part of each.
    returned = np.max([2 * wave_power(network.s @ element.mode_weights(mode)) for mode in element.modes], axis=0)
    matched = bands_within(frequencies, decibels(returned), MATCHED_DB)
    edge = matched[-1][0] if matched and matched[-1][1] == frequencies[-1] else math.nan
    # The upper third of the band stands in where the port's impedance is too far off for any match.
    working = frequencies >= (np.quantile(frequencies, 2 / 3) if math.isnan(edge) else edge)
    mean = impedance[working].mean()
    figures = {
        "arm_length_m": arms.length,
        "arm_resonances_hz": element.arm_resonances(frequencies[-1]),
        "matched_from_hz": edge,
        "mean_from_hz": frequencies[working][0],
        "mean_arm_resistance_ohm": mean.real,
        "mean_arm_reactance_ohm": mean.imag,
        "self_complementary_arm_impedance_ohm": arms.ideal_impedance,
        "sides": [row for mode, pattern in result.design.element.items() for row in _side_rows(mode, pattern)],
    }
    band = "not matched to -10 dB at the top of the band"
    if not math.isnan(edge):
        band = f"matched to -10 dB from {hertz_text(edge)}"
    level = f"{mean.real:.0f} ohm an arm" if arms.number % 2 else f"{2 * mean.real:.0f} ohm between opposite arms"
    return result.with_entries(
        figures={element.kind: figures}, headlines=[f"{element.kind.capitalize()} alone: {band}; about {level}."]
    )


def _side_rows(mode: int, pattern: ElementPattern) -> list[Row]:
    rows: list[Row] = []
    for side, theta in (("+z", 0.0), ("-z", math.pi))[: 1 if pattern.half_space else 2]:
        parts = circular_components(pattern.far_field.field(theta, 0.0).T)
        right, left = (decibels(gain(part[None], 0.5) / pattern.accepted) for part in parts)
        rows += [
            {"mode": mode, "side": side, "frequency_hz": frequency, "rhcp_dbi": right_dbi, "lhcp_dbi": left_dbi}
            for frequency, right_dbi, left_dbi in zip(pattern.frequencies, right, left, strict=True)
        ]
    return rows
