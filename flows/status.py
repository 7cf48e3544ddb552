"""How a run tells a terminal or a Prefect server where it stands, and how it ended."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..solver.trust import Check

if TYPE_CHECKING:
    from ..pipeline.results.folder import StoredRun


@dataclass(frozen=True)
class Status:
    """Step `number` of `count`, from 1. `done` and `seconds_left` concern that step, and are None until known."""

    title: str
    number: int
    count: int
    detail: str = ""
    done: float | None = None
    seconds_left: float | None = None


Watch = Callable[[Status], None]
"""May be called from any thread."""


def summary_lines(results: "StoredRun") -> list[str]:
    count = len(results.checks)
    trust = [f"Trust checks: all {count} passed."] if count and results.summary["trusted"] else []
    return [*results.headlines, *trust, *cautions(results)]


def cautions(results: "StoredRun") -> list[str]:
    """Return a line for the worst of each kind of trust check that failed, and for each limit that was missed."""
    failed: dict[str, list[tuple[str, Check]]] = {}
    for subject, check in results.checks:
        if not check.passed:
            failed.setdefault(check.name, []).append((subject, check))
    lines = []
    for kind in failed.values():
        (subject, check), *others = sorted(kind, key=lambda one: -abs(one[1].value - one[1].limit))
        where = f"{subject} and {len(others)} more" if others else subject
        figures = f"{check.value:.3g} against a limit of {check.limit:.3g} {check.unit}".rstrip()
        lines.append(f"NOT TRUSTED: {check.name} of {where}: {figures}. {check.detail}")
    return [*lines, *(f"MISSED: {sentence}" for sentence in results.missed)]
