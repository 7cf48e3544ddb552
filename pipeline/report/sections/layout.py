"""How far apart the elements stand, and how strongly each is fed."""

import numpy as np

from ...arrays.patterns.great_circle import line_of
from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Chart,
    Table,
)
from ..content.charts import (
    line_plot,
)
from ..content.drawings import per_element_plot
from ..content.plots import Axis, Curve
from ..content.wording import (
    length_unit,
    number,
)

_MOST_LISTED = 200


def build(results: StoredRun) -> list[Block]:
    if results.design is None:
        return []
    study, layout, amplitudes = results.study, results.design.layout, np.abs(results.design.weights)
    blocks: list[Block] = []
    size, unit = length_unit(float(np.ptp(layout.positions, axis=0).max()))
    if (line := line_of(layout)) is not None:
        along = np.sort(layout.positions @ line.frame[0])
        if len(along) > 2 and np.ptp(np.diff(along)) > 1e-6 * np.ptp(along):
            gaps = Curve("", (along[1:] + along[:-1]) / 2 / size, np.diff(along) / study.band.wavelength, points=True)
            plot = line_plot("Gaps between neighbours", f"Position ({unit})", "Gap (λ)", [gaps])
            blocks.append(Chart("gaps", "λ is the wavelength at the top of the band.", plot))
    if np.ptp(amplitudes) > 1e-9:
        scale, relative = Axis("Relative amplitude", (0, 1.05)), amplitudes / amplitudes.max()
        plot = per_element_plot("Amplitude taper", layout, relative, scale, on_line=line is not None)
        blocks.append(Chart("taper", "The incident wave at each element.", plot))
    if len(layout) <= _MOST_LISTED:
        rotations = results.groups["layout"]["rotation"].values
        rows: list[list[str | int]] = [
            [index + 1, *(number(value / size, 3) for value in position), number(angle, 1), group]
            for index, (position, angle, group) in enumerate(
                zip(layout.positions, rotations, layout.groups, strict=True)
            )
        ]
        header = ["Element", *(f"{axis} ({unit})" for axis in "xyz"), "Rotation (°)", "Group"]
        blocks.append(Table("Positions (every digit is in positions.csv)", header, rows, folded=True))
    return blocks
