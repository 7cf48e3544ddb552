"""A line-fed patch, read from a DXF drawing, against its measured reflection.

D. M. Sheen, S. M. Ali, M. D. Abouzahra and J. A. Kong, IEEE Trans. MTT 38(7), 1990, doi 10.1109/22.55775.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from ...geometries.scene import Scene, Sheet
from ..formats.dxf.writing import write_dxf
from ..results.folder import StoredRun
from .case import Case, Figure
from .runner import Runner

# In GHz, read from the paper's plot to 0.1 GHz. The two deep dips are judged, and the shallow ones shown.
_MEASURED_DIPS = {7.45: 0.02, 9.9: None, 12.3: None, 14.6: None, 18.35: 0.02}
_LEAST_DEPTH_DB = 1.0
_LINE_WIDTH = 2.46e-3
_QUARTER_WAVE = 7.3e-3  # metres of the line, at the first dip
_CAUSE = (
    "The port on the line's end reflects a little, which moves the first dip up on 5 mm of line, and down on a line a "
    "quarter wave longer. The rest is not the mesh: `fine` moves the dip by 0.04%."
)


def _figures(runner: Runner) -> Iterator[Figure]:
    results = runner.run("patch-sheen")
    yield from (short := list(_dips(results, "", _CAUSE)))
    assert results.study.solved_element is not None
    shape = results.study.solved_element.shape()
    (x, y, z), half = shape.ports[0].stop, _LINE_WIDTH / 2
    more = Sheet(((x - half, y), (x - half, y - _QUARTER_WAVE), (x + half, y - _QUARTER_WAVE), (x + half, y)), z)
    with tempfile.TemporaryDirectory() as folder:
        write_dxf(Scene(sheets=(*shape.sheets, more)), path := Path(folder, "longer.dxf"))
        longer = runner.run("patch-sheen", {"element.path": str(path), "element.ports.1.y": f"{y - _QUARTER_WAVE} m"})
    yield from (long := [figure for figure in _dips(longer, ", longer line") if figure.limit])
    # A quarter wave of line reverses the port's reflection against the patch's, so it cancels in the mean.
    one, other = short[0].ours, long[0].ours
    yield replace(long[0], quantity="dip 1, mean of both", ours=one and other and (one + other) / 2)


def _dips(results: StoredRun, suffix: str, cause: str = "") -> Iterator[Figure]:
    network = results.groups["element_network"].isel(mode=0)
    known = network["frequency"].values / 1e9
    frequencies = np.arange(known[0], known[-1], 0.001)
    loss = -20 * np.log10(np.abs(CubicSpline(known, network["reflection"].values)(frequencies)))
    dips = frequencies[find_peaks(loss, prominence=_LEAST_DEPTH_DB)[0]].tolist()
    for index, (measured, limit) in enumerate(_MEASURED_DIPS.items()):
        ours = dips[index] if len(dips) == len(_MEASURED_DIPS) else None
        yield Figure(
            f"dip {index + 1}{suffix}", "measured", measured, ours, "GHz", limit, "relative", cause * (not index)
        )


CASES = (Case("patch-sheen", _figures, long=True),)
