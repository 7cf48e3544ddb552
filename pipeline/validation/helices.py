"""Helices of many shapes against NEC-2, all with the same thin-wire model."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...solver.job import Drive, SolveJob
from ..arrays.patterns.gain import decibels, gain
from ..results.folder import StoredRun
from .case import Case, Figure
from .runner import Runner, column

_ROUND_THE_AXIS = np.radians(np.arange(45.0))[:, None], np.radians(np.arange(0, 360, 5.0))


class _Shape(NamedTuple):
    """Lengths are in wavelengths at `gigahertz`, and the band reaches 15% either side of it."""

    gigahertz: float
    turns: float
    circumference: float
    pitch: float
    radii_in_a_wavelength: int
    feed_height: float
    handedness: str
    rotation: float

    def settings(self) -> dict[str, Any]:
        band = [f"{self.gigahertz * ratio:.6g} GHz" for ratio in (0.85, 1, 1.15)]
        millimetres = 299.792458 / self.gigahertz
        return {
            "band.start": band[0],
            "band.stop": band[-1],
            "band.patterns_at": band,
            "element.turns": self.turns,
            "element.circumference": f"{self.circumference * millimetres} mm",
            "element.pitch_angle": f"{self.pitch} deg",
            "element.wire_radius": f"{millimetres / self.radii_in_a_wavelength} mm",
            "element.feed_height": f"{self.feed_height * millimetres} mm",
            "element.handedness": self.handedness,
            "element.rotation": f"{self.rotation} deg",
        }

    def __str__(self) -> str:
        return f"{self.turns:g}-turn {self.handedness}, {self.gigahertz:g} GHz, wire λ/{self.radii_in_a_wavelength}"


_SHAPES = (
    _Shape(8.7, 1, 1.0, 13, 375, 0.03, "right", 0),
    _Shape(2.4, 3.5, 1.05, 12, 150, 0.04, "left", 200),
    _Shape(1, 5, 1.0, 14, 400, 0.03, "left", 37),
    _Shape(5, 7, 1.0, 12.5, 250, 0.025, "right", -60),
    _Shape(8, 10, 0.92, 13, 187, 0.027, "right", 110),
    _Shape(3, 4, 1.0, 18, 2500, 0.02, "right", 10),
)


def _against_nec2(name: str, run: StoredRun, impedance: float, pattern: float) -> Iterator[Figure]:
    """Yield the worst of the band in each respect."""
    rows = run.summary["cross_check"]["element"]
    row = max(rows, key=lambda row: row["impedance_error"])
    ours, theirs = (complex(row[f"{who}resistance_ohm"], row[f"{who}reactance_ohm"]) for who in ("", "nec2_"))
    yield Figure(f"{name}: impedance", "NEC-2", theirs, ours, "Ω", impedance, "relative")
    yield Figure(f"{name}: rms gain error", "NEC-2", 0, np.max(column(rows, "gain_rms_db")), "dB", pattern)
    efficiencies = [row["radiation_efficiency"] for row in run.summary["element"]]
    yield Figure(
        f"{name}: radiated / accepted", "theory", 1, max(efficiencies, key=lambda x: abs(x - 1)), "", 0.03, "relative"
    )


def _bundled(accuracy: str, impedance: float, pattern: float, runner: Runner) -> Iterator[Figure]:
    run = runner.run("helix-element", {"solver.cross_check": "nec2", "solver.accuracy": accuracy})
    return _against_nec2(accuracy, run, impedance, pattern)


def _other_shapes(runner: Runner) -> Iterator[Figure]:
    for shape in _SHAPES:
        run = runner.run("helix-element", shape.settings() | {"solver.cross_check": "nec2"})
        yield from _against_nec2(str(shape), run, 0.12, 0.5)


def _error_bars(runner: Runner) -> Iterator[Figure]:
    """Each limit is that figure's own error bar, from three meshes."""
    run = runner.run("helix-element", {"solver.convergence": 3})
    assert run.study.solved_element is not None
    nec2 = runner.second_opinion(SolveJob(run.study.setup(run.study.solved_element.scene()), Drive.one_port(0, 1)))
    impedance, fields = nec2.active_impedance()[:, 0], nec2.far_field(*_ROUND_THE_AXIS)
    accepted = (np.abs(nec2.incident) ** 2 - np.abs(nec2.reflected) ** 2)[:, 0] / 2
    peaks = np.array([decibels(gain(*own)).max() for own in zip(fields, accepted, strict=True)])
    lost = -decibels(nec2.radiated_power / accepted).min()
    leak = f"NEC-2 radiates up to {lost:.2f} dB less than this lossless helix accepts, which no mesh's bar covers."
    references = {"resistance_ohm": impedance.real, "reactance_ohm": impedance.imag, "gain_dbi": peaks}
    for key, theirs in references.items():
        rows = [row for row in run.summary["convergence"] if row["figure"] == key]
        for row, reference in zip(rows, theirs, strict=True):
            name = f"{row['frequency_hz'] / 1e9:g} GHz: {key.partition('_')[0]}"
            unit = "dBi" if key == "gain_dbi" else "Ω"
            yield Figure(
                name,
                "NEC-2",
                reference,
                row["value"],
                unit,
                round(row["error_bar"], 2),
                cause=leak if key == "gain_dbi" else "",
            )


CASES = (
    Case("helix-element", partial(_bundled, "standard", 0.12, 0.5)),
    Case("helix-element-fine", partial(_bundled, "fine", 0.05, 0.2), long=True),
    Case("helix-error-bars", _error_bars, long=True),
    Case("helix-shapes", _other_shapes, long=True),
)
