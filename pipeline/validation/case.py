"""A validation case, and the figures that it compares."""

import math
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ...solver.solution import SolveAll
from .runner import Runner


@dataclass(frozen=True)
class Figure:
    """Ours beside a `reference` from `source`, such as "FEKO", "NEC-2" or "theory".

    `rule` says how `limit` is met: by the `absolute` or `relative` difference, or by ours less the reference being
    `at_most` or `at_least` the limit. A figure with no limit is shown, but not judged. `ours` is None where a
    run found no value, which meets no limit. `cause` is why the limit is missed, if that is known.
    """

    quantity: str
    source: str
    reference: complex
    ours: complex | None
    unit: str
    limit: float | None
    rule: Literal["absolute", "relative", "at_most", "at_least"] = "absolute"
    cause: str = ""

    @property
    def difference(self) -> float:
        difference = math.nan if self.ours is None else self.ours - self.reference
        return abs(difference / self.reference) if self.rule == "relative" else difference.real

    @property
    def met(self) -> bool | None:
        if self.limit is None:
            return None
        if self.rule == "at_least":
            return bool(self.difference >= self.limit)
        return bool((self.difference if self.rule == "at_most" else abs(self.difference)) <= self.limit)


@dataclass(frozen=True)
class Findings:
    """A case's figures, the solvers that gave them, and the trust checks that failed on the way."""

    name: str
    figures: tuple[Figure, ...]
    solvers: tuple[str, ...]
    failed_checks: tuple[str, ...]

    @property
    def missed(self) -> list[Figure]:
        return [figure for figure in self.figures if figure.met is False]


@dataclass(frozen=True)
class Case:
    """A `long` case takes over a minute, and runs only when asked for. It answers to the name that it `replaces`."""

    name: str
    figures: Callable[[Runner], Iterable[Figure]]
    long: bool = False
    replaces: str = ""

    def run(self, solve_all: SolveAll) -> Findings:
        with tempfile.TemporaryDirectory(prefix="arraysmith-") as folder:
            runner = Runner(Path(folder), solve_all)
            figures = tuple(self.figures(runner))
        return Findings(self.name, figures, tuple(sorted(runner.solvers)), tuple(sorted(runner.failed_checks)))
