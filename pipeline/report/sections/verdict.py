"""What was designed, whether it meets its limits, and how the prediction held up."""

import math
import re

from ....geometries.quantities import Dimension
from ....geometries.units import format_quantity
from ...comparison.subjects import SOURCE_NAMES
from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Facts,
    Table,
    Text,
)
from ..content.wording import (
    degrees,
    frequencies_text,
    hertz,
    number,
)
from .beam_cuts import comparisons
from .beams import (
    Row,
    beam_name,
    final_rows,
    mode_suffix,
    row_beam,
    scans_text,
    shown_beams,
    sidelobe_name,
    worst_row,
)
from .infinite import opening_charts

_COMPARED = (
    ("Sidelobe level (dB)", "sidelobe_level_db"),
    ("Beamwidth (°)", "beamwidth_deg"),
    ("Peak θ (°)", "peak_theta_deg"),
    ("Gain (dBi)", "gain_dbi"),
    ("Realised gain (dBi)", "realized_gain_dbi"),
)


def opening(results: StoredRun) -> tuple[str, str]:
    """Return the opening sentences, and whether they are good, bad or in doubt."""
    study, checks, missed = results.study, results.checks, len(results.missed)
    failed = sum(not check.passed for _, check in checks)
    sentences = []
    if missed:
        sentences.append(f"{missed} limits are missed." if missed > 1 else "A limit is missed.")
    elif study.require is not None and study.require.limits:
        sentences.append("Every limit is met.")
    if failed:
        sentences.append(f"{failed} of {len(checks)} trust checks failed: read them before relying on these figures.")
    if results.summary.get("verification"):
        sentences.append("The array was verified in full wave.")
    elif study.backend == "moments":
        sentences.append("The array was solved by the moment method, and was not verified in openEMS.")
    elif study.array is not None:
        sentences.append("The array is predicted, and was not verified in full wave.")
    else:
        sentences.append("The element alone was " + ("solved in full wave." if study.solved_element else "evaluated."))
    sentences += _realised_gain(results)
    if checks and not failed:
        sentences.append("Every trust check passed.")
    return " ".join(sentences), "bad" if missed else "doubt" if failed else "good"


def _realised_gain(results: StoredRun) -> list[str]:
    summary = results.summary
    embedded = summary.get("infinite", {}).get("rows")
    rows = embedded or summary.get("verification") or final_rows(summary) or summary["element"]
    if not (gains := sorted(row["realized_gain_dbi"] for row in rows if row["realized_gain_dbi"] is not None)):
        return []
    span = " to ".join(dict.fromkeys(number(gain, 1) for gain in (gains[0], gains[-1])))
    where = frequencies_text(row["frequency_hz"] for row in rows)
    if embedded:
        return [f"One element's realised gain is {span}\u00a0dBi at {where}, scanned to {_scans(rows)}."]
    if results.design is None:
        return [f"Its peak realised gain is {span}\u00a0dBi at {where}."]
    model = {"pattern_product": ", without coupling"}.get(rows[0]["source"], "")
    modes = {row["mode"] for row in rows}
    mode = mode_suffix(results, *modes) if len(modes) == 1 else ""
    return [f"Realised gain is {span}\u00a0dBi at {where}, scanned to {_scans(rows)}{mode}{model}."]


def _scans(rows: list[Row]) -> str:
    scans = list(dict.fromkeys(beam_name(row_beam(row)) for row in rows))
    return " and ".join(scans) if len(scans) <= 2 else f"{len(scans)} angles"


def build(results: StoredRun) -> list[Block]:
    missed = [Text(_typeset(sentence), warning=True) for sentence in results.missed]
    return [
        Facts(_design(results)),
        *missed,
        *comparisons(shown_beams(results)),
        *opening_charts(results),
        *_limits(results),
        *_predicted_and_verified(results),
        *(Text(_typeset(line)) for line in results.headlines),
    ]


def _design(results: StoredRun) -> list[tuple[str, str]]:
    study, summary = results.study, results.summary
    facts = [("Element", study.element.kind), ("Band", _bands([[study.band.start, study.band.stop]]))]
    if "usable_band_hz" in summary:
        facts.append(("Usable band", _bands(summary["usable_band_hz"])))
    if study.infinite is not None:
        least = min(row["least_radiated_fraction"] for row in summary["infinite"]["scans"])
        lattice = f"infinite, {study.infinite.lattice}, spaced {_length(study.infinite.spacing)}"
        return [*facts, ("Array", lattice), ("Least power radiated at the scans solved", number(100 * least, 0, "%"))]
    if study.array is None:
        top = max(summary["element"], key=lambda row: row["frequency_hz"])
        return [*facts, (f"Peak gain at {hertz(top['frequency_hz'])}", number(top["gain_dbi"], 2, "dBi"))]
    array = summary["array"]
    fed = "" if array["fed_elements"] == array["elements"] else f", {array['fed_elements']} fed"
    sides = [side for side in array["size_m"] if side > 1e-9]
    examined = array.get("examined_hz") or [row["frequency_hz"] for row in summary["prediction"]]
    model = SOURCE_NAMES[array.get("sidelobe_source", "pattern_product")].lower()
    extent = f"worst {scans_text(results, array.get('sampled_states'))} at {frequencies_text(examined)}"
    size = " × ".join(map(_length, sides)) or "–"
    facts += [
        ("Array", f"{study.array.kind}, {array['elements']} elements{fed}"),
        ("Between outer centres; closest", f"{size}; {_length(array['min_spacing_m'])}"),
        ("Scan range", _angles(study.scan.theta) + f" at φ {_angles(study.scan.phi)}" * any(study.scan.phi)),
        (f"{sidelobe_name(results)} by {model}, {extent}", number(array["sidelobe_level_db"], 2, "dB")),
    ]
    if verified := summary.get("verification"):
        at = frequencies_text(row["frequency_hz"] for row in verified)
        level = number(worst_row(verified)["sidelobe_level_db"], 2, "dB")
        facts.append((f"{sidelobe_name(results)} in full wave, worst at {at}, scanned to {_scans(verified)}", level))
    return facts


def _angles(ends: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(degrees(math.degrees(end)) for end in ends))


def _length(metres: float | None) -> str:
    if metres is None or not math.isfinite(metres):
        return "–"
    return format_quantity(float(f"{metres:.4g}"), Dimension.LENGTH).replace(" ", "\u00a0")


def _limits(results: StoredRun) -> list[Block]:
    rows = [
        [
            row["name"].replace("_", " ").replace("sidelobe level", sidelobe_name(results)).capitalize(),
            row["passed"],
            number(row["value"], 2, row["unit"]),
            number(row["limit"], 2, row["unit"]),
            row["source"].replace("s_matrix", "S-matrix").replace("_", " "),
            _bands(row["bands_hz"]) + f"; not examined {row.get('unexamined')}" * bool(row.get("unexamined")),
        ]
        for row in results.summary.get("requirements", [])
    ]
    return [Table("Limits", ["Limit", "Result", "Worst", "Allowed", "Judged on", "Holds over"], rows)] if rows else []


def _bands(bands: list[list[float]]) -> str:
    ends = [dict.fromkeys(hertz(float(f"{end:.4g}")) for end in band) for band in bands]
    return ", ".join(map(" to ".join, ends)) or "no frequency"


def _predicted_and_verified(results: StoredRun) -> list[Block]:
    predicted, verified = final_rows(results.summary), results.summary.get("verification", [])
    several_modes = len({row["mode"] for row in [*predicted, *verified]}) > 1
    rows = []
    for beam in dict.fromkeys(map(row_beam, verified or predicted)):
        worst = worst_row(row for row in verified or predicted if row_beam(row) == beam)
        same = [
            row
            for row in predicted
            if verified and (row_beam(row), row["frequency_hz"]) == (beam, worst["frequency_hz"])
        ]
        figures = [" / ".join(number(row[key]) for row in [*same, worst]) for _, key in _COMPARED]
        rows.append([beam_name(beam, several_modes), hertz(worst["frequency_hz"]), *figures])
    model = SOURCE_NAMES[predicted[0]["source"]] if predicted else ""
    caption = f"{model} / full wave" if verified else f"{model}, not verified"
    header = ["Scan", "Frequency", *(label.replace("Sidelobe level", sidelobe_name(results)) for label, _ in _COMPARED)]
    return [Table(f"{caption}, where each beam's sidelobes are highest", header, rows)] if rows else []


def _typeset(sentence: str) -> str:
    """Return a sentence made for the terminal with the signs that a page can show."""
    return re.sub(r"(?<= )-(?=\d| j)", "−", sentence).replace(" ohm", "\u00a0Ω")
