"""How a run tells a terminal or a Prefect server where it stands."""

from collections.abc import Callable
from dataclasses import dataclass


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
