"""One arm as it is solved: its metal, cut at each series load, and its port."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import shapely
from pydantic import Field

from ...errors import InputError
from ...quantities import Capacitance, Inductance, Resistance, Spec
from ...scene import Load, Port, Scene, Sheet, as_point
from .arm import Arm
from .links import ArmEnd


class ArmLoad(Spec):
    """A resistor, an inductor and a capacitor in series with an arm. With none of them, the arm is left whole."""

    resistance: Resistance = Field(default=0.0, ge=0)
    """In series with the arm."""
    inductance: Inductance = Field(default=0.0, ge=0)
    """In series too, such as "8 nH"."""
    capacitance: Capacitance | None = Field(default=None, gt=0)
    """In series too, such as "2 pF". By default there is no capacitor."""
    at: float = Field(gt=0, lt=1)
    """Where, as a fraction of the full arm's length from the feed."""
    arms: tuple[int, ...] | None = None
    """Which arms, counted anticlockwise from 0, whose feed is the first from +x. By default all."""

    @property
    def is_short_circuit(self) -> bool:
        return not (self.resistance or self.inductance or self.capacitance)


def loads_of_arm(loads: Sequence[ArmLoad], number: int) -> tuple[ArmLoad, ...]:
    return tuple(load for load in loads if not load.is_short_circuit and (load.arms is None or number in load.arms))


@lru_cache(maxsize=256)
def arm_scene(full: Arm, end: ArmEnd, loads: tuple[ArmLoad, ...], impedance: float) -> Scene:
    """Return a right-hand arm of full size that ends on +x, with its port and loads."""
    arm = replace(full, trim=end.trim)
    metal = arm.outline() if end.extension is None else arm.outline().union(end.extension)
    parts = []
    for load in loads:
        slit, ends = full.cut(load.at, gap=arm.width / 2)
        metal = metal.difference(slit)
        start, stop = (as_point((*point, 0)) for point in ends)
        parts.append(Load(start, stop, load.resistance, load.inductance, load.capacitance))
    pieces = shapely.get_parts(metal)
    if len(pieces) != len(parts) + 1 or (parts and min(piece.area for piece in pieces) < arm.width**2):
        raise InputError("one of the arms' loads is too near another, the feed or the arm's end; move it with `at`")
    return Scene(
        sheets=tuple(Sheet(tuple(piece.exterior.coords[:-1])) for piece in pieces),
        loads=tuple(parts),
        ports=(Port((0.0, 0.0, 0.0), as_point((*arm.feed, 0)), impedance),),
    )
