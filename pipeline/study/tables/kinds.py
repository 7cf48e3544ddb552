"""The classes that `kind` can name. Add a kind of array, or of element that reads a file or needs no solver, here."""

from ....geometries.elements.registry import SOLVED_ELEMENTS
from ....geometries.quantities import Spec
from .array import LinearArray
from .array_file import FileArray
from .array_grid import GridArray
from .array_infinite import InfiniteLattice
from .array_planar import PlanarArray
from .array_rings import RingArray
from .element import CosQ, Isotropic
from .element_deck import DeckElement
from .element_dxf import DxfElement
from .element_file import FileElement


def element_kinds() -> dict[str, type[Spec]]:
    return {
        **SOLVED_ELEMENTS,
        "nec": DeckElement,
        "dxf": DxfElement,
        "isotropic": Isotropic,
        "cosq": CosQ,
        "file": FileElement,
    }


def array_kinds() -> dict[str, type[Spec]]:
    return {
        "file": FileArray,
        "grid": GridArray,
        "infinite": InfiniteLattice,
        "linear": LinearArray,
        "planar": PlanarArray,
        "rings": RingArray,
    }
