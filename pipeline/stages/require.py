"""Judges each `[require]` limit on the best evidence that the run has, and finds the usable band.

A limit is met only if it holds wherever it was examined, and that covers the band and the scan range.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...geometries.ndarrays import FloatArray
from ...solver.trust import Check
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.gain import FLOOR_DB
from ..arrays.scans.bands import bands_within, hertz_text, overlap, spans_text
from ..arrays.scans.sidelobe_curve import tracing_frequencies
from ..results.result import Evidence, Result
from ..results.rows import Row, scan_columns
from .require_evidence import (
    axial_ratios,
    gain_shortfalls,
    radiation_shortfalls,
    reflections,
    sidelobes,
    widest_unseen_scan,
)
from .sidelobe_band import named_frequencies, scans_examined
from .step import Workers

_FINDERS = {
    "max_sidelobe_level": sidelobes,
    "max_active_reflection": reflections,
    "max_axial_ratio": axial_ratios,
    "min_realized_gain": gain_shortfalls,
    "min_radiated_power": radiation_shortfalls,
}
_KNOWN_BY_SCAN = ("max_active_reflection", "min_radiated_power")
_WIDEST_STEP = 0.25
_AT_THE_EDGE = 1e-3
_WIDEST_UNSEEN_SCAN_DEG = 15.0
_MORE_SCANS = "Add [coupling], which gives every scan, or more of verify.scan, verify.phi and verify.modes."
_MORE_BEAMS = "Weights exist only for the beams that were asked for: add beam.scan and beam.phi."


def compute(result: Result, workers: Workers) -> Result:
    limits = result.study.require.limits if result.study.require else {}
    evidence = {name: list(_FINDERS[name](result)) for name in limits}
    # These are known only at some scans. Any other is searched over the whole range.
    sparse_in_scan = [name for name in limits if result.design.feeds or name in _KNOWN_BY_SCAN]
    unseen = round(math.degrees(widest_unseen_scan(result, evidence[sparse_in_scan[0]])), 6) if sparse_in_scan else None
    rows = [
        _judged(result, name, limit, evidence[name], unseen if name in sparse_in_scan else None)
        for name, limit in limits.items()
    ]
    usable, checks = overlap(row["bands_hz"] for row in rows), [_frequency_check(result, rows)]
    if unseen is not None:
        known = "has weights" if result.design.feeds else "has a known active reflection"
        meaning = f"The farthest that a scan in the range lies from one that {known} in its mode."
        checks.append(
            Check.at_most("requirement_scan_step", unseen, _WIDEST_UNSEEN_SCAN_DEG, "deg", meaning, _more_scans(result))
        )
    sparse = min((row["frequency_hz"] for row in rows), key=len)
    traced = result.design.pattern().round and "min_realized_gain" not in limits
    judged = "" if traced else f", judged at {named_frequencies(sparse)}"
    judged += f", {scans_examined(result.design)}" * bool(result.design.feeds)
    missed = tuple(_miss(row) for row in rows if not row["passed"])
    result = replace(result, missed=(*result.missed, *missed), reached={row["name"]: row["value"] for row in rows})
    return result.with_checks("requirements", checks).with_entries(
        figures={"requirements": rows, "usable_band_hz": usable},
        headlines=[f"Usable band: {spans_text(usable, 'none')}{judged}."],
    )


def trusted(result: Result, workers: Workers) -> Result:
    """`[require] trusted = true`."""
    names = ", ".join(dict.fromkeys(check.name for check in result.failed_checks))
    missed = [f"require.trusted: the results are not trusted ({names})."] if names else []
    return replace(result, missed=(*result.missed, *missed))


def _more_scans(result: Result) -> str:
    return _MORE_BEAMS if result.design.feeds else _MORE_SCANS


def _judged(result: Result, name: str, limit: float, evidence: list[Evidence], unseen_scan: float | None) -> Row:
    band, frequencies = result.study.band, np.unique(np.concatenate([one.frequencies for one in evidence]))
    # The evidence for a floor comes with its sign changed, and is judged as that for a ceiling is.
    sign = -1 if name.startswith("min_") else 1
    limit *= sign
    # The polarisation of an element in closed form is the same at every frequency.
    beyond = None if result.design.pattern().round and name == "max_axial_ratio" else -np.inf
    if beyond is None:
        frequencies = np.union1d(frequencies, tracing_frequencies(result.design, band.start, band.stop))

    def spread(one: Evidence, levels: FloatArray) -> FloatArray:
        """Outside its own frequencies a source says nothing. No sidelobe at all, -inf, cannot be interpolated."""
        return np.asarray(np.interp(frequencies, one.frequencies, np.clip(levels, FLOOR_DB, -FLOOR_DB), beyond, beyond))

    curves = np.array([spread(one, one.levels) for one in evidence])
    ceilings = np.max([spread(one, one.levels if one.ceilings is None else one.ceilings) for one in evidence], axis=0)
    levels = curves.max(axis=0)
    worst = int(np.argmax(levels))
    witness = evidence[int(np.argmax(curves[:, worst]))]
    unexamined = _unexamined_frequencies(result, frequencies, traced=name != "min_realized_gain")
    if (sampled := max(one.sampled_states or 0 for one in evidence)) and not ceilings.max() <= limit:
        unexamined = f"in the phase shifters' other states: {sampled:,} were sampled. Narrow scan.phi or scan.theta"
    if unseen_scan is not None and unseen_scan > _WIDEST_UNSEEN_SCAN_DEG:
        unexamined = f"at scans up to {unseen_scan:.0f}° from those solved. {_more_scans(result).rstrip('.')}"
    scan = scan_columns(0, witness.scan)
    return {
        "name": name,
        "limit": sign * limit,
        "value": sign * levels[worst],
        "unit": "dBi" if name == "min_realized_gain" else "dB",
        "passed": bool(levels[worst] <= limit) and unexamined is None,
        "unexamined": unexamined,
        "source": witness.source,
        "worst_at_hz": frequencies[worst],
        "scan_theta_deg": scan["scan_theta_deg"],
        "scan_phi_deg": scan["scan_phi_deg"],
        "bands_hz": bands_within(frequencies, ceilings, limit),
        "frequency_hz": frequencies,
        "level_db": sign * levels,
    }


def _unexamined_frequencies(result: Result, known: FloatArray, traced: bool) -> str | None:
    band = result.study.band
    gaps = [(low, high) for low, high in pairwise(known.tolist()) if high > low * (1 + _WIDEST_STEP + 1e-9)]
    # An element in closed form is traced, with its highest level located between the samples.
    if traced and result.design.pattern().round and result.coupled is None:
        gaps = []
    ends = [(band.start, float(known[0])), (float(known[-1]), band.stop)]
    gaps = sorted(gaps + [(low, high) for low, high in ends if high > low * (1 + _AT_THE_EDGE)])
    remedy = f"Give band.patterns_at both edges of the band, and steps of at most {_WIDEST_STEP:.0%}"
    return f"from {spans_text(gaps, '')}. {remedy}" if gaps else None


def _frequency_check(result: Result, rows: list[Row]) -> Check:
    """Return how much of the band lies unseen beyond the frequencies that were judged, or under a band's edge."""
    band, steps = result.study.band, [0.0]
    for row in rows:
        known = row["frequency_hz"]
        steps += [known[0] / band.start - 1, band.stop / known[-1] - 1]
        above = [np.searchsorted(known, edge) for span in row["bands_hz"] for edge in span if edge not in known]
        steps += [known[index] / known[index - 1] - 1 for index in above]
    meaning = "The widest relative step in frequency across which a band's edge was interpolated or a limit not judged."
    return Check.at_most("requirement_frequency_step", steps, _WIDEST_STEP, "", meaning, "Add band.patterns_at.")


def _miss(row: Row) -> str:
    floor = row["name"].startswith("min_")
    if row["value"] >= row["limit"] if floor else row["value"] <= row["limit"]:
        return f"require.{row['name']}: holds where it was examined, but was not examined {row['unexamined']}."
    found = (
        "is not known"
        if math.isnan(row["value"])
        else f"{'falls to' if floor else 'reaches'} {row['value']:.2f} {row['unit']}"
    )
    where = hertz_text(row["worst_at_hz"])
    if not math.isnan(row["scan_theta_deg"]):
        where += f", scanned to {Direction(*np.radians(np.round([row['scan_theta_deg'], row['scan_phi_deg']], 1)))}"
    source = row["source"].replace("_", " ")
    return f"require.{row['name']}: {found} at {where} ({source}), and the limit is {row['limit']:g} {row['unit']}."
