"""The error bars that solving on other meshes gave."""

from ...results.folder import StoredRun
from ..content.blocks import Block, Table, Text
from ..content.wording import (
    hertz,
    number,
)
from .beams import Row, is_circular

_CAPTIONS = {"element": "The element", "verification": "The array in full wave"}
# key: (heading, decimals)
_COLUMNS = {
    "sidelobe_level_db": ("Sidelobes (dB)", 2),
    "beamwidth_deg": ("Beamwidth (°)", 2),
    "beamwidth_phi0_deg": ("Beamwidth (°)", 1),
    "peak_theta_deg": ("Pointing (°)", 2),
    "gain_dbi": ("Gain (dBi)", 2),
    "axial_ratio_db": ("Axial ratio (dB)", 2),
    "boresight_axial_ratio_db": ("Axial ratio (dB)", 2),
    "resistance_ohm": ("R (Ω)", 1),
    "reactance_ohm": ("X (Ω)", 1),
}


def build(results: StoredRun) -> list[Block]:
    rows = results.summary.get("convergence", [])
    if not rows:
        return []
    meshes = " and ".join(rows[0]["other_meshes"])
    note = Text(f"Solved again at {meshes} accuracy. Each bar estimates the distance to an infinitely fine mesh.")
    rows = rows if is_circular(results) else [row for row in rows if "axial_ratio" not in row["figure"]]
    parts = {part: [row for row in rows if row["part"] == part] for part in _CAPTIONS}
    return [note, *(_table(_CAPTIONS[part], own) for part, own in parts.items() if own)]


def _table(caption: str, rows: list[Row]) -> Table:
    lines: dict[tuple[str, ...], list[str]] = {}
    for row in rows:
        where = (
            str(row["mode"]),
            number(row["scan_theta_deg"], 1, "°"),
            number(row["scan_phi_deg"], 0, "°"),
            hertz(row["frequency_hz"]),
        )
        digits = _COLUMNS[row["figure"]][1]
        lines.setdefault(where, []).append(f"{number(row['value'], digits)} ± {number(row['error_bar'], digits)}")
    headings = [_COLUMNS[key][0] for key in dict.fromkeys(row["figure"] for row in rows)]
    return Table(
        caption,
        ["Mode", "Scan θ", "Scan φ", "Frequency", *headings],
        [[*where, *cells] for where, cells in lines.items()],
    )
