"""`[element] kind = "dxf"`: flat metal from the layers of a drawing, on a stack of boards."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....geometries.elements.boards import Board, board_extent, face_heights, ground_plane, stacked
from ....geometries.elements.element import Element
from ....geometries.errors import InputError
from ....geometries.layout import Layout
from ....geometries.ndarrays import ComplexArray
from ....geometries.quantities import Angle, Length, Resistance, Spec
from ....geometries.scene import Outline, Placement, Scene, as_point, merge
from .table import Table

if TYPE_CHECKING:
    from .element_dxf_parts import Parts
    from .study import Study

_Face = Annotated[int, Field(ge=0)]
_MARGIN_IN_SIZES, _MARGIN_IN_THICKNESSES = 0.25, 6
_SIZES_IN_WAVELENGTHS = (0.005, 20)


class Metal(Spec):
    layer: str
    """The layer's name. An outline wholly inside another is a hole in it."""
    face: _Face | None = None
    """0 is the bottom of the stack, and n the top of board n. By default the highest."""
    holes: tuple[str, ...] = Field(default=(), max_length=8)
    """Layers whose shapes are cut out of it."""


class Vias(Spec):
    layer: str
    """A layer of circles, each a via of that size."""
    face: _Face | None = None
    """Where they end. By default the highest face."""
    from_face: _Face | None = None
    """Where they start. By default `ground_face`."""


class DrawnPort(Spec):
    x: Length
    """Of the positive terminal, in the drawing's coordinates. At a line's end, take the middle of its width."""
    y: Length
    """Of the positive terminal."""
    face: _Face | None = None
    """That of the positive terminal. By default the highest."""
    from_face: _Face | None = None
    """That of the negative terminal, straight below or above. By default `ground_face`."""
    from_point: tuple[Length, Length] | None = None
    """[x, y] of a negative terminal on the same face, across a gap."""
    radius: Length | None = Field(default=None, gt=0)
    """Of a probe. Without it, an upright port feeds a line's end over its whole width."""
    impedance: Resistance = Field(default=50.0, gt=0)
    """Of its source."""
    amplitude: float = Field(default=1.0, ge=0, le=1e6)
    """Of its incident wave, against the other ports'."""
    phase: Angle = 0.0
    """Of its incident wave."""

    @model_validator(mode="after")
    def _is_upright_or_level(self) -> Self:
        if self.from_point is not None and (self.from_face is not None or self.radius is not None):
            raise ValueError("from_point puts the port across a gap, so it has no from_face and no radius")
        return self


class DxfElement(Element, Table):
    """One stack lies under the whole array, with its bottom face at z = 0."""

    kind: Literal["dxf"] = "dxf"
    """Flat metal from the layers of a DXF drawing."""
    path: Path
    """The drawing."""
    unit: Literal["mm", "cm", "m", "um", "in", "mil", "ft"] | None = None
    """`mm`, `cm`, `m`, `um`, `in`, `mil` or `ft`. By default the one that the file states."""
    origin: tuple[Length, Length] | None = None
    """[x, y] of the element's centre in the drawing. By default the middle of its metal."""
    scale_x: float = Field(default=1.0, ge=0.01, le=100)
    """Stretches the drawing along x, and moves its ports and vias with it."""
    scale_y: float = Field(default=1.0, ge=0.01, le=100)
    """Likewise along y."""
    boards: tuple[Board, ...] = Field(default=(), max_length=16)
    """From the bottom up. An air gap is a board of permittivity 1."""
    board_size: tuple[Length, Length] | None = None
    """[x, y], centred on the origin. By default the boards fit the array, with a margin."""
    ground: Literal["board", "infinite", "none"]
    """`board` is metal as large as the boards, and `infinite` has no end. With `none`, draw any ground as metal."""
    ground_face: _Face = 0
    """Where a `board` ground lies."""
    ground_holes: tuple[str, ...] = Field(default=(), max_length=8)
    """Layers whose shapes each element cuts out of a `board` ground."""
    metal: tuple[Metal, ...] = Field(default=(), max_length=32)
    """The layers that are metal. Layers that no key names are left out."""
    vias: tuple[Vias, ...] = Field(default=(), max_length=16)
    """Each joins all metal that it passes."""
    ports: tuple[DrawnPort, ...] = Field(min_length=1, max_length=16)
    """In the order of the element's S-matrix."""

    @model_validator(mode="after")
    def _keys_suit_the_stack(self) -> Self:
        if not (self.metal or self.ground_holes):
            raise ValueError('metal is missing: name a layer of the drawing, as in [{ layer = "TOP" }]')
        if self.ground != "board" and (self.ground_face or self.ground_holes):
            raise ValueError(f'{"ground_face" if self.ground_face else "ground_holes"} needs ground = "board"')
        if not any(port.amplitude for port in self.ports):
            raise ValueError("ports: none is driven; give one an amplitude above zero")
        faces: dict[str, list[int | None]] = {"ground_face": [self.ground_face]}
        faces["metal"] = [one.face for one in self.metal]
        faces["vias"] = [face for one in self.vias for face in (one.face, one.from_face)]
        faces["ports"] = [face for one in self.ports for face in (one.face, one.from_face)]
        for key, own in faces.items():
            if (highest := max((face or 0 for face in own), default=0)) > len(self.boards):
                raise ValueError(f"{key} names face {highest}, but the boards have faces 0 to {len(self.boards)}")
        if self.ground != "none" and any(self.face_of(one.face) == self.ground_face for one in self.metal):
            raise ValueError('metal lies in the ground plane: add boards, change its face, or set ground = "none"')
        return self

    def face_of(self, face: int | None) -> int:
        return len(self.boards) if face is None else face

    @cached_property
    def _parts(self) -> "Parts":
        from .element_dxf_parts import read_parts  # ezdxf is slow to import

        return read_parts(self)

    def check(self, study: "Study") -> None:
        """Many programs state a unit that the drawing is not in."""
        size, (least, most) = self._parts.size / study.band.wavelength, _SIZES_IN_WAVELENGTHS
        if not least <= size <= most:
            raise InputError(
                f"element.unit: the drawing spans {size:.3g} wavelengths, not from {least:g} to {most:g}. "
                f"{self.notes[0]} Give the unit that it was drawn in"
            )

    @property
    def notes(self) -> tuple[str, ...]:
        return self._parts.notes

    @property
    def flat_corners(self) -> Outline:
        return tuple(corner for sheet in self.shape().sheets + self._parts.slots.sheets for corner in sheet.outline)

    @property
    def footprint(self) -> float:
        return 2 * float(np.hypot(*np.transpose(self.flat_corners)).max())

    def shape(self) -> Scene:
        return self._parts.scene

    def mode_weights(self, mode: int) -> ComplexArray:
        waves = np.array([port.amplitude * np.exp(1j * port.phase) for port in self.ports])
        return np.asarray(waves / np.linalg.norm(waves))

    def refuse(self, layout: Layout) -> None:
        if (self.boards or self.ground != "none") and layout.positions[:, 2].any():
            raise InputError("array: elements on one board need z = 0 at every position")
        self.scene(layout)

    def scene(self, layout: Layout | None = None) -> Scene:
        layout = Layout.along_x([0.0]) if layout is None else layout
        metal, heights = super().scene(layout), face_heights(self.boards)
        slots = merge(
            self._parts.slots.placed(Placement(as_point(position), self.rotation + float(rotation)))
            for position, rotation in zip(layout.positions, layout.rotations, strict=True)
        )
        margin = max(_MARGIN_IN_SIZES * self._parts.size, _MARGIN_IN_THICKNESSES * self._dielectric_thickness)
        extent = board_extent(merge([metal, slots]).bounds(), margin, self.board_size, "element.board_size")
        ground = ground_plane(extent, heights[self.ground_face], slots.sheets) if self.ground == "board" else Scene()
        boards = stacked(self.boards, extent, heights).dielectrics
        return merge(
            [metal, ground, Scene(dielectrics=tuple(box for box in boards if box.permittivity > 1 or box.loss_tangent))]
        )

    @property
    def _dielectric_thickness(self) -> float:
        return sum(board.thickness for board in self.boards if board.permittivity > 1)
