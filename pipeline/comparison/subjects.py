"""The patterns that are compared, and how those of two runs or files are paired."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...geometries.errors import InputError
from ...geometries.ndarrays import BoolArray, ComplexArray, FloatArray
from ...geometries.quantities import Polarisation
from ..arrays.beams.beam import Source
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.sampled import SampledPattern
from ..results.cuts import Cut

SOURCE_NAMES: dict[Source, str] = {
    "full_wave": "Full wave",
    "embedded": "Embedded patterns",
    "pattern_product": "Pattern product",
    "cosq": "cos^q model",
    "array_factor": "Array factor",
    "element": "Element",
}
"""In order of preference: the nearest to the truth first."""


@dataclass(frozen=True, eq=False)
class Subject:
    """One pattern, known on one grid or as several cuts. `beam` is the mode and scan of one from a run."""

    name: str
    pieces: tuple[SampledPattern, ...]
    beam: tuple[int, Direction | None] | None = None
    source: Source | None = None
    polarisation: Polarisation | None = None

    @property
    def first(self) -> SampledPattern:
        return self.pieces[0]

    def at(self, frequency: float) -> "Subject":
        return replace(self, pieces=tuple(piece.at(frequency) for piece in self.pieces))

    def covers(self, theta: ArrayLike, phi: ArrayLike) -> BoolArray:
        return np.asarray(np.any([piece.covers(theta, phi) for piece in self.pieces], axis=0))

    def field(self, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        """Return the first frequency's field, shaped (2, direction), from the piece that covers most of them."""
        return np.asarray(max(self.pieces, key=lambda piece: piece.covers(theta, phi).sum()).field(theta, phi)[0])


def run_subjects(cuts: Iterable[Cut], label: str, source: str | None, scan: float | None) -> list[Subject]:
    """Return a run's beams, each from its best source unless `source` names one."""
    if source is not None and source not in SOURCE_NAMES:
        raise InputError(f"--source: choose from {', '.join(SOURCE_NAMES)}")
    beams: dict[tuple[int, Direction | None], dict[Source, list[Cut]]] = defaultdict(lambda: defaultdict(list))
    for cut in cuts:
        scanned = scan is None or (cut.scan is not None and math.isclose(cut.scan.theta, scan, abs_tol=1e-4))
        if source in (None, cut.source) and scanned:
            beams[cut.mode, cut.scan][cut.source].append(cut)
    if not beams:
        raise InputError(f"{label}: holds no cut through the pole for that source, mode and scan angle")
    several_modes = len({mode for mode, _ in beams}) > 1
    subjects = []
    for (mode, direction), sources in beams.items():
        best = next(name for name in SOURCE_NAMES if name in sources)
        name = SOURCE_NAMES[best] + (f", scan {direction}" if direction else "") + f", mode {mode}" * several_modes
        planes = dict.fromkeys(cut.phi for cut in sources[best])
        pieces = tuple(_piece([cut for cut in sources[best] if cut.phi == phi], label) for phi in planes)
        subjects.append(Subject(name, pieces, (mode, direction), best, sources[best][0].polarisation))
    return subjects


def _piece(cuts: list[Cut], label: str) -> SampledPattern:
    """Return one plane's cuts at every frequency as a pattern."""
    cuts = sorted(cuts, key=lambda cut: cut.frequency)
    accepted, incident = np.array([(cut.accepted_power, cut.incident_power) for cut in cuts]).T
    return SampledPattern(
        np.array([cut.frequency for cut in cuts]),
        cuts[0].theta,
        np.array([cuts[0].phi]),
        np.array([cut.field for cut in cuts])[..., None],
        accepted_power=accepted if np.isfinite(accepted).all() else None,
        incident_power=incident if np.isfinite(incident).all() else None,
        name=label,
    )
