"""Beams as the rows of summary.json."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...geometries.layout import Layout
from ...geometries.ndarrays import FloatArray
from ..arrays.beams.agreement import rms_gain_error_db
from ..arrays.beams.beam import Beam
from ..arrays.beams.element import strongest_directions
from ..arrays.coupling.active import active_impedance
from ..arrays.coupling.array import CoupledArray
from ..arrays.patterns.directions import NOWHERE, Direction
from ..arrays.patterns.fit import fit_cosq
from ..arrays.patterns.gain import decibels
from ..arrays.patterns.great_circle import GreatCircle, line_of

Row = dict[str, Any]


def scan_columns(mode: int, scan: Direction | None) -> Row:
    theta, phi = (np.degrees(scan or NOWHERE).round(9) + 0.0).tolist()
    return {"mode": mode, "scan_theta_deg": theta, "scan_phi_deg": phi}


def beam_columns(beam: Beam) -> Row:
    return {"source": beam.source, **scan_columns(beam.mode, beam.scan)}


def rows_of(columns: Mapping[str, Iterable[Any]]) -> list[Row]:
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def beam_rows(beam: Beam) -> list[Row]:
    """Return a row for each frequency."""
    rows = [
        beam_columns(beam)
        | {"frequency_hz": figures.frequency, "sidelobe_level_db": figures.sidelobe_level_db}
        | _angles("sidelobe", figures.sidelobe)
        | {"beamwidth_deg": math.degrees(figures.beamwidth), **_angles("peak", figures.peak), **figures.gains._asdict()}
        | {"sidelobe_region": sidelobe_region(beam.layout)}
        | {"cut_phi_deg": math.degrees(figures.plane.azimuth), "cut_tilt_deg": math.degrees(figures.plane.tilt)}
        for figures in beam.figures
    ]
    if beam.ports is None:
        return rows
    columns = efficiency_columns(beam) | {
        "worst_active_reflection_db": decibels(np.nanmax(np.abs(beam.ports.at(beam.frequencies)), axis=1) ** 2),
    }
    return [row | more for row, more in zip(rows, rows_of(columns), strict=True)]


def efficiency_columns(beam: Beam) -> dict[str, FloatArray]:
    """The losses of a solved beam are fractions of the incident power, and make 1 with the total efficiency."""
    incident, accepted, radiated = beam.powers
    return {
        "total_efficiency": radiated / incident,
        "mismatch_efficiency": accepted / incident,
        "radiation_efficiency": radiated / accepted,
        **{f"{cause}_loss_fraction": lost / incident for cause, lost in beam.losses.items()},
    }


def sidelobe_region(layout: Layout) -> str:
    return "half_space" if line_of(layout) is None else "cut"


def difference_rows(beam: Beam, truth: Beam) -> list[Row]:
    """Return by how much `beam` exceeds `truth` at each frequency."""
    return [
        beam_columns(beam)
        | {
            "frequency_hz": true.frequency,
            "sidelobe_level_db": own.sidelobe_level_db - true.sidelobe_level_db,
            "beamwidth_deg": math.degrees(own.beamwidth - true.beamwidth),
            "pointing_deg": math.degrees(own.peak.angle_to(true.peak)),
            "gain_db": own.gains.gain_dbi - true.gains.gain_dbi,
            "rms_db": rms,
        }
        for own, true, rms in zip(beam.figures, truth.figures, rms_gain_error_db(beam, truth), strict=True)
    ]


def element_rows(beam: Beam, network: CoupledArray | None = None) -> list[Row]:
    """Return an element's figures at its peak and at boresight, and those of its ports if `network` is its own."""
    fit, rows = fit_cosq(beam.far_field), []
    for index, peak in enumerate(strongest_directions(beam.element)):
        ahead = beam.gains(index, Direction(0.0))
        rows.append(
            {"mode": beam.mode, "frequency_hz": beam.frequencies[index], **_angles("peak", peak)}
            | beam.gains(index, peak)._asdict()
            | {
                "boresight_gain_dbi": ahead.gain_dbi,
                "boresight_axial_ratio_db": ahead.axial_ratio_db,
                "boresight_co_polar_dbi": ahead.co_polar_dbi,
                "boresight_cross_polar_dbi": ahead.cross_polar_dbi,
                "beamwidth_phi0_deg": math.degrees(beam.beamwidth(index, GreatCircle(0.0))),
                "beamwidth_phi90_deg": math.degrees(beam.beamwidth(index, GreatCircle(math.pi / 2))),
                "radiation_efficiency": beam.element.efficiency[index],
                "q": fit.q[index] if fit else math.nan,
                "q_error_db": fit.error_db[index] if fit else math.nan,
            }
        )
    if beam.losses:
        rows = [row | more for row, more in zip(rows, rows_of(efficiency_columns(beam)), strict=True)]
    if network is None:
        return rows
    modal = network.modal(beam.element.port_weights)[network.pattern_indices, 0, 0]
    impedance, returned = active_impedance(modal, network.impedances[:1]), decibels(1 - beam.element.accepted)
    ports = rows_of({"resistance_ohm": impedance.real, "reactance_ohm": impedance.imag, "reflection_db": returned})
    return [row | more for row, more in zip(rows, ports, strict=True)]


def _angles(name: str, direction: Direction) -> Row:
    return {f"{name}_theta_deg": math.degrees(direction.theta), f"{name}_phi_deg": math.degrees(direction.phi)}
