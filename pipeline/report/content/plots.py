"""The one description of a plot, which matplotlib draws for papers and Plotly for the page.

Values are as they are to be shown: angles in degrees and levels in dB. All text is plain.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import ArrayLike

from ....geometries.ndarrays import FloatArray
from ...arrays.patterns.directions import unit_vectors

# Okabe and Ito's palette, without its yellow, which is too pale for lines.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
# Lengths on and off, in line widths. Curves differ in dash as well as in colour, for the colour-blind and for print.
DASHES = ((), (4, 1.6), (6, 1.6, 1, 1.6), (1, 1.6), (5, 1, 1, 1, 1, 1), (8, 2), (2, 2), (1, 3))
INK, GREY, FAINT = "#222222", "#666666", "#d9d9d9"
_DENSE = 800

Marks = Mapping[str, float | Sequence[float]]
"""Reference lines by their label in the legend."""


@dataclass(frozen=True)
class Axis:
    """An axis, or a colour scale. `step` is that between ticks, and `names` puts words in their place.

    On the page, a `cyclic` scale has the same colour at both ends.
    """

    label: str = ""
    limits: tuple[float, float] | None = None
    log: bool = False
    step: float | None = None
    names: Mapping[int, str] = field(default_factory=dict)
    cyclic: bool = False


@dataclass(frozen=True, eq=False)
class Curve:
    """`points` marks each sample, and without `line` only the marks are drawn. `style` picks a colour and dash.

    The cursor shows `readout` in place of x and y. `weight` multiplies the width of the line and of the marks. With
    `values`, the marks take their colour from the plot's scale.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    points: bool = False
    line: bool = True
    style: int | None = None
    weight: float = 1.0
    readout: Mapping[str, ArrayLike] = field(default_factory=dict)
    values: ArrayLike | None = None

    @property
    def width(self) -> float:
        """In points. A dense curve is drawn thin."""
        return self.weight * (1.3 if np.size(self.x) < _DENSE else 0.8)

    @property
    def marked(self) -> bool:
        return self.points or not self.line or np.size(self.x) == 1


@dataclass(frozen=True, eq=False)
class Image:
    """`values` are shaped (y, x), and NaN is left blank."""

    x: FloatArray
    y: FloatArray
    values: FloatArray


@dataclass(frozen=True, eq=False)
class Stroke:
    """Scenery, which the cursor ignores: a line through `places` shaped (point, 2 or 3), broken by rows of NaN."""

    places: FloatArray
    colour: str
    width: float = 0.6
    label: str = ""


@dataclass(frozen=True, eq=False)
class Patch:
    """Filled polygons, each shaped (corner, 2 or 3). In space, each is level. `colour` may be RGBA for each."""

    outlines: Sequence[FloatArray] | FloatArray
    colour: str | FloatArray
    label: str = ""


@dataclass(frozen=True, eq=False)
class Labels:
    """In space, the cursor shows `readout`, which can name places too crowded for `texts`."""

    places: FloatArray
    texts: Sequence[str]
    colour: str = "#444444"
    readout: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Beads:
    """Marks at `places` shaped (point, 3), whose `values` take their colour from the plot's scale."""

    places: FloatArray
    values: FloatArray


@dataclass(frozen=True, eq=False)
class Lobes:
    """A pattern as a surface whose radius spans the colour scale. `level` is shaped (polar, around).

    The two angles are spherical ones in radians, about the last of the three axes that are the rows of `frame`.
    """

    polar: FloatArray
    around: FloatArray
    level: FloatArray
    frame: FloatArray = field(default_factory=lambda: np.eye(3))

    @property
    def directions(self) -> FloatArray:
        """Unit vectors, shaped (polar, around, 3)."""
        return np.asarray(np.moveaxis(unit_vectors(self.polar[:, None], self.around), 0, -1) @ self.frame)


Layer = Curve | Image | Stroke | Patch | Labels


@dataclass(frozen=True, eq=False)
class Plot:
    """One panel, so that it can be read on a phone. Later layers lie on top. A title fits in about 50 characters.

    `levels` are horizontal lines and `marks` vertical ones. `equal` gives x and y one scale, and `bare` hides their
    axes. `height` is in inches, on paper.
    """

    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    scale: Axis | None = None
    levels: Marks = field(default_factory=dict)
    marks: Marks = field(default_factory=dict)
    equal: bool = False
    bare: bool = False
    height: float = 3.3

    @property
    def curves(self) -> dict[Curve, int]:
        """Each curve, with its style."""
        curves = (layer for layer in self.layers if isinstance(layer, Curve))
        return {curve: index if curve.style is None else curve.style for index, curve in enumerate(curves)}

    @property
    def references(self) -> list[tuple[str, str, list[float], Sequence[float]]]:
        """The axis, label, places and dash of each of `levels` and `marks`."""
        lines = [*(("y", *item) for item in self.levels.items()), *(("x", *item) for item in self.marks.items())]
        return [
            (axis, label, np.atleast_1d(places).tolist(), DASHES[(index + 1) % len(DASHES)])
            for index, (axis, label, places) in enumerate(lines)
        ]


@dataclass(frozen=True, eq=False)
class Solid:
    """A plot in three dimensions. `unit` is that of its lengths; a pattern has none."""

    title: str
    layers: Sequence[Stroke | Patch | Labels | Beads | Lobes]
    scale: Axis | None = None
    unit: str = ""
    height: float = 3.7


def look_of(style: int) -> tuple[str, Sequence[float]]:
    """Return the colour and dash of a curve."""
    return COLOURS[style % len(COLOURS)], DASHES[(style + style // len(COLOURS)) % len(DASHES)]


def joined(lines: Sequence[ArrayLike] | FloatArray) -> FloatArray:
    """Return polylines as the places of one `Stroke`, which is far quicker to draw than one for each."""
    if isinstance(lines, np.ndarray):
        return np.pad(lines, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, lines.shape[-1])
    parts = [np.asarray(line, dtype=np.float64) for line in lines]
    return np.concatenate([rows for part in parts for rows in (part, part[:1] * np.nan)])


def size_of(plot: Plot | Solid) -> int:
    """Return how many numbers a plot holds."""
    count = 0
    for value in (getattr(layer, part.name) for layer in plot.layers for part in fields(layer)):
        parts = value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else [value]
        count += sum(part.size for part in parts if isinstance(part, np.ndarray))
    return count
