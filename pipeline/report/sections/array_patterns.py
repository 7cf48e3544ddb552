"""The array's beams in every direction, and how far each model lies from the full-wave result."""

from ...comparison.subjects import SOURCE_NAMES
from ...results.folder import StoredRun
from ..content.blocks import Block, Table, Text, table_of
from ..content.wording import frequencies_text, hertz, number
from .beam_cuts import polar_cuts
from .beam_maps import beam_maps
from .beams import (
    beam_name,
    final_rows,
    is_circular,
    row_beam,
    shown_beams,
    sidelobe_name,
)
from .polarisation import beam_parts, cross_polar

_UNSTORED = (
    "The full-wave field of an array this large is stored in cuts alone. The surface and the map are the models'."
)


def build(results: StoredRun) -> list[Block]:
    if results.design is None or not (beams := shown_beams(results)):
        return []
    unstored = "verification" in results.summary and "full_wave" not in results.groups
    return [
        *[Text(_UNSTORED)] * unstored,
        *beam_maps(results, results.design, beams),
        polar_cuts(beams),
        *([] if is_circular(results) else beam_parts(beams)),
        *_differences(results),
        _every_beam(results),
    ]


def _differences(results: StoredRun) -> list[Table]:
    rows, several_modes = results.summary.get("differences", []), len(results.modes) > 1
    if not rows:
        return []
    keys = {
        f"{sidelobe_name(results)} (dB)": "sidelobe_level_db",
        "Beamwidth (°)": "beamwidth_deg",
        "Pointing (°)": "pointing_deg",
        "Gain (dB)": "gain_db",
        "Rms (dB)": "rms_db",
    }
    cells = []
    for source, beam in dict.fromkeys((row["source"], row_beam(row)) for row in rows):
        own = [row for row in rows if (row["source"], row_beam(row)) == (source, beam)]
        if source == "array_factor":  # It has no element, and so no gain to compare.
            own = [row | {"gain_db": None} for row in own]
        largest = [
            max((row[key] for row in own if row[key] is not None), key=abs, default=None) for key in keys.values()
        ]
        cells.append([SOURCE_NAMES[source], beam_name(beam, several_modes), *map(number, largest)])
    examined = frequencies_text(row["frequency_hz"] for row in rows)
    return [Table(f"Each model less full wave: the largest difference at {examined}", ["Model", "Scan", *keys], cells)]


def _every_beam(results: StoredRun) -> Table:
    rows = [*results.summary.get("verification", []), *final_rows(results.summary)]
    keys = {
        f"{sidelobe_name(results)} (dB)": "sidelobe_level_db",
        "Beamwidth (°)": "beamwidth_deg",
        "Gain (dBi)": "gain_dbi",
        "Realised gain (dBi)": "realized_gain_dbi",
    } | ({"Axial ratio (dB)": "axial_ratio_db"} if is_circular(results) else {})
    several_modes = len(results.modes) > 1
    columns = {
        "Source": [SOURCE_NAMES[row["source"]] for row in rows],
        "Scan": [beam_name(row_beam(row), several_modes) for row in rows],
        "Frequency": [hertz(row["frequency_hz"]) for row in rows],
    } | {label: [number(row[key]) for row in rows] for label, key in keys.items()}
    columns["Cross-polar (dBi)"] = [] if is_circular(results) else [cross_polar(row) for row in rows]
    return table_of("Every beam at every pattern frequency", columns, folded=True)
