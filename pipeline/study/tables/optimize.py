"""The `[optimize]` table."""

import math
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from arraysmith.geometries.errors import InputError
from arraysmith.geometries.quantities import Angle, Length, Level
from arraysmith.pipeline.study.table import Table
from arraysmith.pipeline.study.tables.array import LinearArray, length_text

if TYPE_CHECKING:
    from arraysmith.pipeline.study.model import Study

_MOST_IN_LINE = 2000
_LONGEST_LINE = 5000


class Optimize(Table):
    """What to vary, on which pattern, by which method. docs/synthesis.md describes each key."""

    method: Literal["auto", "pso", "ga"] = "auto"
    pattern: Literal["simulated", "cosq", "embedded", "isotropic"] = "simulated"
    vary: tuple[Literal["positions", "rotation", "each_rotation", "amplitudes"], ...] = Field(
        default=("positions",), min_length=1
    )
    max_beamwidth: Angle | None = Field(default=None, gt=0, le=math.radians(120))
    symmetric: bool = False
    position_grid: Length | None = Field(default=None, gt=0)
    min_amplitude: float | None = Field(default=None, gt=0, lt=1)
    evaluations: int | None = Field(default=None, ge=1, le=10**9)
    population: int | None = Field(default=None, ge=2, le=2000)
    refine_rounds: int = Field(default=0, ge=0, le=20)
    max_active_reflection: Level | None = Field(default=None, ge=-60, lt=0)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if {"rotation", "each_rotation"} <= set(self.vary):
            raise ValueError("vary takes rotation (one angle for all) or each_rotation, not both")
        if self.min_amplitude is not None and "amplitudes" not in self.vary:
            raise ValueError('min_amplitude needs "amplitudes" in vary')
        if self.position_grid is not None and "positions" not in self.vary:
            raise ValueError('position_grid needs "positions" in vary')
        if self.population is not None and self.method == "auto":
            raise ValueError('population needs method = "pso" or "ga"')
        if self.max_active_reflection is not None and self.pattern != "embedded":
            raise ValueError('max_active_reflection needs pattern = "embedded"')
        return self

    @property
    def turn(self) -> Literal["none", "all", "each"]:
        return "each" if "each_rotation" in self.vary else "all" if "rotation" in self.vary else "none"

    def check(self, study: "Study") -> None:
        if study.array is None:
            raise InputError("optimize: there is no array to optimise; add [array] or remove [optimize]")
        if self.pattern == "embedded" and study.solved_element is None:
            raise InputError(f'optimize.pattern: an element of kind "{study.element.kind}" has no embedded pattern')
        if self.refine_rounds and study.verify is None:
            raise InputError("optimize.refine_rounds: refines against the full-wave solve; add [verify]")
        if self.turn != "none" and (
            self.pattern in ("cosq", "isotropic") or study.element.kind in ("cosq", "isotropic")
        ):
            raise InputError("optimize.vary: this pattern is the same however it is turned; remove the rotation")
        if not isinstance(study.array, LinearArray):
            raise InputError(
                f'optimize: an array of kind "{study.array.kind}" is fixed; use "linear", "rings" or "planar", '
                "or remove [optimize]"
            )
        self._check_line(study, study.array)

    def _check_line(self, study: "Study", array: LinearArray) -> None:
        x = array.layout(study).positions[:, 0]
        aperture = float(x[-1] - x[0])
        if not 2 <= len(x) <= _MOST_IN_LINE:
            raise InputError(f"array.count: the optimiser takes 2 to {_MOST_IN_LINE:,} elements in a line")
        if aperture > _LONGEST_LINE * study.band.wavelength:
            raise InputError(f"array.{array.spacing_key}: the optimiser takes up to {_LONGEST_LINE:,} wavelengths")
        if self.max_beamwidth is not None and math.sin(self.max_beamwidth / 2) < 0.2 * study.band.wavelength / aperture:
            raise InputError(
                "optimize.max_beamwidth: no layout of this aperture has so narrow a beam; raise it or array.aperture"
            )
        if "amplitudes" in self.vary and (array.taper != "uniform" or array.weights is not None):
            raise InputError("optimize.vary: the amplitudes are given in [array]; remove them there or here")
        if self.position_grid is not None:
            steps = aperture / self.position_grid / (2 if self.symmetric and len(x) % 2 else 1)
            if abs(steps - round(steps)) > 1e-6:
                raise InputError(f"optimize.position_grid: must divide the aperture of {length_text(aperture)} evenly")
            least = math.ceil(array.least_spacing(study) / self.position_grid - 1e-9) * self.position_grid
            if least * (len(x) - 1) > aperture * (1 + 1e-9):
                raise InputError(
                    f"optimize.position_grid: rounds min_spacing up to {length_text(least)}, and then the elements "
                    "do not fit; choose a finer grid"
                )
