"""Makes CSXCAD load the voxel materials, and proves that it has. Runs in the worker, and imports nothing of arraysmith.

Left alone, each version loses them in its own way, and some say nothing:

- Through 0.6.3 (openEMS 0.0.36) it passes HDF5's 64-bit type identifiers as `int`, and rejects every file (upstream
  issue 21). Those releases are known by that function's signature, and their members are filled from here.
- From commit 937d700 to 59fe241 (0.37.0-rc1) it finds the file only in a <DiscFile> child, which the XML also has.
- From 937d700 on it loads the file on first use, with no lock, so that other set-up threads see vacuum. The file is
  loaded here, before there are any.

On every version, samples of each material are then read back through the library.
"""

import ctypes
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

_FAULTY_READER = "_ZN18CSPropDiscMaterial11ReadDataSetENSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEES5_iRiRjb"
_GET_PROPERTY = "_ZN19ContinuousStructure11GetPropertyEm"
_GETTERS = {
    "epsR": "GetEpsilonWeighted",
    "kappa": "GetKappaWeighted",
    "mueR": "GetMueWeighted",
    "sigma": "GetSigmaWeighted",
}
_TABLES = ("epsR", "kappa", "mueR", "sigma", "density")
_MARK = 0x5A17C0DE
_MOST_WORDS_BEFORE_MEMBERS = 4096
_READ_BACK_SAMPLES = 64


class _Members(ctypes.Structure):
    """The members that CSPropDiscMaterial adds to its base class, from the file name on."""

    _fields_ = (
        ("filename", ctypes.c_void_p * 4),
        ("sizes", ctypes.c_uint * 3),
        ("table_size", ctypes.c_uint),
        ("voxels", ctypes.c_void_p),
        ("borders", ctypes.c_void_p * 3),
        ("tables", ctypes.c_void_p * 5),
        ("scale", ctypes.c_double),
    )


class VoxelsNotLoadedError(Exception):
    pass


@dataclass(frozen=True)
class _VoxelFile:
    name: str
    voxels: Any
    borders: list[Any]
    tables: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "_VoxelFile":
        with h5py.File(path, "r") as file:
            data = file["DiscData"]
            borders = [file[f"mesh/{axis}"][()] for axis in "xyz"]
            return cls(path.name, data[()], borders, {name: data.attrs[name] for name in _TABLES})


class _NativeMaterial:
    """A voxel material that the Python bindings do not wrap, with the getters that later bindings have."""

    def __init__(self, library: ctypes.CDLL, structure: Any, index: int) -> None:
        # A Cython object holds its method table and then the C++ object.
        native = ctypes.c_void_p.from_address(id(structure) + object.__basicsize__ + ctypes.sizeof(ctypes.c_void_p))
        get_property = library[_GET_PROPERTY]
        get_property.restype = ctypes.c_void_p
        self._library, self.address = library, int(get_property(native, ctypes.c_size_t(index)))

    def __getattr__(self, name: str) -> Callable[[int, Sequence[float]], float]:
        getter = getattr(self._library, f"_ZN18CSPropDiscMaterial{len(name)}{name}EiPKd")
        getter.restype = ctypes.c_double
        return lambda axis, point: float(getter(ctypes.c_void_p(self.address), axis, (ctypes.c_double * 3)(*point)))


def read_structure(structure: Any, path: Path, wrapped: bool) -> str:
    """Do `structure.ReadFromXML(path)`, voxel files included, and return its complaints.

    `wrapped` says whether the bindings can read a voxel material's values themselves.
    """
    library, text = _loaded_library(), path.read_text()
    names = re.findall(r'<DiscMaterial File="([^"]+)" Type="0"', text)
    if faulty := hasattr(library, _FAULTY_READER):
        path = path.with_suffix(".marked.xml")
        path.write_text(re.sub(r'<DiscMaterial File="[^"]+" Type="0"', f'<DiscMaterial Type="{_MARK}"', text))
    if complaints := str(structure.ReadFromXML(str(path))).strip():
        return complaints
    try:
        for index, name in enumerate(names):  # the voxel materials are the first properties
            file = _VoxelFile.read(path.with_name(name))
            if wrapped and not faulty:
                material = structure.GetProperty(index)
            elif library:
                material = _NativeMaterial(library, structure, index)
            else:
                raise VoxelsNotLoadedError("it has no means to read them back")
            if faulty:
                _fill(material.address, file)
            # Without this method, the first value that is read back loads the file.
            if hasattr(material, "ReadFile") and not material.ReadFile():
                raise VoxelsNotLoadedError(f"it cannot read {name}")
            _read_back(material, file)
    except VoxelsNotLoadedError as error:
        return f"this build of CSXCAD did not load the sub-cell corrections: {error}. Use Debian 12's openEMS."
    return ""


def _loaded_library() -> ctypes.CDLL | None:
    maps = Path("/proc/self/maps")
    loaded = re.search(r"(/.*libCSXCAD\.so.*)", maps.read_text()) if maps.exists() else None
    return ctypes.CDLL(loaded[1]) if loaded else None


def _read_back(material: Any, file: _VoxelFile) -> None:
    """Raise unless the library gives the file's values, in voxels that are not vacuum."""
    for z, y, x in np.argwhere(file.voxels)[:: 1 + np.count_nonzero(file.voxels) // _READ_BACK_SAMPLES]:
        centre = [float(lines[i : i + 2].mean()) for lines, i in zip(file.borders, (x, y, z), strict=True)]
        for table, getter in _GETTERS.items():
            found, wanted = getattr(material, getter)(0, centre), file.tables[table][file.voxels[z, y, x]]
            if found != wanted:
                raise VoxelsNotLoadedError(f"it gives {table} = {found:.4g} where {file.name} holds {wanted:.4g}")


def _fill(material: int, file: _VoxelFile) -> None:
    members = _members_of(material)
    members.sizes[:] = [len(lines) for lines in file.borders]
    members.table_size = len(file.tables["epsR"])
    members.voxels = _owned_by_library(file.voxels)
    members.borders[:] = [_owned_by_library(lines) for lines in file.borders]
    members.tables[:] = [_owned_by_library(table) for table in file.tables.values()]


def _members_of(material: int) -> _Members:
    """Find the members behind the marked file type, and make sure that they look as a new material's do."""
    for address in range(material, material + 4 * _MOST_WORDS_BEFORE_MEMBERS, 4):
        if ctypes.c_int.from_address(address).value == _MARK:
            members = _Members.from_address(address + 8 - address % 8)
            if members.scale == 1 and not any([members.table_size, members.voxels, *members.borders, *members.tables]):
                return members
            break
    raise VoxelsNotLoadedError("its voxel reader is faulty, and its classes are not laid out as expected")


def _owned_by_library(values: Any) -> int:
    allocate = ctypes.CDLL(None).malloc
    allocate.restype = ctypes.c_void_p
    address = int(allocate(ctypes.c_size_t(values.nbytes)))
    ctypes.memmove(address, values.tobytes(), values.nbytes)
    return address
