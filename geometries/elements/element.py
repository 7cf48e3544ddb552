"""What every solved element offers to the rest of the pipeline."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, model_validator

from ..errors import InputError
from ..grid import Lattice
from ..layout import Layout
from ..ndarrays import ComplexArray, FloatArray
from ..quantities import Angle, Conductivity, Length, Polarisation, Spec
from ..scene import FOIL_THICKNESS, Outline, Placement, Scene, as_point, merge


class ArmSet(NamedTuple):
    """Arms with a port each. `length` is the longest's, and `ideal_impedance` that of an endless one in mode 1."""

    number: int
    length: float
    ideal_impedance: float


class Element(Spec):
    """An element with a shape. Its fields are the keys of the study's `[element]` table."""

    kind: str = ""
    rotation: Angle = 0.0
    """Rotates a solved element anticlockwise about z, seen from above."""
    conductivity: Conductivity | None = Field(default=None, ge=1, le=1e12)
    """Of every wire and sheet, in S/m or as `copper`, `aluminium`, `silver` or `gold`. Without it, metal is perfect."""
    metal_thickness: Length = Field(default=FOIL_THICKNESS, gt=0)
    """Of sheets that have a `conductivity`. It decides their loss alone."""
    polarization: Polarisation | None = None
    """What is co-polar in the first mode, before `rotation`: `right`, `left`, `x`, `y`, `theta`, `phi`, or the angle of
    a linear polarisation from x. By default the strongest.
    """

    @classmethod
    def default_kind(cls) -> str:
        return str(cls.model_fields["kind"].default or cls.__name__.lower())

    @model_validator(mode="before")
    @classmethod
    def _named_after_its_class(cls, keys: Any) -> Any:
        return {"kind": cls.default_kind(), **keys} if isinstance(keys, dict) else keys

    @abstractmethod
    def shape(self) -> Scene:
        """Return the element at the origin, before `rotation` and without what an array shares."""

    @property
    def footprint(self) -> float:
        """The least distance between the centres of two elements, however they are rotated."""
        shape = self.shape()
        wires = [np.hypot(*np.transpose(wire.points)[:2]).max() + wire.radius for wire in shape.wires]
        outlines: list[Any] = [*(sheet.outline for sheet in shape.sheets), *(wall.path for wall in shape.walls)]
        outlines += [[np.abs([box.low, box.high]).max(axis=0)[:2]] for box in shape.dielectrics]
        return 2 * float(max([*wires, *(np.hypot(*np.transpose(line)).max() for line in outlines)], default=0.0))

    @property
    def flat_corners(self) -> Outline:
        """Corners of the element seen from above. If it gives any, neighbours need only clear their convex outline."""
        return ()

    @property
    def modes(self) -> tuple[int, ...]:
        """The ways to feed the element's ports; the first is the default."""
        return (1,)

    def mode_weights(self, mode: int) -> ComplexArray:
        """Return the incident wave at each of the element's ports in `mode`, with unit norm."""
        count = len(self.shape().ports)
        return np.full(count, count**-0.5, dtype=np.complex128)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the results must be told about how the element was modelled."""
        return ()

    @property
    def arm_set(self) -> ArmSet | None:
        return None

    def arm_resonances(self, highest: float, layout: Layout | None = None) -> FloatArray:
        """Return the frequencies up to `highest` at which an arm, as cut for `layout`, resonates."""
        return np.zeros(0)

    def surroundings(self, scale: float = 1.0) -> Layout | None:
        """Return the ring in which the element's pattern is to be found, with the fed element first, on +x."""
        return None

    def refuse_joining(self, lattice: Lattice | None, stretched: bool) -> None:
        """Raise `InputError` unless neighbours can be joined on this lattice, or with None, along one row."""
        raise InputError(f"array.connected: a {self.kind} has no arms to join; remove connected")

    def refuse(self, layout: Layout) -> None:
        """Raise `InputError` if the element cannot stand in this array. It is asked before any scene is built."""

    def in_metal(self, scene: Scene) -> Scene:
        """Return `scene` with this element's `conductivity` on its metal, but for walls and a bare infinite ground."""
        if self.conductivity is None:
            return scene
        backs_board = scene.infinite_ground and any(box.low[2] <= 0 for box in scene.dielectrics)
        return replace(
            scene,
            ground_conductivity=scene.ground_conductivity or (self.conductivity if backs_board else None),
            wires=tuple(replace(wire, conductivity=wire.conductivity or self.conductivity) for wire in scene.wires),
            sheets=tuple(
                sheet
                if sheet.conductivity
                else replace(sheet, conductivity=self.conductivity, thickness=self.metal_thickness)
                for sheet in scene.sheets
            ),
        )

    def scene(self, layout: Layout | None = None) -> Scene:
        """Return the array, or the element alone. Passive elements have their ports too, and are left undriven."""
        if layout is None:
            layout = Layout.along_x([0.0])
        shape = self.shape()
        shape = replace(shape, ports=tuple(replace(port, terminal=index) for index, port in enumerate(shape.ports)))
        return merge(
            shape.placed(Placement(as_point(position), self.rotation + float(turn)), index)
            for index, (position, turn) in enumerate(zip(layout.positions, layout.rotations, strict=True))
        )
