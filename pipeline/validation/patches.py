"""Patches against a finer mesh, an independent method and measurements, and the study `patch-4x4`."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.constants import c as LIGHT_SPEED
from scipy.interpolate import CubicSpline

from ...geometries.elements.patch.patch import Patch
from ...solver.job import Accuracy, Drive, Setup, SolveJob
from ...solver.solution import Solution
from .case import Case, Figure
from .runner import Runner
from .spectral_patch import complex_resonance

# The permittivity, the thickness in millimetres, and any other keys of patches that are drawn for 5 GHz.
_DRAWN: dict[str, tuple[float, float, dict[str, Any]]] = {
    "thin": (2.2, 0.787, {}),
    "thick": (2.2, 3.175, {}),
    "finite ground": (4.4, 1.6, {"ground": "board"}),
    "rotated 30°": (6.15, 1.27, {"rotation": math.radians(30)}),
    "dense": (10.2, 1.27, {}),
    "round": (3.0, 1.524, {"outline": "circle"}),
    "inset line": (3.66, 1.524, {"feed": "inset"}),
}
_DRAWN_FOR = 5e9
_BOARD_ENDS = (
    "Our board ends, and reflects its surface wave. On the thick one, a wider board moves the pole by up to 0.4%."
)
# Chang, Long and Richards, IEEE Trans. Antennas Propag. 34(6), 1986, table I: the width, the length and the thickness
# in millimetres, and the gigahertz at which the resistance peaks. An SMA pin stands 1.5 mm inside the long side.
_MEASURED = (
    (57, 38, 3.175, 2.31),
    (45.5, 30.5, 3.175, 2.89),
    (17, 11, 1.524, 7.87),
    (29.5, 19.5, 3.175, 4.24),
    (19.5, 13, 3.175, 5.84),
    (17, 11, 3.175, 6.8),
    (14, 9, 3.175, 7.7),
    (12, 8, 3.175, 8.27),
    (10.5, 7, 3.175, 9.14),
    (9, 6, 3.175, 10.25),
    (17, 11, 9.525, 4.73),
)
_MEASURED_PERMITTIVITY = 2.33
_THICK = (
    "On boards this thick the connector moves the peak by several per cent, and it is modelled only as a capacitance. "
    "That is the likely cause, and `probe_length` fails for each."
)


def patch_on(permittivity: float, millimetres: float, keys: Mapping[str, Any]) -> Patch:
    substrate = {"permittivity": permittivity, "thickness": millimetres * 1e-3}
    return Patch.model_validate({"substrate": substrate, "ground": "infinite", **keys})


def job_near(patch: Patch, frequency: float, span: float, accuracy: Accuracy = "standard") -> SolveJob:
    band = (frequency * (1 + span * np.linspace(-1, 1, 201))).tolist()
    scene = patch.scene()
    return SolveJob(Setup(scene, tuple(band), (band[100],), accuracy), Drive.one_port(0, len(scene.ports)))


def resistance_peak(solution: Solution) -> float | None:
    """Return the lowest frequency at which the resistance peaks, in gigahertz."""
    resistance = CubicSpline(solution.frequencies / 1e9, solution.active_impedance()[:, 0].real)
    turns = resistance.derivative().roots(extrapolate=False)
    return next((float(at) for at in turns if resistance(at, 2) < 0), None)


def best_match(solution: Solution) -> float:
    """Return the frequency of the least reflection, in gigahertz, or NaN if that is an end of the band."""
    power = CubicSpline(solution.frequencies / 1e9, np.abs(solution.reflected / solution.incident)[:, 0] ** 2)
    least = min([*power.derivative().roots(extrapolate=False), *power.x[[0, -1]]], key=lambda at: float(power(at)))
    return float(least) if power.x[0] < least < power.x[-1] else math.nan


def natural_frequency(solution: Solution) -> complex:
    """Return the impedance's pole, f·(1 + j / 2Q) in gigahertz, at which the patch rings with its port open."""
    gigahertz, impedance = solution.frequencies / 1e9, solution.active_impedance()[:, 0]
    # (f − pole)·Z is a polynomial: the resonance's residue, and the feed's slowly changing reactance.
    terms = np.column_stack([impedance, np.vander(gigahertz - gigahertz.mean(), 4)])
    return complex(np.linalg.lstsq(terms, gigahertz * impedance)[0][0])


def _drawn(runner: Runner) -> Iterator[Figure]:
    for kind, (permittivity, millimetres, keys) in _DRAWN.items():
        patch = patch_on(permittivity, millimetres, {"frequency": _DRAWN_FOR, **keys})
        meshes: tuple[Accuracy, ...] = ("standard", "fine")
        solutions = runner.solve_all([job_near(patch, _DRAWN_FOR, 0.08, mesh) for mesh in meshes])
        ours, fine = map(best_match, solutions)
        name = f"{millimetres:g} mm of εr {permittivity:g}, {kind}"
        yield Figure(f"{name}: best match", "fine mesh", fine, ours, "GHz", 0.01, "relative")
        yield Figure(f"{name}: best match", "closed forms", _DRAWN_FOR / 1e9, ours, "GHz", None, "relative")
        if patch.length and patch.width and patch.feed == "probe":
            # The spectral method's patch has no feed. A thin probe near the centre hardly loads ours.
            unloaded = patch.model_copy(update={"feed_offset": -patch.length / 12, "probe_radius": patch.length / 100})
            ours = natural_frequency(runner.solve_all([job_near(unloaded, _DRAWN_FOR, 0.08)])[0]).real
            spectral = complex_resonance(patch.length, patch.width, millimetres * 1e-3, permittivity).real / 1e9
            yield Figure(f"{name}: pole", "spectral method", spectral, ours, "GHz", 0.01, "relative", _BOARD_ENDS)


def _measured(runner: Runner) -> Iterator[Figure]:
    for width, length, thickness, measured in _MEASURED:
        sizes = {"width": width, "length": length, "feed_offset": 1.5 - length / 2, "probe_radius": 0.635}
        patch = patch_on(_MEASURED_PERMITTIVITY, thickness, {key: size * 1e-3 for key, size in sizes.items()})
        ours = resistance_peak(runner.solve_all([job_near(patch, measured * 1e9, 0.18)])[0])
        wavelengths = thickness * measured * 1e6 * math.sqrt(_MEASURED_PERMITTIVITY) / LIGHT_SPEED
        name = f"{width:g} × {length:g} mm on {wavelengths:.2f} λ"
        yield Figure(name, "measured", measured, ours, "GHz", 0.025, "relative", _THICK * (wavelengths > 0.12))


def _array(runner: Runner) -> Iterator[Figure]:
    summary = runner.run("patch-4x4").summary
    (element,), (broadside, _) = summary["element"], summary["verification"]
    yield Figure("Tuned reflection", "limit", -20, element["reflection_db"], "dB", 0, "at_most")
    yield Figure("Solves to tune it", "limit", 20, len(summary["tune"]["trials"]), "", 0, "at_most")
    yield Figure(
        "Failed trust checks", "limit", 0, sum(not one["passed"] for one in summary["checks"]), "", 0, "at_most"
    )
    aperture = 10 * math.log10(4 * math.pi * (4 * 26e-3 * broadside["frequency_hz"] / LIGHT_SPEED) ** 2)
    yield Figure("Broadside directivity", "4πA / λ²", aperture, broadside["directivity_dbi"], "dBi", 1)


CASES = (
    Case("patch-resonance", _drawn, long=True),
    Case("patch-measured", _measured, long=True),
    Case("patch-4x4", _array, long=True),
)
