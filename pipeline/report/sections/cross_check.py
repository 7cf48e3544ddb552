"""openEMS beside a second solver."""

from ....solver.registry import BACKENDS
from ...results.folder import StoredRun
from ..content.blocks import Block, Table
from ..content.wording import (
    hertz,
    impedance_text,
    number,
)
from .beams import Row, beam_name, mode_choice, row_beam, sidelobe_name


def build(results: StoredRun) -> list[Block]:
    if not (parts := results.summary.get("cross_check")):
        return []
    name = str(results.study.solver.cross_check)
    title = BACKENDS[name].title

    def element(row: Row) -> dict[str, str]:
        own, other = (
            impedance_text(row[f"{who}resistance_ohm"], row[f"{who}reactance_ohm"]) for who in ("", f"{name}_")
        )
        return {
            "openEMS (Ω)": own,
            f"{title[0].upper()}{title[1:]} (Ω)": other,
            "Gain (dB rms)": number(row["gain_rms_db"]),
        }

    def coupling(row: Row) -> dict[str, str]:
        return {"Largest |ΔS| between ports": number(row["coupling_error"], 4)}

    def array(row: Row) -> dict[str, str]:
        return {
            "Scan": beam_name(row_beam(row)),
            f"{sidelobe_name(results)}, {title} (dB)": number(row[f"{name}_sidelobe_level_db"]),
            "Δ sidelobes": number(row["sidelobe_level_db"], signed=True),
            "Δ gain": number(row["gain_db"], signed=True),
        }

    tables = {
        "element": (f"The element: openEMS beside {title}", element),
        "coupling": (f"The S-matrix: openEMS against {title}", coupling),
        "array": (f"The array: openEMS less {title}", array),
    }
    blocks: list[Block] = []
    for key, (caption, cells) in tables.items():
        rows = [
            (mode_choice(row["mode"]) if "mode" in row and len(results.modes) > 1 else {})
            | {"Frequency": hertz(row["frequency_hz"]), **cells(row)}
            | {"Impedance error": number(100 * row["impedance_error"], 1, "%")}
            | ({"|ΔΓ|": number(row["reflection_error"], 3)} if "reflection_error" in row else {})
            for row in parts.get(key, ())
        ]
        if rows:
            blocks.append(Table(caption, list(rows[0]), [list(row.values()) for row in rows]))
    return blocks
