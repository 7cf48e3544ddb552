"""The helix thesis's FEKO results. It gives no wire radius or feed height: 0.1 mm and 1 mm reproduce its tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from arraysmith.pipeline.coupling.active import active_impedance, active_reflection, waves_for_voltages
from arraysmith.pipeline.coupling.array import CoupledArray
from arraysmith.pipeline.stages.framework import Workers
from arraysmith.pipeline.validation.case import Case, Figure, run_example

# Five helices half a wavelength apart at 7 GHz, on equal voltages, by the phase step in degrees.
_ACTIVE_IMPEDANCES = {
    0: (184.1 - 55.8j, 143.5 - 100.1j, 185.8 - 76.2j, 144.1 - 102.1j, 179.5 - 51.7j),
    -45: (158.2 - 49.1j, 185.6 - 100.7j, 157.5 - 86.8j, 159.7 - 71.4j, 200.5 - 61.6j),
}
_SIDELOBES_OF_63 = {0: -16.5, 30: -16.3}
_AT_8_GHZ = {"band.start": "8 GHz", "band.stop": "8 GHz", "band.patterns_at": ["8 GHz"]}


def _single_helices(workers: Workers) -> Iterator[Figure]:
    def first_row(settings: dict[str, Any]) -> Any:
        return run_example("helix-element", workers, settings).outcome.figures["element"][0]

    def beam(name: str, row: Any, gain: float, beamwidth: float) -> Iterator[Figure]:
        yield Figure(f"{name}: gain", "FEKO", gain, row["gain_dbi"], "dBi", 0.5)
        yield Figure(f"{name}: beamwidth", "FEKO", beamwidth, row["beamwidth_phi0_deg"], "°", 0.1, "relative")

    row = first_row({})
    ours = complex(row["resistance_ohm"], row["reactance_ohm"])
    yield Figure("2 turns, 7 GHz: impedance", "FEKO", 173.2 - 24j, ours, "Ω", 0.12, "relative")
    row = first_row(_AT_8_GHZ | {"element.turns": 1})
    yield from beam("1 turn, 8 GHz", row, 8.4, 68)
    yield Figure(
        "1 turn, 8 GHz: minor / major axis", "FEKO", 0.16, 10 ** (-row["boresight_axial_ratio_db"] / 20), "", 0.05
    )
    row = first_row(
        _AT_8_GHZ | {"element.turns": 10, "element.circumference": "0.92 lambda", "element.wire_radius": "0.2 mm"}
    )
    yield from beam("10 turns, 8 GHz", row, 11.0, 46)
    yield Figure("10 turns, 8 GHz: resistance", "FEKO", 153, row["resistance_ohm"], "Ω", 0.12, "relative")


def _five_helices(workers: Workers) -> Iterator[Figure]:
    array = run_example("helix-coupling", workers, {"verify": None}).product(CoupledArray)
    assert array is not None
    for step, published in _ACTIVE_IMPEDANCES.items():
        voltages = np.exp(1j * np.radians(step) * np.arange(5))[None]
        reflection = active_reflection(array.s[:1], waves_for_voltages(array.s[:1], voltages, array.impedances))
        for index, ours in enumerate(active_impedance(reflection, array.impedances)[0]):
            yield Figure(f"{step}° a step: helix {index + 1}", "FEKO", published[index], ours, "Ω", 0.15, "relative")


def _sixty_three_helices(workers: Workers) -> Iterator[Figure]:
    figures = run_example("helix-63", workers, {"solver.cross_check": "nec2"}).outcome.figures
    for ours, theirs in zip(figures["verification"], figures["cross_check"]["array"], strict=True):
        if ours["frequency_hz"] == 10.5e9:
            scan, level = round(ours["scan_theta_deg"]), ours["sidelobe_level_db"]
            yield Figure(
                f"{scan}°: sidelobes of our layout",
                "FEKO, its own layout",
                _SIDELOBES_OF_63[scan],
                level,
                "dB",
                -2.0,
                "at_most",
            )
            yield Figure(f"{scan}°: sidelobes", "NEC-2", theirs["nec2_sidelobe_level_db"], level, "dB", 0.7)
            yield Figure(f"{scan}°: gain", "NEC-2", ours["gain_dbi"] - theirs["gain_db"], ours["gain_dbi"], "dBi", 0.5)
            if scan == 0:
                yield Figure("0°: beamwidth", "limit", 1.0, ours["beamwidth_deg"], "°", 0.0, "at_most")


CASES = (
    Case("helix-published", _single_helices),
    Case("helix-coupling", _five_helices, long=True),
    Case("helix-63", _sixty_three_helices, long=True),
)
