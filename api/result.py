"""A finished run."""

import math
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import skrf
import xarray as xr
from numpy.typing import ArrayLike

from ..geometries.errors import InputError
from ..pipeline.arrays.patterns.directions import Direction
from ..pipeline.formats.s_parameters.reading import read_network
from ..pipeline.results.cuts import Cut
from ..pipeline.results.folder import StoredRun, read_results
from .coupling import Driven, driven_array
from .labelled import pattern_dataset, radians_of

_SAME_ANGLE = math.radians(1e-6)
_BEST_FIRST = ("full_wave", "embedded", "pattern_product", "element")


class Result:
    """What `run` and `open_run` return. Angles are in degrees and frequencies in hertz."""

    def __init__(self, results: StoredRun) -> None:
        self._results = results

    def __repr__(self) -> str:
        return "\n".join([f"<Result of {self.summary['name']!r} in {self.folder}>", *self._results.headlines])

    def _repr_html_(self) -> str:
        from ..pipeline.report.page import notebook_view  # matplotlib is slow to import

        return notebook_view(self._results)

    @property
    def folder(self) -> Path:
        return self._results.folder

    @property
    def summary(self) -> dict[str, Any]:
        """summary.json."""
        return self._results.summary

    @property
    def trusted(self) -> bool:
        """Whether every trust check passed. `summary["checks"]` lists them."""
        return bool(self.summary["trusted"])

    @property
    def missed(self) -> list[str]:
        """A sentence for each `[require]` limit that was missed."""
        return self._results.missed

    @property
    def datasets(self) -> dict[str, xr.Dataset]:
        """The groups of results.nc by name, such as `layout`, `element` and `active`."""
        return {name: group.copy(deep=True) for name, group in self._results.groups.items()}

    def network(self, name: str = "element") -> skrf.Network:
        """Return the S-parameters of the `element`, or of the `array` in a study with `[coupling]`."""
        found = self._results.networks()
        if name not in found:
            raise InputError(f"{self.folder}: has no network {name!r}; it has {', '.join(found) or 'none'}")
        return read_network(found[name])

    def cut(
        self,
        source: str | None = None,
        *,
        scan: float | None = None,
        scan_phi: float = 0.0,
        mode: int | None = None,
        phi: float = 0.0,
    ) -> xr.Dataset:
        """Return one plane of cuts.csv over frequency and signed theta, with its complex field.

        `source` is by default the most exact one that has the beam, and `mode` the first. `scan` may be left out if
        there is only one.
        """
        cuts = [cut for cut in self._results.cuts if source in (None, cut.source)]
        if not cuts:
            sources = ", ".join(dict.fromkeys(cut.source for cut in self._results.cuts))
            raise InputError(f"{self.folder}: has no source {source!r}; it has {sources}")
        if source is None and self._results.design is not None:
            cuts = [cut for cut in cuts if cut.source != "element"]
        wanted = None if scan is None else Direction(math.radians(scan), math.radians(scan_phi))
        chosen = [
            cut
            for cut in cuts
            if cut.mode == (cuts[0].mode if mode is None else mode)
            and abs(cut.phi - math.radians(phi)) < _SAME_ANGLE
            and (wanted is None or (cut.scan is not None and cut.scan.angle_to(wanted) < _SAME_ANGLE))
        ]
        best = source or next((name for name in _BEST_FIRST if any(cut.source == name for cut in chosen)), None)
        chosen = [cut for cut in chosen if cut.source == best]
        if len({cut.scan for cut in chosen}) != 1:
            raise InputError(f"{self.folder}: has no single such cut; choose from {_choices(cuts)}")
        return _cut_dataset(chosen)

    def predict(
        self,
        theta: ArrayLike,
        phi: ArrayLike = 0.0,
        *,
        scan: float = 0.0,
        scan_phi: float = 0.0,
        mode: int | None = None,
    ) -> xr.Dataset:
        """Return the pattern product, steered to any scan, on the grid `theta` by `phi`. Nothing is solved."""
        direction = self._steered(scan, scan_phi, mode)
        thetas, phis = radians_of(theta, "theta"), radians_of(phi, "phi")
        beam = self._results.predicted(direction, mode)
        samples, (incident, accepted, _) = beam.far_field.field(thetas[:, None], phis), beam.powers
        grid, polarised = (beam.frequencies, thetas, phis), beam.element.polarised
        return pattern_dataset(*grid, samples, accepted, incident, polarised, polarisation=beam.reference)

    def drive(
        self,
        scan: float = 0.0,
        scan_phi: float = 0.0,
        *,
        mode: int | None = None,
        weights: ArrayLike | None = None,
        steer_at: float | None = None,
        source: str | None = None,
    ) -> Driven:
        """Return the coupled array under any feed, from its S-matrix and embedded patterns. Nothing is solved.

        `weights` has one complex number for each element. `steer_at` is the frequency for which phase shifters are
        set, or inf for true time delay. `source` is "incident" or "voltage". Each is by default the study's own.
        """
        direction = self._steered(scan, scan_phi, mode)
        return Driven(*driven_array(self._results, direction, mode, weights, steer_at, source))

    def _steered(self, scan: float, scan_phi: float, mode: int | None) -> Direction:
        if not (abs(scan) <= 90 and math.isfinite(scan_phi)):
            raise InputError(f"scan: must lie from -90 to 90 degrees, not {scan}")
        if mode is not None and mode not in self._results.modes:
            raise InputError(f"mode: this run has no mode {mode}; choose from {list(self._results.modes)}")
        return Direction(math.radians(scan), math.radians(scan_phi))


def open_run(folder: str | PathLike[str]) -> Result:
    """Reopen the result folder of a run, made by this or any earlier version."""
    return Result(read_results(Path(folder)))


def _choices(cuts: list[Cut]) -> str:
    scans = ", ".join(dict.fromkeys(str(cut.scan) for cut in cuts if cut.scan is not None))
    modes = ", ".join(dict.fromkeys(str(cut.mode) for cut in cuts))
    planes = ", ".join(dict.fromkeys(f"{math.degrees(cut.phi):g}°" for cut in cuts))
    return f"scan {scans or 'none'}; mode {modes}; phi {planes}"


def _cut_dataset(cuts: list[Cut]) -> xr.Dataset:
    first = cuts[0]
    frequencies, accepted, incident = np.transpose([(c.frequency, c.accepted_power, c.incident_power) for c in cuts])
    field = np.array([cut.field for cut in cuts])[..., None]
    scan_theta, scan_phi = np.degrees(first.scan or (math.nan, math.nan)).round(9).tolist()
    beam = {"source": first.source, "mode": first.mode, "scan_theta": scan_theta, "scan_phi": scan_phi}
    grid = frequencies, first.theta, np.array([first.phi])
    return pattern_dataset(*grid, field, accepted, incident, first.polarised, beam, first.polarisation).isel(phi=0)
