"""The group `currents` of results.nc: those on the lone element, in each mode."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ...geometries.ndarrays import FloatArray
from ...solver.currents import Currents
from .axes import in_hertz

_DRIVE = "for an incident wave of 1 √W peak"


def currents_group(modes: Mapping[int, Currents], frequencies: FloatArray) -> xr.Dataset:
    first, group = next(iter(modes.values())), xr.Dataset(coords={"mode": list(modes)})
    group = group.assign_coords(frequency=in_hertz(frequencies), axis=["x", "y", "z"])
    if len(first.pieces):
        values = np.array([one.on_wires for one in modes.values()], dtype=np.complex64)
        meaning = {"units": "A", "long_name": f"peak current from a piece's first end to its second, {_DRIVE}"}
        group["wire_current"] = (("mode", "frequency", "piece"), values, meaning)
        group["piece_ends"] = (("piece", "end", "axis"), first.pieces, {"units": "m"})
        group["wire"] = ("piece", first.wires + 1)
    if len(first.centres):
        values = np.array([one.on_sheets for one in modes.values()], dtype=np.complex64)
        meaning = {"units": "A/m", "long_name": f"peak current density of both faces together, {_DRIVE}"}
        group["sheet_current"] = (("mode", "frequency", "square", "component"), values, meaning)
        group["square_centre"] = (("square", "axis"), first.centres, {"units": "m"})
        group["square_side"] = ("square", first.sides, {"units": "m"})
        group = group.assign_coords(component=["x", "y"])
    return group
