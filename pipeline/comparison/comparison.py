"""Compares two runs, two pattern files, or one of each."""

import contextlib
import math
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ...geometries.errors import InputError
from ..arrays.patterns.imported import import_checks
from ..arrays.patterns.polarisation import name_of
from ..formats.far_fields.files import read_pattern_file
from ..results.folder import read_results
from .differences import CutPair, Figures, compare_subjects
from .subjects import Subject, run_subjects

FIGURES = tuple(field.name for field in fields(Figures))


@dataclass(frozen=True)
class Comparison:
    """Every difference is the second side less the first."""

    sides: tuple[Path, Path]
    pairs: list[CutPair]
    notes: list[str]
    inputs: tuple[Path, ...] = ()

    def largest(self, figure: str) -> float:
        """Return the difference of greatest size, with its sign, or NaN if no cut has that figure."""
        differences = [pair.difference(figure) for pair in self.pairs]
        return max(filter(math.isfinite, differences), key=abs, default=math.nan)

    def summary(self) -> dict[str, Any]:
        return {
            "format": 1,
            "a": str(self.sides[0]),
            "b": str(self.sides[1]),
            "largest_difference": _plain({figure: self.largest(figure) for figure in FIGURES}),
            "cuts": [
                {
                    "a_pattern": pair.names[0],
                    "b_pattern": pair.names[1],
                    **_plain({"frequency_hz": pair.frequency, f"{pair.fixed}_deg": math.degrees(pair.fixed_angle)}),
                    "quantity": pair.quantity,
                    "co_polar": name_of(pair.co_polar),
                    "a": _plain(asdict(pair.figures[0])),
                    "b": _plain(asdict(pair.figures[1])),
                    "difference": _plain({figure: pair.difference(figure) for figure in FIGURES}),
                    **_plain({"rms_difference_db": pair.rms_difference_db}),
                }
                for pair in self.pairs
            ],
            "notes": self.notes,
        }


def compare(
    a: Path, b: Path, *, request: str | None = None, source: str | None = None, scan: float | None = None
) -> Comparison:
    """`request` chooses within a file of several patterns, and `source` and `scan` within a run."""
    notes: list[str] = []
    inputs = [a, b]
    first, second = (_subjects(path, request, source, scan, notes, inputs) for path in (a, b))
    pairs = []
    for one, other in _matched(first, second, notes):
        found, remarks = compare_subjects(one, other)
        pairs += found
        notes += remarks
    return Comparison((a, b), pairs, list(dict.fromkeys(notes)), tuple(inputs))


def _subjects(
    path: Path, request: str | None, source: str | None, scan: float | None, notes: list[str], inputs: list[Path]
) -> list[Subject]:
    if path.is_dir() or path.name in ("results.nc", "summary.json", "cuts.csv", "report.html"):
        results = read_results(path if path.is_dir() else path.parent)
        notes += results.warnings
        inputs += results.source_files
        return run_subjects(results.cuts, str(path), source, scan)
    file = read_pattern_file(path)
    chosen = [file.request(request)] if not file.requests or (request and len(file.requests) > 1) else file.requests
    doubts = [check for one in chosen for check in import_checks(one.pattern) if not check.passed]
    notes += [f"{path.name}: {note}" for note in file.notes]
    notes += [f"{path.name} ({c.name} {c.value:.3g}): {c.detail}" for c in doubts if c.name != "gain_reference"]
    return [Subject(one.name, (one.pattern,)) for one in chosen]


def _matched(first: list[Subject], second: list[Subject], notes: list[str]) -> list[tuple[Subject, Subject]]:
    """Pair the same beams of two runs, or requests of the same name. Failing that, pair those most alike."""
    every = [(a, b) for a in first for b in second]
    same = [(a, b) for a, b in every if (a.beam == b.beam if a.beam or b.beam else a.name == b.name)]
    if same or len(every) == 1:
        if len(same) < max(len(first), len(second)) > 1:
            notes.append("Patterns that only one side has were left out.")
        return same or every
    if len(every) > 400:
        raise InputError("the two sides have many patterns and none of the same name: choose one with --request")
    a, b = min(every, key=lambda pair: _unlikeness(*pair))
    notes.append(
        f"Of several patterns, '{a.name}' and '{b.name}' are most alike. --source, --scan and --request choose."
    )
    return [(a, b)]


def _unlikeness(a: Subject, b: Subject) -> float:
    with contextlib.suppress(InputError):
        return float(np.mean([pair.rms_difference_db for pair in compare_subjects(a, b)[0]]))
    return math.inf


def _plain(values: dict[str, float]) -> dict[str, float | None]:
    return {key: round(value, 6) + 0.0 if math.isfinite(value) else None for key, value in values.items()}
