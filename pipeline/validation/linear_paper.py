"""Aperiodic linear arrays: the paper's one printed layout, and our searches beside its and Baggett's."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from .case import Case, Figure
from .runner import Runner

_GAPS = (0.404, 0.473, 1.232, 0.517, 0.947, 0.439, 0.953)
# (elements, scan in degrees): the paper's level, and the one that `auto` must reach
_LEVELS = {
    (8, 60): (-9.7, -9.65),
    (16, 60): (-12.4, -13.5),
    (24, 60): (-13.47, -15.3),
    (8, 25): (-11.3, -12.3),
    (16, 25): (-13.4, -15.9),
    (24, 25): (-14.57, -16.5),
}
_HELICES_AT_30_DEGREES = {79: -13.3, 63: -16.24, 45: -13.7, 39: -14.3}
_PERIODIC = {"sweep": None, "optimize": None, "array.count": 81, "band.patterns_at": ["10.5 GHz"]}
_THESIS_SWARM = {"optimize.method": "pso", "optimize.position_grid": "0.125 lambda"}


def _printed_layout(runner: Runner) -> Iterator[Figure]:
    gaps = {"array": {"kind": "linear", "gaps": [f"{gap} lambda" for gap in _GAPS]}, "optimize": None}
    figures = runner.run("aperiodic-8-scan-60", gaps).summary
    level = figures["array"]["sidelobe_level_db"]
    width = next(row["beamwidth_deg"] for row in figures["prediction"] if row["scan_theta_deg"] == 0)
    yield Figure("8 elements, 60°: sidelobes", "paper", -9.7, level, "dB", 0.15)
    yield Figure("8 elements, 60°: sidelobes", "recomputed", -9.65, level, "dB", 0.05)
    yield Figure("8 elements: beamwidth", "recomputed", 8.67, width, "°", 0.02)


def _searches(method: str, runner: Runner) -> Iterator[Figure]:
    for (count, scan), (published, target) in _LEVELS.items():
        run = runner.run(f"aperiodic-{count}-scan-{scan}", {"optimize.method": method})
        level, limit = run.summary["array"]["sidelobe_level_db"], round(target - published, 2)
        name = f"{count} elements, {scan}°: sidelobes"
        yield Figure(name, "paper's GA", published, level, "dB", limit if method == "auto" else None, "at_most")


def _helix_sweep(settings: dict[str, Any], margin: float | None, runner: Runner) -> Iterator[Figure]:
    figures = runner.run("helix-sweep", settings).summary
    for point in figures["sweep"]["points"]:
        if (count := point["values"][0]) in _HELICES_AT_30_DEGREES:
            level, limit = point["widest_scan_sidelobe_level_db"], margin if count < 79 else None
            name = f"{count} helices, +30°: sidelobes"
            yield Figure(name, "thesis's PSO", _HELICES_AT_30_DEGREES[count], level, "dB", limit, "at_most")


def periodic_level(runner: Runner, backend: str) -> float:
    """Return the grating lobe of 81 helices scanned to +30°, by the pattern product of that solver's lone helix."""
    return float(runner.run("helix-sweep", _PERIODIC, backend).summary["array"]["sidelobe_level_db"])


def _periodic_helices(runner: Runner) -> Iterator[Figure]:
    name, level = "81 helices, +30°: grating lobe", periodic_level(runner, "openems")
    yield Figure(f"{name}, NEC-2's element", "recomputed", -7.74, periodic_level(runner, "nec2"), "dB", 0.15)
    # The limit is that on the solved element's pattern.
    for source, reference in (("thesis", -7.51), ("NEC-2", -7.74)):
        yield Figure(f"{name}, our element", source, reference, level, "dB", 0.5)


CASES = (
    Case("aperiodic-published", _printed_layout),
    Case("aperiodic-ga", partial(_searches, "ga")),
    Case("aperiodic-auto", partial(_searches, "auto"), long=True),
    Case("helix-periodic", _periodic_helices),
    Case("helix-sweep-pso", partial(_helix_sweep, _THESIS_SWARM, None)),
    Case("helix-sweep-auto", partial(_helix_sweep, {}, -2.0), long=True),
)
