"""A solution as one file, for the cache."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..geometries.ndarrays import ComplexArray
from .currents import Currents
from .dissipation import CAUSES
from .farfield import CurrentSheet, Radiator
from .layers import Layers
from .scan_response import ScanResponse
from .solution import Solution
from .trust import Check

_ARRAYS = ("frequencies", "impedances", "incident", "reflected", "radiated_power")
_LOSSES = ("load_power", "dielectric_power", "metal_power")
_FACTS = ("solver_version", "cells", "steps", "seconds", "stepping_seconds", "peak_memory")
_SHEET_ARRAYS = ("first", "second", "moments")
_CURRENT_ARRAYS = tuple(field.name for field in dataclasses.fields(Currents))
_SCAN_ARRAYS = tuple(field.name for field in dataclasses.fields(ScanResponse))


def write_solution(solution: Solution, path: Path) -> None:
    radiator = solution.radiator
    header = {
        "facts": {name: getattr(solution, name) for name in _FACTS},
        "checks": [dataclasses.asdict(check) for check in solution.checks],
        "planes": [(sheet.axis, sheet.position) for sheet in radiator.sheets],
        "infinite_ground": radiator.infinite_ground,
        "board": radiator.board and dataclasses.asdict(radiator.board),
        "scans": len(solution.scans),
    }
    arrays = {name: getattr(solution, name) for name in _ARRAYS + _LOSSES}
    arrays |= {f"{cause}_field": field.astype(np.complex64) for cause, field in solution.loss_fields.items()}
    for index, sheet in enumerate(radiator.sheets):
        arrays |= {f"{name}{index}": getattr(sheet, name) for name in _SHEET_ARRAYS}
    for index, scan in enumerate(solution.scans):
        arrays |= {f"scan{index}_{name}": getattr(scan, name) for name in _SCAN_ARRAYS}
    if solution.currents is not None:
        arrays |= {f"currents_{name}": getattr(solution.currents, name) for name in _CURRENT_ARRAYS}
    with path.open("wb") as file:
        np.savez(file, header=json.dumps(header), pattern_frequencies=radiator.frequencies, **arrays)


def _scan_array(stored: Mapping[str, ComplexArray], index: int, name: str) -> Any:
    """An entry from before the metal had loss has none."""
    key = f"scan{index}_{name}"
    return 0 * stored[f"scan{index}_s"] if name == "in_metal" and key not in stored else stored[key]


def read_solution(path: Path) -> Solution:
    with path.open("rb") as file, np.load(file) as stored:
        header = json.loads(str(stored["header"]))
        sheets = tuple(
            CurrentSheet(axis, position, *(stored[f"{name}{index}"] for name in _SHEET_ARRAYS))
            for index, (axis, position) in enumerate(header["planes"])
        )
        board = Layers(**header["board"]) if header.get("board") else None
        scans = tuple(
            ScanResponse(*(_scan_array(stored, index, name) for name in _SCAN_ARRAYS))
            for index in range(header.get("scans", 0))
        )
        currents = [stored[f"currents_{name}"] for name in _CURRENT_ARRAYS if f"currents_{name}" in stored]
        return Solution(
            radiator=Radiator(stored["pattern_frequencies"], sheets, header["infinite_ground"], board),
            scans=scans,
            currents=Currents(*currents) if currents else None,
            loss_fields={
                one: stored[f"{one}_field"].astype(np.complex128) for one in CAUSES if f"{one}_field" in stored
            },
            checks=tuple(Check(**check) for check in header["checks"]),
            **{name: stored[name] for name in _ARRAYS},
            **{name: stored[name] for name in _LOSSES if name in stored},
            **header["facts"],
        )
