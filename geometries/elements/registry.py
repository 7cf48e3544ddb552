"""The elements that arraysmith draws itself. A user's own is passed to `api.run`, or installed as an entry point."""

from .dipole import Dipole
from .element import Element
from .helix import Helix
from .patch.patch import Patch
from .spiral.spiral import Spiral

SOLVED_ELEMENTS: dict[str, type[Element]] = {
    "dipole": Dipole,
    "helix": Helix,
    "patch": Patch,
    "spiral": Spiral,
}
