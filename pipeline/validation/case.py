"""A validation case, and the figures that it compares."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from arraysmith.geometries.errors import InputError
from arraysmith.pipeline import validation
from arraysmith.pipeline.stages.framework import Run, Workers
from arraysmith.pipeline.stages.sequence import run_stages
from arraysmith.pipeline.study.loader import load_study


@dataclass(frozen=True)
class Figure:
    """Ours beside a `reference` from `source`, such as "FEKO", "NEC-2" or "theory".

    `rule` says how `limit` is met: by the `absolute` or `relative` difference, or by ours less the reference being
    `at_most` or `at_least` the limit. A figure with no limit is shown, but not judged.
    """

    quantity: str
    source: str
    reference: complex
    ours: complex
    unit: str
    limit: float | None
    rule: Literal["absolute", "relative", "at_most", "at_least"] = "absolute"

    @property
    def difference(self) -> float:
        difference = self.ours - self.reference
        return abs(difference / self.reference) if self.rule == "relative" else difference.real

    @property
    def met(self) -> bool | None:
        if self.limit is None:
            return None
        if self.rule == "at_least":
            return bool(self.difference >= self.limit)
        return bool((self.difference if self.rule == "at_most" else abs(self.difference)) <= self.limit)


@dataclass(frozen=True)
class Case:
    """A `long` case takes over a minute, and runs only when it is asked for."""

    name: str
    figures: Callable[[Workers], Iterable[Figure]]
    long: bool = False


def chosen_cases(names: Sequence[str], *, long: bool) -> list[Case]:
    """Return the cases that are named, or else all the short ones, with the long ones if `long`."""
    modules = [module.name for module in pkgutil.iter_modules(validation.__path__)]
    cases: dict[str, Case] = {
        case.name: case
        for module in modules
        for case in getattr(importlib.import_module(f"{validation.__name__}.{module}"), "CASES", ())
    }
    if unknown := [name for name in names if name not in cases]:
        raise InputError(f"there is no validation case {unknown[0]!r}; choose from {', '.join(cases)}")
    return [cases[name] for name in names] or [case for case in cases.values() if long or not case.long]


def run_example(name: str, workers: Workers, settings: Mapping[str, Any] | None = None) -> Run:
    """Run a bundled study, with values replaced by "table.key" and written as in a study."""
    return run_stages(load_study(name, settings or {}), workers)
