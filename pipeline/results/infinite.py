"""An infinite array's responses, and the forms that the result files give them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...geometries.ndarrays import ComplexArray, FloatArray
from ...geometries.quantities import Polarisation
from ...solver.scan_response import ScanResponse
from ..arrays.coupling.active import ActivePorts, nearest_indices, reflection_of
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.gain import axial_ratio, circular_components, decibels, gain
from ..arrays.patterns.great_circle import GreatCircle
from ..arrays.patterns.polarisation import co_and_cross, dominant_polarisation
from .axes import COMPONENTS, in_degrees
from .cuts import Cut

_UNIT_WAVE = 0.5  # watts


@dataclass(frozen=True, eq=False)
class InfiniteResult:
    """`sweeps` run over the band, and `planes` from horizon to horizon. `modes` holds each one's unit-norm waves."""

    modes: Mapping[int, ComplexArray]
    impedances: FloatArray
    sweeps: Mapping[Direction, ScanResponse]
    planes: Sequence[ScanResponse]
    half_space: bool
    stated_polarisation: Polarisation | None = None

    def polarisation(self, mode: int) -> Polarisation:
        """Return what is co-polar: what the study states for the first mode, or else the strongest."""
        if self.stated_polarisation is not None and mode == next(iter(self.modes)):
            return self.stated_polarisation
        rows = ScanResponse.joined([*self.sweeps.values(), *self.planes])
        # In one plane, θ̂ or φ̂ would do as well as a linear polarisation, so the rows nearest to broadside decide.
        near = np.abs(rows.theta) <= np.abs(rows.theta).min() + 1e-9
        return dominant_polarisation((rows.field[near, 0] @ self.modes[mode]).T, rows.phi[near])

    def active(self, frequencies: FloatArray | None = None) -> list[ActivePorts]:
        """Return each beam's active reflection at these frequencies, or at all that its sweep took."""
        terminals, beams = np.arange(len(self.impedances)), []
        for mode, waves in self.modes.items():
            for scan, sweep in self.sweeps.items():
                kept = sweep if frequencies is None else sweep.rows(nearest_indices(sweep.frequencies, frequencies))
                reflection = reflection_of(waves, kept.s @ waves)
                beams.append(
                    ActivePorts(mode, scan, kept.frequencies, 0 * terminals, terminals, self.impedances, reflection)
                )
        return beams

    @property
    def cuts(self) -> list[Cut]:
        """The embedded pattern. What one element accepts when fed alone is unknown, so it has realised gain only."""
        cuts = []
        for mode, waves in self.modes.items():
            for plane in self.planes:
                theta, (field, below) = plane.theta, np.transpose(plane.field @ waves, (1, 2, 0))
                if not self.half_space:
                    theta = np.concatenate([theta, np.where(theta < 0, -math.pi, math.pi) - theta])
                    theta, field = np.sort(theta), np.hstack([field, below])[:, np.argsort(theta)]
                circle, frequency = GreatCircle(float(plane.phi[0])), float(plane.frequencies[0])
                powers, own = (math.nan, _UNIT_WAVE), self.polarisation(mode)
                cuts.append(Cut("embedded", frequency, mode, None, circle, theta, field, *powers, True, own))
        return cuts

    def levels(self, response: ScanResponse, mode: int) -> dict[str, FloatArray]:
        """Return a mode's figures for each row. Gains are one embedded element's, towards the beam."""
        waves = self.modes[mode]
        field = (response.field[:, 0] @ waves).T
        right, left = circular_components(field)
        co, cross = decibels(gain(co_and_cross(field, response.phi, self.polarisation(mode))[None], _UNIT_WAVE))
        return {
            "radiated_fraction": response.radiated_fraction(waves),
            "load_fraction": response.load_fraction(waves),
            "reflection_db": decibels(response.reflected_fraction(waves)),
            "modal_reflection_db": decibels(np.abs(response.reflection(waves)) ** 2),
            "worst_port_db": decibels(np.nanmax(np.abs(reflection_of(waves, response.s @ waves)), axis=1) ** 2),
            "realized_gain_dbi": decibels(gain(field, _UNIT_WAVE)),
            "realized_rhcp_dbi": decibels(gain(right[None], _UNIT_WAVE)),
            "realized_lhcp_dbi": decibels(gain(left[None], _UNIT_WAVE)),
            "axial_ratio_db": 2 * decibels(axial_ratio(field)),
            "realized_co_polar_dbi": co,
            "realized_cross_polar_dbi": cross,
            "metal_fraction": response.metal_fraction(waves),
        }

    @property
    def groups(self) -> dict[str, xr.Dataset]:
        return {"infinite_sweep": self._group([*self.sweeps.values()]), "infinite_scan": self._group(self.planes)}

    def _group(self, parts: Sequence[ScanResponse]) -> xr.Dataset:
        """Return the responses end to end, as each has samples of its own. `curve` numbers them."""
        rows, ports = ScanResponse.joined(parts), np.arange(len(self.impedances)) + 1
        levels = [self.levels(rows, mode) for mode in self.modes]
        meaning = {"units": "V", "long_name": "peak r·E of one embedded element, for an incident wave of 1 √W peak"}
        return xr.Dataset(
            {
                "s": (("sample", "to_port", "from_port"), rows.s),
                "field": (("sample", "component", "from_port"), rows.field[:, 0], meaning),
                "reflection": (("mode", "sample"), [rows.reflection(waves) for waves in self.modes.values()]),
                "port_impedance": ("to_port", self.impedances, {"units": "ohm"}),
            }
            | {name: (("mode", "sample"), [own[name] for own in levels]) for name in levels[0]},
            {
                "curve": ("sample", np.repeat(np.arange(len(parts)), [len(part.s) for part in parts])),
                "frequency": ("sample", rows.frequencies, {"units": "Hz"}),
                "scan_theta": in_degrees("sample", rows.theta),
                "scan_phi": in_degrees("sample", rows.phi),
                "mode": list(self.modes),
                "to_port": ports,
                "from_port": ports,
                **COMPONENTS,
            },
        )
