"""`[element] kind = "nec"`: the wires of a NEC-2 deck."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ....geometries.elements.plates import WireElement
from ....geometries.ndarrays import ComplexArray
from ....geometries.quantities import Resistance
from ....geometries.scene import Scene
from ...formats.decks.deck import Deck, read_deck
from .table import ByName


class DeckElement(WireElement):
    """The deck's axes are kept. Its sources are the ports, and their voltages set the ratio of the incident waves."""

    kind: Literal["nec"] = "nec"
    """The wires of a NEC-2 deck. Its sources are the ports, and its axes are kept."""
    path: Path
    """The deck."""
    port_impedance: Resistance = Field(default=50.0, gt=0)
    """Each generator's resistance, and the reference of S."""
    symbols: Annotated[tuple[tuple[str, float], ...], ByName()] = ()
    """Plain numbers that replace the values of `SY` symbols, as in `{ driven = 0.45 }`."""
    lossless: bool = False
    """Leaves out the wires' conductivity (`LD 5`)."""

    @cached_property
    def _deck(self) -> Deck:
        return read_deck(self.path, self.port_impedance, dict(self.symbols), self.lossless)

    @property
    def notes(self) -> tuple[str, ...]:
        return self._deck.notes

    def wires(self) -> Scene:
        return self._deck.scene

    def mode_weights(self, mode: int) -> ComplexArray:
        voltages = np.array(self._deck.voltages, dtype=np.complex128)
        return np.asarray(voltages / np.linalg.norm(voltages) * np.exp(-1j * np.angle(voltages[0])))
