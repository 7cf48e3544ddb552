"""The `[optimize]` table."""

import math
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....geometries.errors import InputError
from ....geometries.quantities import Angle, Length, Level
from .array import LinearArray, length_text
from .array_grid import GridArray
from .array_planar import PlanarArray
from .array_rings import RingArray
from .table import Table

if TYPE_CHECKING:
    from .study import Study

_MOST_IN_LINE = 2000
_LONGEST_LINE = 5000
_MOST_IN_PLANE = 1000
_WIDEST_PLANE = 200

THESIS_OBJECTIVES = ("full_region", "reduced_region", "weighted_first_lobe")


class Optimize(Table):
    """What to vary, on which pattern, by which method."""

    method: Literal["auto", "pso", "ga"] = "auto"
    """`auto` (multi-start gradient descent), `pso` (particle swarm) or `ga` (genetic algorithm)."""
    pattern: Literal["simulated", "cosq", "embedded", "isotropic"] = "simulated"
    """What the search sees: the element's `simulated` pattern, its `cosq` fit, `isotropic`, or `embedded`."""
    objective: Literal["sidelobes", "bandwidth", "full_region", "reduced_region", "weighted_first_lobe"] = "sidelobes"
    """`sidelobes` or `bandwidth`; for rings also `full_region`, `reduced_region` or `weighted_first_lobe`."""
    sidelobe_limit: Level | None = Field(default=None, ge=-100, lt=0)
    """The level under which the band is counted. By default that of `[require]`, or else −10 dB."""
    first_lobe_weight: float | None = Field(default=None, ge=1, le=100)
    """The weight in `weighted_first_lobe`. By default √2."""
    vary: tuple[Literal["positions", "rotation", "each_rotation", "amplitudes", "thinning"], ...] = Field(
        default=("positions",), min_length=1
    )
    """Any of `positions` or `thinning`; `rotation` (one for all) or `each_rotation`; and a line's `amplitudes`."""
    max_beamwidth: Angle | None = Field(default=None, gt=0, le=math.radians(120))
    """The widest half-power beam allowed. By default the beam may be somewhat wider than a filled array's."""
    symmetric: bool = False
    """Mirrors a line about its centre."""
    position_grid: Length | None = Field(default=None, gt=0)
    """Keeps a line's positions on multiples of this length."""
    min_amplitude: float | None = Field(default=None, gt=0, lt=1)
    """The least amplitude, against the greatest. By default 0.1."""
    keep: int | None = Field(default=None, ge=2)
    """With `thinning`, how many elements remain."""
    evaluations: int | None = Field(default=None, ge=1, le=10**9)
    """The search's budget. By default it follows the problem's size, and is 50,000 for `pso` and `ga`."""
    population: int | None = Field(default=None, ge=2, le=2000)
    """The size of the swarm or of a generation. By default 50."""
    refine_rounds: int = Field(default=0, ge=0, le=20)
    """How often to correct the design against its full-wave solve. Needs `[verify]`."""
    max_active_reflection: Level | None = Field(default=None, ge=-60, lt=0)
    """A limit on every port over the scan range. Needs `pattern = "embedded"`."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if {"rotation", "each_rotation"} <= set(self.vary):
            raise ValueError("vary takes rotation (one angle for all) or each_rotation, not both")
        if self.min_amplitude is not None and "amplitudes" not in self.vary:
            raise ValueError('min_amplitude needs "amplitudes" in vary')
        if self.position_grid is not None and "positions" not in self.vary:
            raise ValueError('position_grid needs "positions" in vary')
        if (self.keep is None) == ("thinning" in self.vary):
            raise ValueError('"thinning" in vary and keep, the number of elements that remain, need each other')
        if "thinning" in self.vary and ({"positions", "amplitudes"} & set(self.vary) or self.symmetric):
            raise ValueError('"thinning" chooses among the given sites; remove positions, amplitudes and symmetric')
        if self.first_lobe_weight is not None and self.objective != "weighted_first_lobe":
            raise ValueError('first_lobe_weight needs objective = "weighted_first_lobe"')
        if self.population is not None and self.method == "auto":
            raise ValueError('population needs method = "pso" or "ga"')
        if self.max_active_reflection is not None and self.pattern != "embedded":
            raise ValueError('max_active_reflection needs pattern = "embedded"')
        return self

    @property
    def rotation(self) -> Literal["none", "all", "each"]:
        return "each" if "each_rotation" in self.vary else "all" if "rotation" in self.vary else "none"

    @property
    def refines(self) -> bool:
        """Whether the search goes on with mutual coupling, modelled or solved."""
        return self.pattern == "embedded" or self.refine_rounds > 0

    def check(self, study: "Study") -> None:
        if study.array is None:
            raise InputError("optimize: there is no array to optimise; add [array] or remove [optimize]")
        if self.pattern == "embedded" and study.solved_element is None:
            raise InputError(f'optimize.pattern: an element of kind "{study.element.kind}" has no embedded pattern')
        if self.max_active_reflection is not None and study.on_one_board:
            raise InputError(
                "optimize.max_active_reflection: needs the coupling model, which cannot serve elements on one board; "
                "set this limit in [beam] or [require]"
            )
        if self.refine_rounds and study.verify is None:
            raise InputError("optimize.refine_rounds: refines against the full-wave solve; add [verify]")
        if self.rotation != "none" and (
            self.pattern in ("cosq", "isotropic") or study.element.kind in ("cosq", "isotropic")
        ):
            raise InputError("optimize.vary: this pattern is the same however it is turned; remove the rotation")
        if self.objective in THESIS_OBJECTIVES and not isinstance(study.array, RingArray):
            raise InputError(f'optimize.objective: "{self.objective}" is for rings; use "sidelobes"')
        if isinstance(study.array, LinearArray):
            self._check_line(study, study.array)
        elif isinstance(study.array, RingArray | PlanarArray) or (
            isinstance(study.array, GridArray) and "positions" not in self.vary
        ):
            self._check_plane(study, study.array)
        else:
            other = 'vary = ["thinning"], ' * isinstance(study.array, GridArray)
            raise InputError(
                f'optimize: an array of kind "{study.array.kind}" is fixed; use {other}"linear", "rings" or "planar", '
                "or remove [optimize]"
            )
        if self.keep is not None and self.keep >= (count := len(study.array.layout(study))):
            raise InputError(f"optimize.keep: must be less than the array's {count} sites")

    def _check_plane(self, study: "Study", array: RingArray | PlanarArray | GridArray) -> None:
        for key in ("symmetric", "position_grid"):
            if getattr(self, key):
                raise InputError(f"optimize.{key}: applies to a linear array; remove it")
        if "amplitudes" in self.vary:
            raise InputError("optimize.vary: amplitudes are searched for a linear array only; remove them")
        if isinstance(array, RingArray) and "positions" not in self.vary:
            raise InputError('optimize.vary: a search for rings chooses their places; add "positions"')
        if isinstance(array, RingArray) and array.waves and (self.rotation != "none" or self.refines):
            raise InputError("array.waves: two sizes are searched on the lone element, with no rotation or refinement")
        if isinstance(array, GridArray) and (
            array.connected or array.passive_border or 1 in (array.rows, array.columns)
        ):
            raise InputError("optimize: a grid needs two or more rows and columns, all fed and not connected")
        if array.taper != "uniform" or array.weights is not None:
            raise InputError("array.taper: a planar search feeds all elements alike; remove taper and weights")
        layout = array.layout(study)
        if len(layout) > _MOST_IN_PLANE * len(set(layout.groups)):
            key = array.spacing_key
            raise InputError(f"array.{key}: the optimiser takes up to {_MOST_IN_PLANE:,} elements of a kind in a plane")
        sides = np.ptp(layout.positions[:, :2], axis=0)
        if sides.max() > _WIDEST_PLANE * study.band.wavelength:
            raise InputError(f"band.stop: the optimiser takes planar arrays up to {_WIDEST_PLANE} wavelengths across")
        self._refuse_narrow_beam(study, float(sides.min()))

    def _refuse_narrow_beam(self, study: "Study", aperture: float) -> None:
        """Two elements at the ends of the aperture have the narrowest beam: sin(width / 2) = λ / 4 aperture."""
        if self.max_beamwidth is not None and aperture * math.sin(self.max_beamwidth / 2) < 0.2 * study.band.wavelength:
            raise InputError(
                "optimize.max_beamwidth: no layout of this size has so narrow a beam; raise it, or widen the array"
            )

    def _check_line(self, study: "Study", array: LinearArray) -> None:
        x = array.layout(study).positions[:, 0]
        aperture = float(x[-1] - x[0])
        if not 2 <= len(x) <= _MOST_IN_LINE:
            raise InputError(f"array.count: the optimiser takes 2 to {_MOST_IN_LINE:,} elements in a line")
        if aperture > _LONGEST_LINE * study.band.wavelength:
            raise InputError(f"array.{array.spacing_key}: the optimiser takes up to {_LONGEST_LINE:,} wavelengths")
        self._refuse_narrow_beam(study, aperture)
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
