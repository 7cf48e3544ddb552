"""The trust checks: the failures in sight, and the rest folded into one line."""

import math

from ....solver.trust import Check
from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Table,
    Text,
)

_SHOWN_UNITS = {"m": (1e-3, "mm"), "wavelengths": (1.0, "λ")}


def build(results: StoredRun) -> list[Block]:
    checks = results.checks
    if not checks:
        return [Text("Nothing was solved or imported, so there is nothing to check: the element is a formula.")]
    kinds: dict[str, list[tuple[str, Check]]] = {}
    for subject, check in checks:
        kinds.setdefault(check.name, []).append((subject, check))
    header, passed = ["Check", "Result", "Value", "Limit", "Where"], [item for item in checks if item[1].passed]
    worst = [min(kind, key=lambda item: _margin(item[1])) for kind in kinds.values()]
    failed = [[*_row(*item), item[1].detail] for item in worst if not item[1].passed]
    blocks: list[Block] = [Table("The worst case of each failed check", [*header, "Meaning"], failed)] * bool(failed)
    rows = [[*_row(*item), item[1].detail * (item in worst)] for item in sorted(checks, key=lambda one: one[1].passed)]
    count = f"All {len(checks)}" if len(passed) == len(checks) else f"{len(passed)} of {len(checks)}"
    return [*blocks, Table(f"{count} checks passed", [*header, "Meaning"], rows, folded=True)]


def _margin(check: Check) -> tuple[bool, float]:
    distance = abs(check.value - check.limit)
    return check.passed, (distance if check.passed else -distance) if math.isfinite(distance) else math.inf


def _row(subject: str, check: Check) -> list[str | bool]:
    side = "" if check.value == check.limit else "≥\u00a0" if (check.value > check.limit) == check.passed else "≤\u00a0"
    value, limit = (_quantity(number, check.unit) for number in (check.value, check.limit))
    known = math.isfinite(check.value - check.limit)
    return [check.name.replace("_", " ").capitalize(), check.passed, value, side * known + limit, subject]


def _quantity(value: float, unit: str) -> str:
    if not math.isfinite(value):
        return "–"
    size, unit = _SHOWN_UNITS.get(unit, (1.0, unit))
    return f"{round(value / size, 12):.3g}\u00a0{unit}".strip().replace("-", "−")
