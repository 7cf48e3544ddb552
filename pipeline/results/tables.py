"""The CSV files of a run. The same numbers always give the same bytes."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays.beams.beam import Beam
from ..arrays.coupling.active import ActivePorts, active_impedance
from ..arrays.feeds.design import Feed
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.polarisation import name_of
from .cuts import Cut


def cuts_csv(cuts: Sequence[Cut]) -> Iterator[str]:
    yield (
        "source,frequency_hz,mode,scan_theta_deg,scan_phi_deg,phi_deg,theta_deg,"
        "gain_dbi,realized_gain_dbi,rhcp_dbi,lhcp_dbi,axial_ratio_db,co_polar_dbi,cross_polar_dbi,co_polar\n"
    )
    for cut in cuts:
        start = f"{cut.source},{cut.frequency:.15g},{cut.mode},{_scan(cut.scan)},{_degrees(cut.phi)},"
        levels = [cut.gain_dbi, cut.realized_gain_dbi, cut.rhcp_dbi, cut.lhcp_dbi, cut.axial_ratio_db]
        template = f"{start}%.9g{',%.4f' * 7},{'' if cut.polarisation is None else name_of(cut.polarisation)}"
        yield _lines(template, [np.degrees(cut.theta).round(9), *np.round([*levels, *cut.co_and_cross_dbi], 4)])


def active_csv(beams: Sequence[ActivePorts]) -> Iterator[str]:
    yield "frequency_hz,mode,scan_theta_deg,scan_phi_deg,element,port,gamma_re,gamma_im,z_re_ohm,z_im_ohm\n"
    for beam in beams:
        gamma, impedance = beam.reflection, active_impedance(beam.reflection, beam.port_impedances)
        keys = [beam.frequencies[:, None], beam.elements + 1, beam.terminals + 1]
        values = [gamma.real.round(7), gamma.imag.round(7), impedance.real.round(4), impedance.imag.round(4)]
        yield _lines(f"%.15g,{beam.mode},{_scan(beam.scan)},%d,%d,%.7f,%.7f,%.4f,%.4f", [*keys, *values])


def feeds_csv(feeds: Sequence[Feed]) -> str:
    """Return what the beamformer gives each element for each beam. The shortest delay is made zero.

    Where each frequency has a set of weights of its own, a last column names it.
    """
    by_frequency = feeds[0].set_at is not None
    pieces = [
        "mode,scan_theta_deg,scan_phi_deg,element,amplitude,phase_deg,delay_s" + ",frequency_hz" * by_frequency + "\n"
    ]
    for feed in feeds:
        driven = feed.sets[0].weights != 0
        delays = np.where(driven, feed.delays - feed.delays[driven].min(), 0.0)
        phases = np.angle(np.where(feed.weights != 0, feed.weights, 1), deg=True).round(6)
        columns = [np.arange(len(driven)) + 1, np.abs(feed.weights), phases, delays.round(21)]
        template = f"{feed.mode},{_scan(feed.scan)},%d,%.9g,%.9g,%.9g" + ",%.15g" * by_frequency
        pieces.append(_lines(template, columns if feed.set_at is None else [*columns, feed.set_at[:, None]]))
    return "".join(pieces)


def beam_lines(beam: Beam, columns: Sequence[ArrayLike]) -> str:
    """Return a line for each frequency, with these fractions."""
    template = f"{beam.source},%.15g,{beam.mode},{_scan(beam.scan)}" + ",%.6f" * len(columns)
    return _lines(template, [beam.frequencies, *(np.round(np.asarray(column), 6) for column in columns)])


def _lines(template: str, columns: Sequence[ArrayLike]) -> str:
    """Return a line for each entry of the columns, which broadcast. What is not finite becomes an empty cell."""
    table = np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(columns)) + 0.0
    values = np.where(np.isfinite(table), table, np.nan).ravel().tolist()
    return ((template + "\n") * len(table) % tuple(values)).replace(",nan", ",")


def _degrees(angle: float) -> str:
    return f"{round(math.degrees(angle), 9) + 0.0:.12g}"


def _scan(scan: Direction | None) -> str:
    return "," if scan is None else f"{_degrees(scan.theta)},{_degrees(scan.phi)}"
