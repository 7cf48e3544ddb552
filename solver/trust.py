"""A trust check: one measured figure, and whether a result that has it can be relied on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """`name` is a stable snake_case key. `detail` is a sentence for the user, with the remedy if the check failed."""

    name: str
    passed: bool
    value: float
    limit: float
    unit: str
    detail: str
