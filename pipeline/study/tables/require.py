"""The `[require]` table."""

from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from ....geometries.errors import InputError
from ....geometries.quantities import Level
from .table import Table

if TYPE_CHECKING:
    from .study import Study


class Require(Table):
    """Each limit holds over the whole band and scan range. Axial ratio and gain are taken towards the scan."""

    max_sidelobe_level: Level | None = Field(default=None, lt=0)
    """Such as "-15 dB"."""
    max_active_reflection: Level | None = Field(default=None, lt=0)
    """At any fed port. An array needs `[coupling]` or `[verify]` for it."""
    max_axial_ratio: Level | None = Field(default=None, gt=0)
    """In the direction to which the beam is steered."""
    min_realized_gain: Level | None = Field(default=None, ge=-100, le=100)
    """Such as "15 dBi", in that direction. For a difference beam, at its peak."""
    min_radiated_power: Level | None = Field(default=None, ge=-100, lt=0)
    """Of an infinite array in every mode, against the incident power. "-3 dB" asks for half."""
    trusted: bool | None = None
    """With `true`, a failed trust check counts as a missed limit."""

    @property
    def limits(self) -> dict[str, float]:
        """The levels that are set, by key."""
        return {name: limit for name, limit in self if limit is not None and name != "trusted"}

    @model_validator(mode="after")
    def _sets_a_limit(self) -> Self:
        if not self.limits and self.trusted is None:
            raise ValueError(
                'sets no limit: add max_sidelobe_level = "-15 dB", max_active_reflection, max_axial_ratio, '
                "min_realized_gain or trusted"
            )
        return self

    def check(self, study: "Study") -> None:
        if self.max_sidelobe_level is not None and study.array is None:
            raise InputError("require.max_sidelobe_level: applies to an array; add [array] or remove it")
        if self.min_radiated_power is not None and study.infinite is None:
            raise InputError("require.min_radiated_power: applies to an infinite array; use min_realized_gain")
        if self.max_axial_ratio is not None and not _is_polarised(study):
            raise InputError(
                f'require.max_axial_ratio: an element of kind "{study.element.kind}" has no polarisation to judge'
            )
        if self.max_active_reflection is not None and not _has_ports(study):
            raise InputError(
                "require.max_active_reflection: nothing in this study finds the reflection; add [coupling] or [verify]"
            )


def _is_polarised(study: "Study") -> bool:
    if study.coupling is not None and study.coupling.patterns is not None:
        return True
    # A cos^q element is ideally circular, which says something only once it has errors.
    return study.tolerances is not None if study.element.kind == "cosq" else study.element.kind != "isotropic"


def _has_ports(study: "Study") -> bool:
    if study.array is None or study.infinite:
        return study.solved_element is not None
    modelled = study.optimize is not None and study.optimize.pattern == "embedded"
    return study.coupling is not None or study.verify is not None or modelled
