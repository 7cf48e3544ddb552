"""Judges each `[require]` limit on the best evidence that the run has, and finds the usable band."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from arraysmith.geometries.ndarrays import FloatArray
from arraysmith.geometries.quantities import Dimension
from arraysmith.pipeline.coupling.bands import Span, bands_within, overlap
from arraysmith.pipeline.metrics.beam import Row
from arraysmith.pipeline.metrics.gain import axial_ratio, decibels
from arraysmith.pipeline.stages.coupling import WorstReflection
from arraysmith.pipeline.stages.framework import Outcome, Run, Stage, Workers
from arraysmith.pipeline.stages.verify import Verification
from arraysmith.pipeline.study.units import format_quantity
from arraysmith.solver.trust import Check

_BEST_FIRST = ("full_wave", "embedded", "pattern_product")
_SCAN_STEPS = (math.radians(2), math.radians(15))
_WIDEST_STEP = 0.25


@dataclass(frozen=True, eq=False)
class _Evidence:
    """A level in dB over frequency, and where it comes from."""

    source: str
    frequencies: FloatArray
    levels: FloatArray


def _compute(run: Run, workers: Workers) -> Outcome:
    finders = {
        "max_sidelobe_level": _sidelobes,
        "max_active_reflection": _reflection,
        "max_axial_ratio": _axial_ratio,
    }
    limits = {name: limit for name, limit in run.study.require or () if limit is not None}
    rows = [_judged(name, limit, list(finders[name](run))) for name, limit in limits.items()]
    usable = overlap(row["bands_hz"] for row in rows)
    return Outcome(
        figures={"requirements": rows, "usable_band_hz": usable},
        checks=_resolution(run, rows),
        headlines=[f"Usable band: {_spans(usable)}."],
        missed=[_miss(row) for row in rows if not row["passed"]],
    )


def _judged(name: str, limit: float, evidence: list[_Evidence]) -> Row:
    frequencies = np.unique(np.concatenate([one.frequencies for one in evidence]))
    # Outside its own frequencies a source says nothing.
    curves = np.array([np.interp(frequencies, one.frequencies, one.levels, -np.inf, -np.inf) for one in evidence])
    levels = curves.max(axis=0)
    worst = int(np.argmax(levels))
    return {
        "name": name,
        "limit": limit,
        "value": levels[worst],
        "unit": "dB",
        "passed": bool(levels[worst] <= limit),
        "source": evidence[int(np.argmax(curves[:, worst]))].source,
        "worst_at_hz": frequencies[worst],
        "bands_hz": bands_within(frequencies, levels, limit),
        "frequency_hz": frequencies,
        "level_db": levels,
    }


def _from_rows(source: str, rows: Iterable[Row], key: str) -> _Evidence:
    frequencies, levels = np.transpose([(row["frequency_hz"], row[key]) for row in rows])
    # A beam with no sidelobe has the level -inf, which cannot be interpolated.
    levels = np.maximum(levels, decibels(0))
    known = np.unique(frequencies)
    return _Evidence(source, known, np.array([levels[frequencies == frequency].max() for frequency in known]))


def _best_beams(run: Run, key: str) -> Iterator[_Evidence]:
    """Yield, for each mode and scan that was looked at, the figure from the best source that has it."""
    figures, beams = run.outcome.figures, dict[tuple[float, ...], dict[str, list[Row]]]()
    for row in (*figures.get("prediction", ()), *figures.get("verification", ())):
        beam = beams.setdefault((row["mode"], row["scan_theta_deg"], row["scan_phi_deg"]), {})
        beam.setdefault(row["source"], []).append(row)
    for sources in beams.values():
        best = next((source for source in _BEST_FIRST if source in sources), list(sources)[-1])
        yield _from_rows(best, sources[best], key)


def _sidelobes(run: Run) -> Iterator[_Evidence]:
    beams = list(_best_beams(run, "sidelobe_level_db"))
    yield from beams
    if not any(beam.source in _BEST_FIRST[:2] for beam in beams):
        yield _from_rows("pattern_product", run.outcome.figures["worst_sidelobes"], "sidelobe_level_db")


def _axial_ratio(run: Run) -> Iterator[_Evidence]:
    if run.study.array is not None:
        yield from _best_beams(run, "axial_ratio_db")
        return
    theta, phi = np.transpose(run.study.scan.directions(*_SCAN_STEPS))
    for element in run.outcome.element.values():
        ratios = axial_ratio(element.far_field.field(theta, phi).transpose(1, 0, 2))
        yield _Evidence("element", element.frequencies, 2 * decibels(ratios.max(axis=1)))


def _reflection(run: Run) -> Iterator[_Evidence]:
    coupled, verification, table = run.product(WorstReflection), run.product(Verification), run.study.coupling
    if run.study.array is None:
        group = run.outcome.groups["element_network"]
        yield _Evidence("element", group["frequency"].values, decibels(np.abs(group["reflection"].values).max(0) ** 2))
    if coupled is not None:
        source = "coupling_model" if coupled.source == "model" else "s_matrix"
        yield _Evidence(source, coupled.frequencies, decibels(coupled.magnitude**2))
    if verification is not None and (table is None or table.drive == "incident"):
        for beam in verification.beams:
            worst = np.nanmax(np.abs(beam.ports.reflection), axis=1)
            yield _Evidence("full_wave", beam.ports.frequencies, decibels(worst**2))


def _resolution(run: Run, rows: list[Row]) -> dict[str, list[Check]]:
    """Return how much of the band lies unseen beyond the frequencies that were judged, or under a band's edge."""
    band, steps = run.study.band, [0.0]
    for row in rows:
        known = row["frequency_hz"]
        steps += [known[0] / band.start - 1, band.stop / known[-1] - 1]
        above = [np.searchsorted(known, edge) for span in row["bands_hz"] for edge in span if edge not in known]
        steps += [known[index] / known[index - 1] - 1 for index in above]
    meaning = "The widest relative step in frequency across which a band's edge was interpolated or a limit not judged."
    check = Check.at_most("requirement_frequency_step", max(steps), _WIDEST_STEP, "", meaning, "Add band.patterns_at.")
    return {"requirements": [check]}


def _spans(spans: list[Span]) -> str:
    return ", ".join(" to ".join(dict.fromkeys(map(_hertz, span))) for span in spans) or "none"


def _hertz(frequency: float) -> str:
    return format_quantity(float(f"{frequency:.4g}"), Dimension.FREQUENCY)


def _miss(row: Row) -> str:
    found = "is not known" if math.isnan(row["value"]) else f"reaches {row['value']:.2f} dB"
    return (
        f"require.{row['name']}: {found} at {_hertz(row['worst_at_hz'])} ({row['source'].replace('_', ' ')}), "
        f"and the limit is {row['limit']:g} dB."
    )


STAGE = Stage("require", "Judging the requirements", 90, lambda study: study.require is not None, _compute)
