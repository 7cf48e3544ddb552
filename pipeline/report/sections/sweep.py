"""Each point of a sweep, as a table and as plots against the swept value."""

import re

import numpy as np

from ....geometries.errors import InputError
from ....geometries.units import parse_number
from ...formats.text import one_line
from ...results.folder import StoredRun
from ...study.tables.sweep import written_text
from ..content.blocks import (
    Block,
    Chart,
    Table,
    Text,
)
from ..content.charts import (
    line_plot,
)
from ..content.plots import Axis, Curve, Plot
from ..content.wording import (
    hertz,
    number,
)
from .beams import (
    LINEAR_FROM_DB,
    Row,
    sidelobe_name,
)
from .synthesis import PERIODIC_NAMES

_NUMBER_AND_UNIT = re.compile(r"\s*([-+−]?[0-9.,]+(?:[eE][-+]?[0-9]+)?)\s*(\D*?)\s*")
_MOST_TICKS = 12
# Each plot's name, axis and curves.
_PLOTS = {
    "sidelobes": (
        "Sidelobe level (dB)",
        {
            "sidelobe_level_db": "Worst examined",
            "least_scan_sidelobe_level_db": "Least scan",
            "widest_scan_sidelobe_level_db": "Widest scan",
            "verified_sidelobe_level_db": "Full wave",
            **{f"periodic_{kind}_sidelobe_level_db": name for kind, name in PERIODIC_NAMES.items()},
        },
    ),
    "beamwidth": ("Beamwidth (°)", {"beamwidth_deg": ""}),
    "gain": ("Gain (dBi)", {"gain_dbi": ""}),
    "axial-ratio": ("Axial ratio (dB)", {"axial_ratio_db": ""}),
    "impedance": ("Impedance (Ω)", {"resistance_ohm": "Resistance", "reactance_ohm": "Reactance"}),
    "reflection": ("Reflection (dB)", {"reflection_db": "Element", "active_reflection_db": "Worst active"}),
    "band": ("Usable band (Hz)", {"band_start_hz": "From", "band_stop_hz": "To"}),
    "yield": ("Yield", {"yield": ""}),
}


def build(results: StoredRun) -> list[Block]:
    sweep = results.summary.get("sweep")
    if sweep is None:
        return []
    keys, points = sweep["keys"], sweep["points"]
    blocks: list[Block] = [Text("A figure of one beam is that at the highest pattern frequency.")]
    blocks += [Text(f"Point {n}: {row['error']}", warning=True) for n, row in enumerate(points, 1) if "error" in row]
    header, columns = list(keys), list[str]()
    for name, (axis, labels) in _PLOTS.items():
        if name == "axial-ratio" and all((row.get("axial_ratio_db") or 0) >= LINEAR_FROM_DB for row in points):
            continue
        axis = axis.replace("Sidelobe level", sidelobe_name(results))
        known = {key: label for key, label in labels.items() if any(row.get(key) is not None for row in points)}
        header += [f"{axis}: {label}" if label else axis for label in known.values()]
        columns += known
        if known and len(points) > 1:
            blocks.append(Chart(f"sweep-{name}", f"{axis} at each point.", _plot(keys[0], points, axis, known)))
    rows = [[*map(written_text, row["values"]), *(_cell(row, key) for key in columns)] for row in points]
    return [*blocks, Table("Every point (sweep.csv has the same)", header, rows)]


def _cell(row: Row, key: str) -> str:
    return hertz(row[key]) if key.endswith("_hz") and row.get(key) else number(row.get(key))


def _plot(key: str, points: list[Row], axis: str, labels: dict[str, str]) -> Plot:
    values = [row["values"][0] for row in points]
    places, unit = _places(values) or (None, "")
    order = np.arange(len(points)) if places is None else np.argsort(places, kind="stable")
    x = order if places is None else np.array(places)[order]
    curves = [
        Curve(label, x, np.array([points[i].get(name) for i in order], dtype=np.float64), True, places is not None)
        for name, label in labels.items()
    ]
    shown = order[:: -(-len(order) // _MOST_TICKS)].tolist() if places is None else []
    names = {index: one_line(written_text(values[index]))[-20:] for index in shown}
    across = Axis(one_line(f"{key} ({unit})" if unit else key), names=names)
    return line_plot(axis.rpartition(" (")[0] or axis, across, axis, curves)


def _places(values: list[object]) -> tuple[list[float], str] | None:
    """Return numbers to plot against and their unit, if all are written alike. Of lists, the last entry that varies."""
    lists = [value for value in values if isinstance(value, list)]
    if len(lists) == len(values) and len({len(value) for value in lists}) == 1:
        varying = [list(entries) for entries in zip(*lists, strict=True) if len(set(map(str, entries))) > 1]
        return _places(varying[-1]) if varying else None
    matches = [match for value in values if (match := _NUMBER_AND_UNIT.fullmatch(str(value)))]
    if len(matches) < len(values) or len({match[2] for match in matches}) > 1:
        return None
    try:
        return [parse_number(match[1]) for match in matches], matches[0][2][:20]
    except InputError:
        return None
