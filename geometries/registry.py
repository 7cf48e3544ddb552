"""The solved elements that a study can name. Add an element's class here."""

from arraysmith.geometries.dipole import Dipole
from arraysmith.geometries.element import SolvedElement
from arraysmith.geometries.helix import Helix
from arraysmith.geometries.spiral import Spiral

SOLVED_ELEMENTS: dict[str, type[SolvedElement]] = {
    "dipole": Dipole,
    "helix": Helix,
    "spiral": Spiral,
}
