"""A solved grid against its limits: the centre element's match, the gain of the area, and the infinite array."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...geometries.ndarrays import ComplexArray, FloatArray
from ...geometries.posts import SAME_PLACE
from ...geometries.quantities import Dimension
from ...geometries.scene import Scene
from ...geometries.units import format_quantity
from ...solver.trust import Check
from ..arrays.coupling.active import active_impedance
from ..arrays.coupling.array import centre_element
from ..arrays.models.coupled import CoupledModel
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.gain import decibels
from ..arrays.scans.infinite_estimate import SETTLED_CHANGE, whole_layers, windowed_reflection
from ..arrays.scans.lattice import aperture_gain, grating_lobe_onset
from ..results.axes import in_hertz
from ..results.result import Result
from ..results.rows import Row, beam_columns, rows_of, scan_columns
from ..study.tables.array_grid import GridArray
from ..study.tables.study import Study
from .step import Workers

_LEAST_LAYERS = 2
# A draft solve ends while its ports may still hold 0.01 of the drive.
_MOST_DIRECT_DIFFERENCE = {"draft": 0.03, "standard": 0.01, "fine": 0.01}


class _Reflection(NamedTuple):
    """What comes back to the centre element in the mode that was sent, at each of its ports, and in all as ‖b‖/‖a‖."""

    modal: ComplexArray
    ports: ComplexArray
    returned: FloatArray


_Beams = dict[tuple[int, Direction], _Reflection]


def compute(result: Result, workers: Workers) -> Result:
    study, table, layout = result.study, result.study.array, result.design.layout
    assert isinstance(table, GridArray)
    centre = centre_element(layout)
    if result.design.weights[centre] == 0:
        return result
    frequencies, impedance, beams = _centre_reflections(result, centre)
    keys, reflection = [scan_columns(*beam) for beam in beams], np.array([beam.modal for beam in beams.values()])
    onsets, axes = [grating_lobe_onset(table.basis, scan) for _, scan in beams], ("beam", "frequency")
    group = xr.Dataset(
        {
            "reflection": (axes, reflection),
            "returned": (axes, [beam.returned for beam in beams.values()], {"long_name": "‖b‖ / ‖a‖, in any mode"}),
            "worst_port_reflection": (axes, [np.abs(beam.ports).max(axis=1) for beam in beams.values()]),
            "impedance": (axes, active_impedance(reflection, impedance), {"units": "ohm"}),
            "grating_lobe_onset": ("beam", onsets, {"units": "Hz"}),
        },
        {"frequency": in_hertz(frequencies)}
        | {name.removesuffix("_deg"): ("beam", [key[name] for key in keys]) for name in keys[0]},
    )
    figures: Row = {
        "centre_element": centre + 1,
        "arm_resonances_hz": study.solved_element.arm_resonances(frequencies[-1], layout)
        if study.solved_element
        else [],
        "grating_lobe_onsets": [key | {"frequency_hz": onset} for key, onset in zip(keys, onsets, strict=True)],
        "centre": _centre_rows(group.sel(frequency=study.band.pattern_frequencies, method="nearest"), keys),
        "gain": _gain_rows(result, table),
    }
    headlines = _headlines(figures["centre"], several_ports=len(result.design.pattern().port_weights) > 1)
    estimates = None if result.coupled is None else _infinite_estimates(result.coupled, table, centre, beams)
    if estimates is not None and study.optimize is None:
        change = np.abs(estimates[-1] - estimates[-2])
        meaning = {"long_name": "ESTIMATE of the infinite array's reflection, from this many layers of neighbours"}
        group["infinite_estimate"] = (("layers", *axes), estimates, meaning)
        group = group.assign_coords(layers=np.arange(len(estimates)) + 1)
        settled = float(np.mean(change <= SETTLED_CHANGE))
        figures["infinite_estimate"] = {"layers": len(estimates), "last_change": change.max(), "settled_share": settled}
        headlines.append(
            f"Infinite array (an estimate): the last of {len(estimates)} layers moved its reflection by up to "
            f"{change.max():.2f}, and by under {SETTLED_CHANGE} over {settled:.0%} of the band and beams. "
            'It misses narrow resonances and other modes: array.kind = "infinite" solves it, for flat metal.'
        )
    if result.coupled and result.verified and study.coupling_source == "solve":
        result = result.with_checks("grid", [_against_direct_solve(result, replace(result.coupled, drive="incident"))])
    return result.with_entries(figures={"grid": figures}, groups={"grid_centre": group}, headlines=headlines)


def _against_direct_solve(result: Result, model: CoupledModel) -> Check:
    differences = [
        np.abs(model.fed(model.design.feed(beam.ports.scan, beam.mode)).reflection[0] - beam.ports.reflection)
        for beam in result.verified
        if beam.ports
    ]
    return Check.at_most(
        "reflection_against_direct_solve",
        np.nanmax(differences),
        _MOST_DIRECT_DIFFERENCE[result.study.solver.accuracy],
        "",
        "The largest difference between a port's active reflection from the S-matrix and from the beam's own solve.",
        "Reflections are uncertain by as much: raise solver.accuracy, or set coupling.symmetry = false.",
    )


def _centre_reflections(result: Result, centre: int) -> tuple[FloatArray, FloatArray, _Beams]:
    """Return the frequencies, the port's impedance, and what the centre element's feed network sees in each beam."""
    design, model, beams = result.design, result.coupled, _Beams()
    scans = sorted(result.study.shown_scans, key=lambda scan: abs(scan.theta))
    found = (
        result.active
        if model is None
        else [model.ports(design.feed(scan, mode)) for mode in design.modes for scan in scans]
    )
    for one in found:
        ports, powers = one.reflection[:, one.elements == centre], np.abs(design.pattern(one.mode).port_weights) ** 2
        if model is not None:  # Ideal voltages change how hard each port is driven.
            powers = (
                np.abs(model.fed(design.feed(one.scan, one.mode)).incident[0][:, model.array.elements == centre]) ** 2
            )
        shares = powers / powers.sum(axis=-1, keepdims=True)
        returned = np.sqrt((np.abs(ports) ** 2 * shares).sum(axis=1))
        beams[one.mode, one.scan] = _Reflection((ports * shares).sum(axis=1), ports, returned)
    return found[0].frequencies, found[0].port_impedances[:1], beams


def _centre_rows(group: xr.Dataset, keys: list[Row]) -> list[Row]:
    levels = {
        "reflection_db": "returned",
        "modal_reflection_db": "reflection",
        "worst_port_db": "worst_port_reflection",
    }
    return [
        key | row
        for index, key in enumerate(keys)
        for own in [group.isel(beam=index)]
        for row in rows_of(
            {"frequency_hz": own["frequency"].values}
            | {column: decibels(np.abs(own[name].values) ** 2) for column, name in levels.items()}
            | {"resistance_ohm": own["impedance"].values.real, "reactance_ohm": own["impedance"].values.imag}
        )
    ]


def is_flat(scene: Scene) -> bool:
    """Metal in one plane radiates alike to both sides. Any other, such as a patch on its ground, may favour one."""
    heights = [*(sheet.z for sheet in scene.sheets), *(point[2] for wire in scene.wires for point in wire.points)]
    return not scene.walls and bool(np.ptp(heights) < SAME_PLACE)


def _gain_rows(result: Result, table: GridArray) -> list[Row]:
    """Return each solved beam's gain beside that of the fed elements' area."""
    element, area = (
        result.study.solved_element,
        abs(float(np.linalg.det(table.basis))) * int(result.design.layout.fed.sum()),
    )
    backed = result.design.pattern().half_space or (element is not None and not is_flat(element.scene()))
    return [
        beam_columns(beam)
        | {"frequency_hz": figures.frequency, "realized_gain_dbi": figures.gains.realized_gain_dbi}
        | {"axial_ratio_db": figures.gains.axial_ratio_db, "hand": figures.gains.hand, "aperture_limit_dbi": limit}
        | {name: getattr(figures.gains, name) for name in ("co_polar", "co_polar_dbi", "cross_polar_dbi")}
        for beam in result.beams_of("embedded", "full_wave")
        if beam.scan
        for figures, limit in zip(
            beam.figures,
            decibels(aperture_gain(area, beam.frequencies, beam.scan.theta, both_sides=not backed)),
            strict=True,
        )
    ]


def _infinite_estimates(model: CoupledModel, table: GridArray, centre: int, beams: _Beams) -> ComplexArray | None:
    """Return the estimate from one layer of neighbours, two and so on, shaped (layers, beam, frequency)."""
    array, even = model.array, model.design.laid_out(model.design.layout)
    fed = array.fed_elements
    steps = (array.layout.positions[fed] - array.layout.positions[centre])[:, :2] / np.diag(table.basis)
    if (most := whole_layers(steps)) < _LEAST_LAYERS:
        return None
    rows = array.s[:, array.elements == centre].reshape(
        len(array.frequencies), -1, len(fed), len(array.elements) // len(fed)
    )
    estimates = []
    for feed in (even.feed(scan, mode) for mode, scan in beams):
        coupling = np.einsum("a,fanb,b->fn", feed.port_weights.conj(), rows, feed.port_weights)
        waves = feed.waves(array.frequencies)
        phases = waves[:, fed] / waves[:, [centre]]
        estimates.append([windowed_reflection(coupling, steps, phases, layers) for layers in range(1, most + 1)])
    return np.swapaxes(estimates, 0, 1)


def _headlines(rows: list[Row], *, several_ports: bool) -> list[str]:
    """Return a sentence for the scan nearest to broadside and one for the widest, each in its worst mode and plane."""
    angles, sentences = [abs(row["scan_theta_deg"]) for row in rows], []
    for angle in dict.fromkeys([min(angles), max(angles)]):
        own = sorted((row for row in rows if abs(row["scan_theta_deg"]) == angle), key=lambda row: row["reflection_db"])
        worst = sorted({row["frequency_hz"]: row["reflection_db"] for row in own}.items())
        levels = (
            f"{level:.1f} dB at {format_quantity(at, Dimension.FREQUENCY)}"
            for at, level in worst[:: math.ceil(len(worst) / 5)]
        )
        modes = ", in all modes" * several_ports
        sentences.append(f"Centre element's active reflection at {angle:g}°{modes}: {', '.join(levels)}.")
    return sentences


def applies(study: Study) -> bool:
    return isinstance(study.array, GridArray) and (study.coupling is not None or study.verify is not None)
