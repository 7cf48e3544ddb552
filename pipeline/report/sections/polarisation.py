"""Co- and cross-polar gain, for antennas that are not circularly polarised."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ....geometries.quantities import Polarisation
from ...arrays.patterns.polarisation import azimuth_of, name_of
from ...comparison.differences import LEAST_CROSS_POLAR_DB
from ...comparison.subjects import SOURCE_NAMES
from ...results.cuts import Cut
from ..content.blocks import Chart, Explorer
from ..content.charts import cut_plot
from ..content.plots import Curve
from ..content.wording import degrees, hertz, number
from .beams import Row, ShownBeam, mode_choice

_DEPTH_DB = 50
_NAMES = {"theta": "along θ", "phi": "along φ", "right": "right-handed", "left": "left-handed"}


def polarisation_text(polarisation: Polarisation) -> str:
    if (azimuth := azimuth_of(polarisation)) is None:
        return f"Co-polar is {_NAMES[str(polarisation)]}."
    name = name_of(polarisation)
    along = f"along {name}" if name in ("x", "y") else f"at φ = {degrees(round(math.degrees(azimuth) % 180, 1))}"
    return f"Co-polar is linear {along}, by Ludwig's third definition."


def cross_polar(row: Row, prefix: str = "") -> str:
    """Return a table's cell. Results of the first release have no such figure."""
    co, cross = row.get(f"{prefix}co_polar_dbi"), row.get(f"{prefix}cross_polar_dbi")
    if co is None or cross is None or co < LEAST_CROSS_POLAR_DB:
        return number(None)
    least = co + LEAST_CROSS_POLAR_DB
    return number(cross, 1) if cross > least else f"< {number(math.ceil(least), 0)}"


def element_parts(cuts: Sequence[Cut]) -> Iterator[Chart]:
    """The plane with the most cross-polar gain leads."""
    shown = [cut for cut in cuts if _has_both_parts(cut)]
    first = [cut for cut in shown if (cut.mode, cut.frequency) == (shown[0].mode, shown[0].frequency)]
    for index, cut in enumerate([*sorted(first, key=lambda cut: -cut.co_and_cross_dbi[1].max()), *shown[len(first) :]]):
        choice = mode_choice(cut.mode) | {"Frequency": hertz(cut.frequency)}
        yield _chart("" if index else "element-cross-polar", cut, f"{_plane(cut)}, {hertz(cut.frequency)}", choice)


def beam_parts(beams: Sequence[ShownBeam]) -> list[Explorer]:
    cuts = ((beam, beam.cuts_in(plane)[0]) for beam in beams for plane in beam.planes)
    charts = (
        _chart("" if index else "beam-cross-polar", cut, f"{beam.title}, {_plane(cut)}", beam.choice)
        for index, (beam, cut) in enumerate(one for one in cuts if _has_both_parts(one[1]))
    )
    explorer = Explorer.of(charts)
    return [explorer] if explorer.charts else []


def _has_both_parts(cut: Cut) -> bool:
    """In a plane of symmetry the co-polar gain is the gain, which is drawn already."""
    return cut.polarisation is not None and bool(cut.co_and_cross_dbi[1].max() > cut.gain_dbi.max() - _DEPTH_DB)


def _plane(cut: Cut) -> str:
    return "through the beam" if cut.plane.tilt else f"φ = {degrees(math.degrees(cut.phi))}"


def _chart(name: str, cut: Cut, title: str, choice: dict[str, str]) -> Chart:
    assert cut.polarisation is not None
    theta, (co, cross) = np.degrees(cut.theta), cut.co_and_cross_dbi
    curves = [Curve("Co-polar", theta, co), Curve("Cross-polar", theta, cross)]
    plot = cut_plot(title, curves, x=f"{'Angle from broadside' if cut.plane.tilt else 'θ'} (degrees)", depth=_DEPTH_DB)
    behind = azimuth_of(cut.polarisation) is not None and np.abs(theta).max() > 91
    caption = polarisation_text(cut.polarisation) + " That definition means little towards ±180°." * bool(behind)
    caption = f"{SOURCE_NAMES[cut.source]}. " * (cut.scan is not None) + caption
    return Chart(name, caption, plot, choice | {"Plane": _plane(cut)})
