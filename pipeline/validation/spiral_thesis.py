"""The spiral thesis's FEKO results: the four-arm spiral alone and connected, the prototype, and the rings."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.special import hyp2f1

from ...geometries.elements.spiral.spiral import Spiral
from ..results.folder import StoredRun
from .case import Case, Figure
from .runner import Row, Runner, column

_BRIEF = {"solver.accuracy": "draft", "solver.max_ring_down": "8 ns"}
_LOW_BAND = (1e9, 1.5e9, 2e9)
_MATCHED_DB = -10.0
_PUBLISHED_Q = 1.1724
_CENTRE_ALONE = {"coupling.ports": "centre", "verify": None}
SMALL_RINGS = {
    "band": {"start": "3.5 GHz", "stop": "4 GHz", "patterns_at": ["4 GHz"], "points": 21},
    "solver": {"accuracy": "draft", "max_ring_down": "3 ns"},
    "element.turns": 0.75,
    "element.in_ring.radius": "48 mm",
    "element.in_ring.count": 4,
    "array.max_rings": None,
    "array.ring_count": 2,
    "array.max_radius": "9 cm",
    "scan.phi": None,
    "optimize.evaluations": 200,
}

_FINITE_ARRAY = (
    "The thesis's array is infinite. In a 5 × 5, waves along the joined arms probably come back from the edges."
)
_PULLED_BEAM = (
    "So wide a beam is pulled towards broadside by the slope of each spiral's pattern in the array. One cos^q, or the "
    "pattern in a ring of another size, has another slope there."
)
_OTHER_SPIRAL = (
    "The thesis gives neither the turns nor the height of the cavity's walls, so this spiral is not quite its own. "
    "Most of the shortfall is at 4 GHz, where like-handed spirals are a wavelength apart, and at 9 GHz, where the "
    "cavity is nearly half a wavelength deep."
)


def _at(row: Row) -> str:
    return f"{row['frequency_hz'] / 1e9:g} GHz"


def _between_opposite_arms(run: StoredRun, low: float, high: float) -> float:
    impedance = run.groups["element_network"]["impedance"].sel(mode=1, frequency=slice(low, high))
    return 2 * float(impedance.real.mean())


def _element(runner: Runner) -> Iterator[Figure]:
    runs = {mesh: runner.run("spiral-element", {"solver.accuracy": mesh}) for mesh in ("draft", "standard", "fine")}
    for mesh, run in runs.items():
        edge, resistance = run.summary["spiral"]["matched_from_hz"], _between_opposite_arms(run, 3.5e9, 5e9)
        balance = np.max(column([row for row in run.summary["checks"] if row["name"] == "power_balance"], "value"))
        yield Figure(f"{mesh} mesh: matched from", "FEKO", 2.85, edge and edge / 1e9, "GHz", 0.12, "relative")
        name = f"{mesh} mesh: opposite arms, 3.5 to 5 GHz"
        yield Figure(name, "Deschamps", 266, resistance, "Ω", 0.15, "relative")
        yield Figure(name, "FEKO", 290, resistance, "Ω", 0.15, "relative")
        yield Figure(f"{mesh} mesh: power unaccounted for", "theory", 0, 100 * balance, "%", 3, "at_most")
    for row in runs["standard"].summary["spiral"]["sides"]:
        if row["frequency_hz"] == 4e9:
            wanted = 100 * ((row["mode"] == 1) == (row["side"] == "+z"))
            share = round(100 / (1 + 10 ** ((row["lhcp_dbi"] - row["rhcp_dbi"]) / 10)), 2)
            yield Figure(
                f"mode {row['mode']}, {row['side']}, 4 GHz: right-handed power", "theory", wanted, share, "%", 1
            )


def _centre_reflection_db(run: StoredRun, mode: int, theta: float) -> xr.DataArray:
    """Return all the power that comes back to the centre element, whose ports are driven equally hard, by frequency."""
    active = run.groups["active"]
    (beam,) = np.flatnonzero((active["mode"] == mode) & np.isclose(active["scan_theta"], theta))
    own = active["reflection"].isel(beam=beam, port=active["element"] == run.summary["grid"]["centre_element"])
    power = (abs(own) ** 2).mean("port", skipna=False)
    return power.copy(data=10 * np.log10(power.values))


def _low_band(run: StoredRun, mode: int) -> Iterator[tuple[str, float]]:
    levels = _centre_reflection_db(run, mode, 0).sel(frequency=list(_LOW_BAND), method="nearest")
    for frequency, level in zip(_LOW_BAND, levels.values, strict=True):
        yield f"mode {mode}, 0°: at {frequency / 1e9:g} GHz", level


def _connected_grid(runner: Runner) -> Iterator[Figure]:
    run = runner.run("spiral-5x5", _CENTRE_ALONE)
    for mode in (1, -1):
        for name, level in _low_band(run, mode):
            yield Figure(name, "FEKO's bound", _MATCHED_DB, level, "dB", 0, "at_most", _FINITE_ARRAY)
        # The thesis claims no match when scanned.
        for theta, limit in ((0, 0), (30, None)):
            levels = _centre_reflection_db(run, mode, theta)
            worst = levels.isel(frequency=int(np.argmax(levels.values)))
            name = f"mode {mode}, {theta}°: worst of the band, at {float(worst['frequency']) / 1e9:.2f} GHz"
            yield Figure(name, "FEKO's bound", _MATCHED_DB, float(worst), "dB", limit, "at_most", _FINITE_ARRAY)


def _connected_beams(runner: Runner) -> Iterator[Figure]:
    run = runner.run("spiral-5x5")
    for row in run.summary["grid"]["gain"]:
        if row["source"] == "full_wave":
            name = f"mode {row['mode']}, {_at(row)}: realised gain"
            yield Figure(name, "area less 3 dB", row["aperture_limit_dbi"], row["realized_gain_dbi"], "dBi", None)
    worst = next(row["value"] for row in run.summary["checks"] if row["name"] == "reflection_against_direct_solve")
    yield Figure("worst error of Γ by symmetry", "direct solve", 0, worst, "", 0.01, "at_most")


def endless_arm_impedance(spiral: Spiral) -> float:
    """Return the static impedance of one endless arm in mode ±1, on a substrate that is thick against the slots."""

    def legendre(x: float) -> float:
        return float(hyp2f1(1 / spiral.arms, 1 - 1 / spiral.arms, 1, (1 - x) / 2))

    edge, permittivity = np.cos(np.pi * spiral.fill), spiral.substrate.permittivity if spiral.substrate else 1.0
    return float(spiral.complementary_impedance * legendre(-edge) / legendre(edge) / np.sqrt((permittivity + 1) / 2))


def _prototype_element(runner: Runner) -> Iterator[Figure]:
    board = {"permittivity": 3.66, "thickness": "1.6 mm", "loss_tangent": 0.0037}
    settings = {"element.fill": 0.9, "element.port_impedance": "50 ohm", "element.substrate": board}
    run = runner.run("spiral-element", settings)
    assert isinstance(run.study.element, Spiral)
    name, ours = "opposite arms, 3.5 to 5 GHz", _between_opposite_arms(run, 3.5e9, 5e9)
    yield Figure(name, "FEKO", 100, ours, "Ω", 0.15, "relative")
    yield Figure(name, "theory", 2 * endless_arm_impedance(run.study.element), ours, "Ω", 0.15, "relative")


def _ring(runner: Runner) -> Iterator[Figure]:
    settings = _BRIEF | {"solver.max_ring_down": "13 ns"}
    joined = runner.run("spiral-ring", settings).summary["spiral_in_ring"]
    for row in joined["rows"]:
        yield Figure(f"q at {_at(row)}", "FEKO's mean", _PUBLISHED_Q, row["q"], "", None)
    yield Figure("mean q", "FEKO", _PUBLISHED_Q, joined["mean_q"], "", 0.15, "relative", _OTHER_SPIRAL)


def _small_rings(runner: Runner) -> Iterator[Figure]:
    for row in runner.run("spiral-ring-array", SMALL_RINGS).summary["differences"]:
        if row["source"] != "array_factor":
            name = f"{row['source']} less full wave"
            yield Figure(f"{name}: sidelobes", "openEMS", 0, row["sidelobe_level_db"], "dB", 1.5)
            yield Figure(f"{name}: gain", "openEMS", 0, row["gain_db"], "dB", 1.5)
            yield Figure(f"{name}: pointing", "openEMS", 0, row["pointing_deg"], "°", 2, cause=_PULLED_BEAM)


CASES = (
    Case("spiral-element", _element, long=True),
    Case("spiral-5x5", _connected_grid, long=True),
    Case("spiral-5x5-beams", _connected_beams, long=True),
    Case("spiral-prototype-element", _prototype_element, long=True),
    Case("spiral-ring", _ring, long=True),
    Case("spiral-rings-small", _small_rings, long=True),
)
