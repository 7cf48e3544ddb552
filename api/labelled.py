"""Far fields as labelled arrays, with the figures that follow from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..geometries.errors import InputError
from ..geometries.ndarrays import ComplexArray, FloatArray
from ..geometries.quantities import Polarisation
from ..pipeline.arrays.patterns.gain import axial_ratio, circular_components, decibels, gain
from ..pipeline.arrays.patterns.polarisation import co_and_cross, dominant_polarisation, name_of

_AXES = ("frequency", "theta", "phi")


def radians_of(degrees: ArrayLike, name: str) -> FloatArray:
    angles = np.atleast_1d(np.asarray(degrees, dtype=np.float64))
    if angles.ndim != 1 or not angles.size or not np.isfinite(angles).all():
        raise InputError(f"{name}: give one finite angle in degrees, or a flat list of them")
    return np.radians(angles)


def pattern_dataset(
    frequencies: FloatArray,
    theta: FloatArray,
    phi: FloatArray,
    field: ComplexArray,
    accepted_power: FloatArray | None,
    incident_power: FloatArray | None,
    polarised: bool = True,
    attributes: Mapping[str, Any] | None = None,
    polarisation: Polarisation | None = None,
) -> xr.Dataset:
    """Return a field shaped (frequency, 2, theta, phi) with its gains, which are NaN where the power is not known.

    Without a `polarisation`, the strongest in these directions is co-polar.
    """
    parts, azimuths = field.swapaxes(0, 1), phi[None, None]
    if polarised and polarisation is None:
        polarisation = dominant_polarisation(parts * np.sqrt(np.abs(np.sin(theta)) + 0.02)[:, None], azimuths)
    co, cross = co_and_cross(parts, azimuths, polarisation)
    circular, unless_unpolarised = circular_components(parts), 0.0 if polarised else np.nan

    def dbi(components: ComplexArray, power: FloatArray | None) -> FloatArray:
        return decibels(gain(components, 1.0) / (np.nan if power is None else power[:, None, None]))

    variables = {
        "e_theta": (parts[0], "V"),
        "e_phi": (parts[1], "V"),
        "gain_dbi": (dbi(parts, accepted_power), "dBi"),
        "realized_gain_dbi": (dbi(parts, incident_power), "dBi"),
        "rhcp_dbi": (dbi(circular[:1], accepted_power) + unless_unpolarised, "dBi"),
        "lhcp_dbi": (dbi(circular[1:], accepted_power) + unless_unpolarised, "dBi"),
        "axial_ratio_db": (2 * decibels(axial_ratio(parts)) + unless_unpolarised, "dB"),
        "co_polar_dbi": (dbi(co[None], accepted_power), "dBi"),
        "cross_polar_dbi": (dbi(cross[None], accepted_power), "dBi"),
    }
    return xr.Dataset(
        {name: (_AXES, values, {"units": unit}) for name, (values, unit) in variables.items()},
        {
            "frequency": ("frequency", frequencies, {"units": "Hz"}),
            "theta": ("theta", np.degrees(theta).round(10) + 0.0, {"units": "degree"}),
            "phi": ("phi", np.degrees(phi).round(10) + 0.0, {"units": "degree"}),
        },
        {**(attributes or {}), "co_polar": "" if polarisation is None else name_of(polarisation)},
    )
