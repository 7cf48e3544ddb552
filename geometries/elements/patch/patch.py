"""The rectangular or round patch, fed by probes or inset lines, on one grounded board under the whole array."""

import math
from dataclasses import replace
from typing import Literal, Self

import numpy as np
import shapely
from pydantic import Field, model_validator
from scipy.constants import c as LIGHT_SPEED
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...layout import Layout
from ...ndarrays import ComplexArray
from ...quantities import Dimension, Frequency, Length, Resistance
from ...scene import Outline, Port, Scene, merge
from ...units import format_quantity, place
from ..boards import Substrate, ground_plane, sheets_of, stacked
from ..element import Element
from .cavity import Cavity, Disc, Rectangle, effective_permittivity, line_width, solved, usual_width

_CORNERS_OF_A_QUARTER = 45
_SMA_PIN = 0.635e-3
_MARGIN_IN_WAVELENGTHS = 0.25
_WAVES = {
    "single": {1: [1]},
    "dual": {1: [1, 0], 2: [0, 1]},
    "circular": {1: [0.5**0.5, -(0.5**0.5) * 1j], -1: [0.5**0.5, 0.5**0.5 * 1j]},
}
_KEYS_OF = {
    "rectangle": ("length", "width"),
    "circle": ("radius",),
    "probe": ("probe_radius",),
    "inset": ("line_width", "inset_gap", "line_length"),
}


def _text(length: float) -> str:
    return format_quantity(length, Dimension.LENGTH)


class Patch(Element):
    """A patch that resonates along x, with its ground at z = 0. Dimensions that are left out come from closed forms."""

    kind: Literal["patch"] = "patch"
    """A microstrip patch on a grounded board."""
    substrate: Substrate
    """One board under all the patches."""
    frequency: Frequency | None = Field(default=None, gt=0)
    """Where to match the patch, in place of `length` or `radius`. The closed forms are a start for `[tune]`."""
    outline: Literal["rectangle", "circle"] = "rectangle"
    """`rectangle` or `circle`. Giving a `radius` makes it a circle."""
    length: Length | None = Field(default=None, gt=0)
    """Along x, the resonant side."""
    width: Length | None = Field(default=None, gt=0)
    """Along y. By default the usual width for the resonance, or with two feeds, the `length`."""
    radius: Length | None = Field(default=None, gt=0)
    """Of a round patch."""
    feed: Literal["probe", "inset"] = "probe"
    """A `probe` through the board, or an `inset` line with a port at its far end."""
    feeds: Literal["single", "dual", "circular"] = "single"
    """`dual` adds a feed on y, which is mode 2. `circular` drives both, right-hand in mode 1 and left in mode -1."""
    feed_offset: Length | None = None
    """The x, from the centre, of the probe or of the line's inner end. By default where the patch is matched."""
    probe_radius: Length | None = Field(default=None, gt=0)
    """By default an SMA pin's 0.635 mm, or a twenty-fifth of the patch if that is less."""
    line_width: Length | None = Field(default=None, gt=0)
    """Of an inset line. By default that of `port_impedance`, or with two feeds, a transformer to the patch's edge."""
    inset_gap: Length | None = Field(default=None, gt=0)
    """On either side of the line, in its notch. By default a quarter of `line_width`, or with two feeds, all of it."""
    line_length: Length | None = Field(default=None, gt=0)
    """From the patch's edge to the port. By default three board thicknesses, or with two feeds, a quarter wave."""
    port_impedance: Resistance = Field(default=50.0, gt=0)
    """Of each port."""
    margin: Length | None = Field(default=None, ge=0)
    """Of the board beyond the metal, unless `substrate.size` is given. By default a quarter of a wavelength."""
    ground: Literal["board", "infinite"] = "board"
    """As large as the `board`, or `infinite`."""

    @model_validator(mode="after")
    def _completed(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if self.radius is not None and "outline" not in given:
            self.__dict__["outline"] = "circle"
        for choice in _KEYS_OF.keys() - {self.outline, self.feed}:
            for key in given.intersection(_KEYS_OF[choice]):
                raise ValueError(f'{key} needs {"feed" if choice in ("probe", "inset") else "outline"} = "{choice}"')
        if not (self.length or self.radius or self.frequency):
            raise ValueError(f"give the patch a {_KEYS_OF[self.outline][0]}, or a frequency to be matched at")
        if self.margin is not None and self.substrate.size is not None:
            raise ValueError("margin and substrate.size both set the board's size; keep one")
        # The model is frozen, but `[tune]` and the results must see the dimensions that are used.
        for key, value in self._closed_forms().items():
            if getattr(self, key) is None:
                self.__dict__[key] = float(f"{value:.4g}")
        if self.feed_offset is None:
            self.__dict__["feed_offset"] = -self._spans[0] / 2
        self.shape()
        return self

    @property
    def notes(self) -> tuple[str, ...]:
        keys = (*_KEYS_OF[self.outline], "feed_offset", *_KEYS_OF[self.feed])
        chosen = [key for key in keys if key not in self.model_fields_set]
        values = ", ".join(f"{key} = {_text(self._size(key))}" for key in chosen)
        return (f"The patch's other dimensions were chosen: {values}.",) * bool(chosen)

    @property
    def modes(self) -> tuple[int, ...]:
        return tuple(_WAVES[self.feeds])

    def mode_weights(self, mode: int) -> ComplexArray:
        return np.array(_WAVES[self.feeds][mode], dtype=np.complex128)

    @property
    def flat_corners(self) -> Outline:
        return self.shape().sheets[0].outline

    def refuse(self, layout: Layout) -> None:
        if layout.positions[:, 2].any():
            raise InputError("array: patches share one board, so they need z = 0 at every position")
        if np.any(layout.scales != 1) or layout.has_both_hands:
            raise InputError("array: patches cannot be scaled or mirrored; use rings of one size and one hand")

    def shape(self) -> Scene:
        length, width = self._spans
        metal: BaseGeometry
        if self.outline == "circle":
            # The polygon has the circle's area.
            angle = math.pi / 2 / _CORNERS_OF_A_QUARTER
            metal = shapely.Point(0, 0).buffer(length / 2 * math.sqrt(angle / math.sin(angle)), _CORNERS_OF_A_QUARTER)
        else:
            metal = shapely.box(-length / 2, -width / 2, length / 2, width / 2)
        ports, taken, height = [], [], self.substrate.thickness
        for degrees, span in ((0, length), (90, width))[: len(_WAVES[self.feeds][1])]:
            notch, line, port = (affinity.rotate(part, degrees, (0, 0)) for part in self._feed_on_x(span))
            metal = metal.difference(notch).union(line)
            taken.append(notch.union(port.buffer(self.probe_radius or 0.0)))
            x, y = port.coords[0]
            ports.append(Port((x, y, 0.0), (x, y, height), self.port_impedance))
        if len(taken) > 1 and taken[0].intersects(taken[1]):
            where = place((*taken[0].intersection(taken[1]).centroid.coords[0], height))
            raise ValueError(
                f"the two feeds touch at {where}: move feed_offset outwards from {_text(self._size('feed_offset'))}, "
                f"or lower {'probe_radius' if self.feed == 'probe' else 'line_width'}"
            )
        return Scene(
            sheets=sheets_of(metal, height),
            ports=tuple(replace(port, radius=self.probe_radius or 0.0) for port in ports),
        )

    def scene(self, layout: Layout | None = None) -> Scene:
        if layout is not None:
            self.refuse(layout)
        metal, margin = super().scene(layout), self.margin
        if margin is None:
            margin = _MARGIN_IN_WAVELENGTHS * LIGHT_SPEED / self._cavity(self._spans[0]).resonance
        extent = self.substrate.extent(metal, margin)
        ground = Scene(infinite_ground=True) if self.ground == "infinite" else ground_plane(extent)
        return merge([metal, stacked([self.substrate], extent, [0.0, self.substrate.thickness]), ground])

    def _size(self, key: str) -> float:
        return float(getattr(self, key))

    @property
    def _spans(self) -> tuple[float, float]:
        if self.outline == "circle":
            return 2 * self._size("radius"), 2 * self._size("radius")
        return self._size("length"), self._size("width")

    def _feed_on_x(self, span: float) -> tuple[shapely.Polygon, shapely.Polygon, shapely.Point]:
        """Return what is cut from the patch, what is added, and the port, for a feed along a side of that `span`."""
        offset = self._size("feed_offset") * span / self._spans[0]
        reach = f"{_text(abs(offset))} from the centre, and the edge is at {_text(span / 2)}"
        if self.feed == "probe":
            if abs(offset) + self._size("probe_radius") > span / 2 * (1 + 1e-9):
                raise ValueError(f"the probe is not wholly under the patch. It stands {reach}: lower feed_offset")
            return shapely.Polygon(), shapely.Polygon(), shapely.Point(offset, 0)
        half, gap = self._size("line_width") / 2, self._size("inset_gap")
        if abs(offset) > span / 2 * (1 + 1e-9):
            raise ValueError(f"the line ends {reach}: lower feed_offset, so that it reaches the patch")
        if half + gap >= min(self._spans) / 2:
            raise ValueError("the inset is wider than the patch: lower line_width or inset_gap, or use a probe")
        end = math.copysign(span / 2 + self._size("line_length"), offset or -1)
        # The line runs on into the patch, so that it meets a round one with its whole width.
        return (
            shapely.box(end, -half - gap, offset, half + gap),
            shapely.box(end, -half, 0, half),
            shapely.Point(end, 0),
        )

    def _cavity(self, length: float) -> Cavity:
        if self.outline == "circle":
            return Disc(self.substrate, length)
        if self.width or self.feeds != "single":
            return Rectangle(self.substrate, length, self.width or length)
        frequency = self.frequency or Rectangle(self.substrate, length, length).resonance
        return Rectangle(self.substrate, length, usual_width(self.substrate, frequency))

    def _closed_forms(self) -> dict[str, float]:
        ohms, board = self.port_impedance, self.substrate

        def pin(cavity: Cavity) -> float:
            return self.probe_radius or min(_SMA_PIN, cavity.length / 25)

        def inset(cavity: Cavity) -> dict[str, float]:
            strip = self.line_width or line_width(board, ohms)
            sizes = {"line_width": strip, "inset_gap": self.inset_gap or strip / 4, "line_length": 3 * board.thickness}
            return sizes | {"feed_offset": -cavity.offset_for(ohms, 0.499 * cavity.length)}

        def matched_at(length: float) -> float:
            """A patch cancels its probe's reactance a little above its resonance, and a notch raises that."""
            cavity = self._cavity(length)
            if self.feed == "probe":
                return cavity.resonance * (1 + cavity.probe_reactance(pin(cavity)) / (2 * cavity.quality * ohms))
            if self.feeds != "single":
                return cavity.resonance
            notch = inset(cavity)
            return cavity.notched(notch["line_width"] + 2 * notch["inset_gap"], -notch["feed_offset"])

        length = self.length or 2 * (self.radius or 0.0)
        if not length:
            assert self.frequency is not None
            half_wave = LIGHT_SPEED / (2 * self.frequency * math.sqrt(board.permittivity))
            length = solved(matched_at, self.frequency, 0.4 * half_wave, 1.5 * half_wave)
        cavity = self._cavity(length)
        sizes = {"length": length, "width": cavity.width} if isinstance(cavity, Rectangle) else {"radius": length / 2}
        if self.feed == "probe":
            resistance = ohms + cavity.probe_reactance(pin(cavity)) ** 2 / ohms
            offset = cavity.offset_for(resistance, 0.999 * (length / 2 - pin(cavity)))
            return sizes | {"probe_radius": pin(cavity), "feed_offset": -offset}
        if self.feeds != "single":
            # Two deep notches would couple the polarisations, so each line is a quarter-wave transformer to the edge.
            strip = self.line_width or line_width(board, math.sqrt(ohms * cavity.resistance(length / 2)))
            quarter = LIGHT_SPEED / (4 * cavity.resonance * math.sqrt(effective_permittivity(board, strip)))
            return sizes | {"line_width": strip, "inset_gap": strip, "line_length": quarter}
        return sizes | inset(cavity)
