"""The `[tune]` table."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ....geometries.errors import InputError
from ....geometries.ndarrays import FloatArray
from ....geometries.quantities import Dimension, Frequency, Level
from ....geometries.units import format_quantity, parse_number, parse_quantity, quoted
from .table import ByName, Table

if TYPE_CHECKING:
    from .study import Study

_MOST_KEYS = 8
# Past the first two, the solver's own error is the larger.
_DEFAULT_GOALS = {"reflection": -30.0, "axial_ratio": 0.3, "lost_power": -10.0}
_SAME_FREQUENCY = 1e-9
_MOST_MARGIN = 0.25


@dataclass(frozen=True)
class Range:
    """The values, in SI units, that one key of `[element]` may take. A plain number has no `dimension`."""

    key: str
    low: float
    high: float
    dimension: Dimension | None

    @classmethod
    def read(cls, key: str, ends: tuple[float | str, float | str], wavelength: float) -> "Range":
        for dimension in (None, *Dimension):
            with suppress(InputError):
                low, high = sorted(
                    parse_quantity(end, dimension, wavelength) if dimension else parse_number(str(end)) for end in ends
                )
                if low < high:
                    return cls(key, low, high, dimension)
        raise InputError(f'tune.vary: {quoted(key)} needs two different values of one kind, as in ["11 mm", "14 mm"]')

    def written(self, fraction: float) -> str | float:
        """Return a value as a study would have it, so that what is printed is exactly what was solved."""
        value = self.low + fraction * (self.high - self.low)
        return format_quantity(value, self.dimension) if self.dimension else float(f"{value:.6g}")

    def rounded(self, fraction: float, digits: int) -> float:
        """Return the nearest fraction whose value has so many significant digits, or is an end of the range."""
        value = float(f"{self.low + fraction * (self.high - self.low):.{digits}g}")
        return float(np.clip((value - self.low) / (self.high - self.low), 0, 1))

    def start(self, element: Any) -> float:
        """Return how far along the range the element's own value lies, or else the middle."""
        with suppress(LookupError, TypeError, ValueError):
            for name in self.key.split("."):
                element = element[int(name) - 1] if name.isdecimal() else dict(element)[name]
            return float(np.clip((element - self.low) / (self.high - self.low), 0, 1))
        return 0.5


def _keys(element: Any, key: str) -> list[str]:
    """A key in a list of tables, as `loads.inductance`, stands for that of each table that has it and not as 0."""
    name, _, inner = key.partition(".")
    tables = dict(element).get(name)
    if not (isinstance(tables, tuple) and inner.isidentifier()):
        return [key]
    keys = [f"{name}.{number}.{inner}" for number, table in enumerate(tables, 1) if getattr(table, inner, None)]
    if not keys:
        raise InputError(f"tune.vary: {quoted(key)} is 0 or absent in all of element.{name}; give it a first value")
    return keys


class Tune(Table):
    """Adjusts the keys of `[element]` that `vary` names, for the worst level over the frequencies in `over`."""

    minimize: Literal["reflection", "axial_ratio", "lost_power"]
    """A lone element's worst `reflection` or boresight `axial_ratio` in mode 1; an infinite array's `lost_power`."""
    vary: Annotated[tuple[tuple[str, tuple[float | str, float | str]], ...], ByName()] = Field(
        min_length=1, max_length=_MOST_KEYS
    )
    """Up to 8 keys of `[element]` with ranges, as in `{ length = ["11 mm", "14 mm"] }`. Inner keys have dots."""
    over: tuple[Frequency, Frequency] | None = None
    """Two frequencies, between which the worst level counts. By default the band; `lost_power` may go 25% beyond."""
    goal: Level | None = None
    """The search stops at this level. By default −30 dB, 0.3 dB and −10 dB, in the order of `minimize`."""
    max_trials: int = Field(default=20, ge=4, le=200)
    """The most elements to solve, or for `lost_power` the most starting points."""

    @property
    def goal_db(self) -> float:
        return _DEFAULT_GOALS[self.minimize] if self.goal is None else self.goal

    def ranges(self, study: "Study") -> list[Range]:
        return [
            Range.read(own, ends, study.band.wavelength) for key, ends in self.vary for own in _keys(study.element, key)
        ]

    def frequencies(self, study: "Study") -> FloatArray:
        """Return the frequencies that are judged: both ends of `over`, and those between that a solve keeps."""
        band = study.band
        low, high = sorted(self.over or (band.start, band.stop))
        kept = band.pattern_frequencies if self.minimize == "axial_ratio" else band.frequencies
        return np.unique([low, *kept[(kept > low) & (kept < high)], high])

    def check(self, study: "Study") -> None:
        band, judged = study.band, self.frequencies(study)
        if study.solved_element is None:
            raise InputError(f'tune: an element of kind "{study.element.kind}" has no shape to tune; remove [tune]')
        if study.infinite is not None and self.minimize != "lost_power":
            raise InputError(
                'tune: the element alone says little of an infinite array; use minimize = "lost_power", or [sweep]'
            )
        if study.infinite is None and self.minimize == "lost_power":
            raise InputError('tune.minimize: "lost_power" needs array.kind = "infinite"')
        if study.sweep is not None and any(key.partition(".")[0] == "tune" for key in study.sweep.key):
            raise InputError("sweep.key: a sweep starts from the tuned element, so it cannot change [tune]")
        # An infinite array's search has a solve of its own, so it can keep a margin beyond the band.
        reach = 1 + _MOST_MARGIN if study.infinite else 1
        if judged[0] < band.start / reach or judged[-1] > band.stop * reach:
            margin = f", or within {_MOST_MARGIN:.0%} of them" * bool(study.infinite)
            raise InputError(f"tune.over: must lie from band.start to band.stop{margin}; narrow it, or widen the band")
        apart = np.abs(judged[:, None] / band.pattern_frequencies - 1).min(axis=1)
        if self.minimize == "axial_ratio" and apart.max() > _SAME_FREQUENCY:
            raise InputError("tune.over: axial ratio is known only where patterns are; add both to band.patterns_at")
        if (self.goal_db < 0) != (self.minimize != "axial_ratio") or not self.goal_db:
            raise InputError(
                'tune.goal: a reflection or loss is negative, as "-20 dB", and an axial ratio positive, as "1 dB"'
            )
        if self.max_trials < (least := 2 * len(self.ranges(study)) + 4) and study.infinite is None:
            raise InputError(f"tune.max_trials: so many keys need at least {least}; raise it, or vary fewer")
