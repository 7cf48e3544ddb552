"""The trust checks: every failure, the closest call of each kind, and all of them on request."""

import math

from arraysmith.pipeline.report.blocks import Block, Section, Table, Text
from arraysmith.pipeline.results.folder import Results
from arraysmith.solver.trust import Check


def _build(results: Results) -> list[Block]:
    checks = results.checks
    if not checks:
        return [Text("Nothing was solved or imported, so there is nothing to check: the element is a formula.")]
    kinds: dict[str, list[tuple[str, Check]]] = {}
    for subject, check in checks:
        kinds.setdefault(check.name, []).append((subject, check))
    worst = sorted(
        (min(kind, key=lambda item: _margin(item[1])) for kind in kinds.values()), key=lambda item: item[1].passed
    )
    header = ["Check", "Result", "Value", "Limit", "Where", "Meaning"]
    blocks: list[Block] = [
        Table("The worst case of each check", header, [[*_row(*item), item[1].detail] for item in worst])
    ]
    if len(checks) > len(worst):
        blocks.append(Table(f"All {len(checks)} checks", header[:-1], [_row(*item) for item in checks], folded=True))
    return blocks


def _margin(check: Check) -> tuple[bool, float]:
    distance = abs(check.value - check.limit)
    return check.passed, (distance if check.passed else -distance) if math.isfinite(distance) else math.inf


def _row(subject: str, check: Check) -> list[str | bool]:
    values = [
        f"{value:.3g}\u00a0{check.unit}".strip().replace("-", "−") if math.isfinite(value) else "–"
        for value in (check.value, check.limit)
    ]
    return [check.name.replace("_", " ").capitalize(), check.passed, *values, subject]


SECTION = Section(10, "Trust checks", _build)
