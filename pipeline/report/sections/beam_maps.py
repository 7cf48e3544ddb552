"""The array's beams in every direction: as a surface, and over u and v."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....geometries.ndarrays import FloatArray
from ...arrays.beams.beam import Source
from ...arrays.beams.extent import electrical_diameter, electrical_size
from ...arrays.feeds.design import Design
from ...arrays.patterns.great_circle import line_of
from ...comparison.subjects import SOURCE_NAMES
from ...results.folder import StoredRun
from ..content.blocks import Block, Chart, Explorer, Text
from ..content.charts import lobes_plot, uv_plot
from ..content.plots import Curve, Image, Lobes
from ..content.wording import number
from .beam_cuts import coincide
from .beam_fields import Gain, StoredFields
from .beams import Row, ShownBeam

_SAMPLES_PER_LOBE = 3
_COARSEST_STEP = math.radians(4)
_MOST_DIRECTIONS, _MOST_CELLS = 100_000, 210_000
_NUMBERS_FOR_ALL = 250_000

_View = tuple[ShownBeam, Source, Gain]


def beam_maps(results: StoredRun, design: Design, beams: Sequence[ShownBeam]) -> list[Block]:
    """Lobes that a grid cannot resolve would show as false patterns, so a very large array has no map."""
    first, second = itertools.tee(_views(StoredFields(results, design), beams))
    blocks: list[Block] = []
    if (grid := _sphere_grid(design)).level.size <= _MOST_DIRECTIONS:
        blocks.append(Explorer.of((_surface(*view, grid) for view in first), _NUMBERS_FOR_ALL))
    u, v = _uv_axes(design)
    if len(u) * len(v) <= _MOST_CELLS:
        maps = (_map(*view, u, v, "" if index else "beam-uv") for index, view in enumerate(second))
        blocks.append(Explorer.of(maps, _NUMBERS_FOR_ALL))
    return blocks or [Text("The array is too many wavelengths across for its lobes to be drawn in every direction.")]


def _views(fields: StoredFields, beams: Sequence[ShownBeam]) -> Iterator[_View]:
    """Yield the first beam by every model, then each other beam by its best, then the rest."""

    def of(beam: ShownBeam) -> Iterator[_View]:
        cuts = beam.cuts_in(beam.planes[0]) if beam.planes else []
        sources = [cut.source for cut in cuts if cut.source != "cosq" and not coincide(cut, cuts[0])]
        return ((beam, source, gain) for source in sources if (gain := fields.gain_of(beam, source)))

    leading, *others = map(of, beams)
    yield from leading
    for own in others:
        yield from itertools.islice(own, 1)
    yield from itertools.chain(*others)


def _sphere_grid(design: Design) -> Lobes:
    """Return directions that resolve the lobes. A line's are cones about it, which need few samples round them."""
    element, line = design.pattern(), line_of(design.layout)
    step = min(_COARSEST_STEP, 1 / (_SAMPLES_PER_LOBE * max(electrical_diameter(element, design.layout), 1)))

    def angles(start: float, stop: float, step: float) -> FloatArray:
        return np.linspace(start, stop, 2 * math.ceil((stop - start) / step / 2) + 1)

    if line is None or line.elevation or not design.layout.fed.all():
        polar, around = angles(0, math.pi / (1 + element.half_space), step), angles(0, 2 * math.pi, step)
        return Lobes(polar, around, np.empty((len(polar), len(around))))
    reach = math.pi / (1 + element.half_space)
    polar, around = angles(0, math.pi, step), angles(-reach, reach, 2 * _COARSEST_STEP)
    return Lobes(polar, around, np.empty((len(polar), len(around))), line.frame[[1, 2, 0]])


def _uv_axes(design: Design) -> list[FloatArray]:
    sizes = electrical_size(design.pattern(), design.layout)[:2]
    return [np.linspace(-1, 1, 2 * max(35, math.ceil(_SAMPLES_PER_LOBE * size)) + 1) for size in sizes]


def _surface(beam: ShownBeam, source: Source, gain: Gain, grid: Lobes) -> Chart:
    x, y, z = np.moveaxis(grid.directions, -1, 0).round(12)
    lobes = replace(grid, level=gain(np.arccos(z), np.arctan2(y, x)))
    depth = beam.depth(source)
    caption = f"{SOURCE_NAMES[source]}. The radius spans the top {depth:g} dB. Drag to rotate."
    return Chart("", caption, lobes_plot(beam.title, lobes, depth), beam.choice | {"Model": SOURCE_NAMES[source]})


def _map(beam: ShownBeam, source: Source, gain: Gain, u: FloatArray, v: FloatArray, name: str) -> Chart:
    row, places = beam.rows[source], u + 1j * v[:, None]
    visible, level = np.abs(places) <= 1 + math.hypot(u[1] - u[0], v[1] - v[0]) / 2, np.full(places.shape, np.nan)
    level[visible] = gain(np.arcsin(np.minimum(np.abs(places[visible]), 1)), np.angle(places[visible]))
    level -= np.nanmax(level) if row["gain_dbi"] is None else row["gain_dbi"]
    plot = uv_plot(beam.title, Image(u, v, level), beam.depth(source), _sidelobe(row, beam.in_cut))
    caption = f"{SOURCE_NAMES[source]}. The upper half-space, relative to the beam's peak."
    return Chart(name, caption, plot, beam.choice | {"Model": SOURCE_NAMES[source]})


def _sidelobe(row: Row, in_cut: bool) -> list[Curve]:
    level, theta, phi = (row[f"sidelobe_{key}"] for key in ("level_db", "theta_deg", "phi_deg"))
    if None in (level, theta, phi):
        return []
    place = math.sin(math.radians(theta)) * np.exp(1j * np.radians([phi]))
    label = f"Highest sidelobe{' in the cut' * in_cut}, {number(level, 1, 'dB')}"
    return [Curve(label, place.real, place.imag, line=False, style=1, readout={"θ (°)": [theta], "φ (°)": [phi]})]
