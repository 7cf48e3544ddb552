"""Reads results.nc as xarray does, in under half the time: h5netcdf looks each variable up some twenty times."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
_BOOKKEEPING = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4", "_NCProperties")


def read_groups(path: Path) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
    """Return the file's own attributes, and its groups by name."""
    with h5py.File(path, "r") as file:
        groups = {name: _dataset(group) for name, group in file.items() if isinstance(group, h5py.Group)}
        return _attributes(file), groups


def _dataset(group: h5py.Group) -> xr.Dataset:
    arrays = {name: array for name, array in group.items() if isinstance(array, h5py.Dataset)}
    names = {array.id: name for name, array in arrays.items()}
    variables: dict[Hashable, xr.Variable] = {}
    for name, array in arrays.items():
        stored = array.attrs
        if "DIMENSION_LIST" in stored:
            dimensions = [names[h5py.h5r.dereference(scales[-1], group.id)] for scales in stored["DIMENSION_LIST"]]
        elif "NAME" in stored and _BARE_DIMENSION in str(stored["NAME"]):
            continue
        else:
            dimensions = [name] * array.ndim
        values = np.asarray(array.asstr()[()]).astype(str) if h5py.check_string_dtype(array.dtype) else array[()]
        variables[name] = xr.Variable(dimensions, values, _attributes(array))
    return xr.decode_cf(xr.Dataset(variables, attrs=_attributes(group)), decode_timedelta=False).load()


def _attributes(owner: h5py.HLObject) -> dict[str, Any]:
    stored = owner.attrs
    found = {name: stored[name] for name in stored if not name.startswith(_BOOKKEEPING)}
    found = {name: value[0] if np.shape(value) == (1,) else value for name, value in found.items()}
    return {name: value.decode() if isinstance(value, bytes) else value for name, value in found.items()}
