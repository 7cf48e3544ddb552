"""Any feed of a finished run's coupled array, by superposition."""

import math
from contextlib import suppress
from dataclasses import replace
from numbers import Real

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..geometries.errors import InputError
from ..geometries.ndarrays import ComplexArray
from ..geometries.quantities import Polarisation
from ..pipeline.arrays.coupling.active import active_impedance, active_vswr
from ..pipeline.arrays.coupling.drive import DrivenArray
from ..pipeline.arrays.feeds.steering import Steering
from ..pipeline.arrays.models.coupled import CoupledModel
from ..pipeline.arrays.patterns.directions import Direction
from ..pipeline.results.coupling_groups import stored_array
from ..pipeline.results.folder import StoredRun
from .labelled import pattern_dataset, radians_of


def driven_array(
    results: StoredRun,
    scan: Direction,
    mode: int | None,
    weights: ArrayLike | None,
    steer_at: float | None,
    source: str | None,
) -> tuple[DrivenArray, Polarisation | None]:
    """Return the array under this feed, and what is co-polar in it."""
    design, study = results.design, results.study
    if design is None or "coupling" not in results.groups:
        raise InputError(f"{results.folder}: has no S-matrix of an array; add [coupling] to the study")
    mode = study.modes[0] if mode is None else mode
    source = results.summary["coupling"]["drive"] if source is None else source
    if source not in ("incident", "voltage"):
        raise InputError(f'source: must be "incident" or "voltage", not {source!r}')
    in_band = isinstance(steer_at, Real) and study.band.start <= float(steer_at) <= study.band.stop
    if not in_band and steer_at not in (None, math.inf):
        raise InputError(f"steer_at: must be in hertz within the band, or inf for true time delay, not {steer_at!r}")
    if weights is not None:
        design = replace(design.steered(), weights=_weights(weights, len(design.layout)))
    if steer_at is not None:
        if design.feeds:
            raise InputError("steer_at: the weights of [beam] are set already; give weights too, or leave it out")
        design = replace(design, steering=Steering(None if math.isinf(steer_at) else steer_at))
    if not design.driven(mode).any():
        raise InputError("weights: no fed element is driven")
    array = stored_array(results.groups, design.layout)
    model = CoupledModel(design, array, "voltage" if source == "voltage" else "incident")
    return model.fed(design.feed(scan, mode)), design.polarisation(mode)


def _weights(given: ArrayLike, count: int) -> ComplexArray:
    with suppress(TypeError, ValueError):
        weights = np.asarray(given, dtype=np.complex128)
        if weights.shape == (count,) and np.isfinite(weights).all():
            return weights
    raise InputError(f"weights: give one finite number for each of the {count} elements")


class Driven:
    """What `Result.drive` returns."""

    def __init__(self, driven: DrivenArray, polarisation: Polarisation | None = None) -> None:
        self._driven, self._polarisation = driven, polarisation

    @property
    def ports(self) -> xr.Dataset:
        """Active reflection, impedance and VSWR by frequency and port. They are NaN at a port that is not driven."""
        driven = self._driven
        array, reflection, axes = driven.array, driven.reflection[0], ("frequency", "port")
        return xr.Dataset(
            {
                "incident": (axes, driven.incident[0], {"units": "√W"}),
                "reflection": (axes, reflection),
                "impedance": (axes, active_impedance(reflection, array.impedances), {"units": "ohm"}),
                "vswr": (axes, active_vswr(reflection)),
                "mismatch_efficiency": ("frequency", (driven.accepted_power / driven.incident_power)[0]),
            },
            {
                "frequency": ("frequency", array.frequencies, {"units": "Hz"}),
                "port": np.arange(len(array.elements)) + 1,
                "element": ("port", array.elements + 1),
            },
        )

    def pattern(self, theta: ArrayLike, phi: ArrayLike = 0.0) -> xr.Dataset:
        """Return the far field on the grid `theta` by `phi`, in degrees, with its gains and total efficiency."""
        driven, thetas, phis = self._driven, radians_of(theta, "theta"), radians_of(phi, "phi")
        kept, field = driven.array.pattern_indices, driven.far_field(0)
        accepted, incident = driven.accepted_power[0, kept], driven.incident_power[0, kept]
        grid, samples = (field.frequencies, thetas, phis), field.field(thetas[:, None], phis)
        beam = pattern_dataset(*grid, samples, accepted, incident, polarisation=self._polarisation)
        return beam.assign(total_efficiency=("frequency", driven.total_efficiency[0]))
