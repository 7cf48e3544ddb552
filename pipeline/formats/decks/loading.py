"""A deck's LD cards: the loads on its segments, and the conductivity of its wires."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ....geometries.scene import Load, as_point
from .cards import Card
from .structure import Structure

CONDUCTIVITY = 5
_CLEAR, _IMPEDANCE = -1, 4
_PARALLEL, _PER_METRE = (1, 3), (2, 3)


def read_loading(cards: Sequence[Card], structure: Structure) -> tuple[list[tuple[int, Load]], list[float | None]]:
    """Return each load with its segment, and every segment's conductivity. Loads on one segment are in series."""
    cleared = max((number + 1 for number, card in enumerate(cards) if card.whole(0) == _CLEAR), default=0)
    loads: list[tuple[int, Load]] = []
    resistors: dict[int, float] = defaultdict(float)
    conductivities: list[float | None] = [None] * len(structure)
    for card in cards[cleared:]:
        for segment in _segments(card, structure):
            if card.whole(0) == CONDUCTIVITY:
                conductivities[segment] = _conductivity(card, conductivities[segment])
            elif (load := _load(card, structure, segment)).reactive:
                loads.append((segment, load))
            elif load.resistance:
                resistors[segment] += load.resistance
        if len(loads) > len(structure) * 4:
            raise card.error("brings the deck to more than four loads a segment")
    loads += [
        (at, Load(as_point(structure.ends[at, 0]), as_point(structure.ends[at, 1]), resistors[at])) for at in resistors
    ]
    return loads, conductivities


def _segments(card: Card, structure: Structure) -> list[int]:
    kind, tag, first, last = map(card.whole, range(4))
    if not 0 <= kind <= CONDUCTIVITY:
        raise card.error(f"type {kind} is not one of NEC-2's; give a trap as type 1, or insulation as type 2")
    if not first and not last:
        first, last = 1, int(np.sum(structure.tags == tag)) if tag else len(structure)
    return list(structure.numbered(card, tag, first, last or first).tolist())


def _conductivity(card: Card, so_far: float | None) -> float:
    if so_far is not None:
        raise card.error("gives a segment a second conductivity, whose loss NEC-2 would add to the first; keep one")
    if card.values[4] <= 0:
        raise card.error("needs a conductivity above zero, in S/m")
    if card.values[5] not in (0, 1):
        raise card.error("gives the wire a permeability, which is not supported")
    return card.values[4]


def _load(card: Card, structure: Structure, segment: int) -> Load:
    """A value of 0 stands for a part that is not there."""
    kind, (start, stop) = card.whole(0), map(as_point, structure.ends[segment])
    if min(card.values[4 : 5 if kind == _IMPEDANCE else 7]) < 0:
        raise card.error("needs a resistance, an inductance and a capacitance of zero or more")
    if kind == _IMPEDANCE:
        return Load(start, stop, card.values[4], reactance=card.values[5])
    if kind in _PARALLEL and not any(card.values[4:7]):
        raise card.error("is an open circuit; give it a resistance, an inductance or a capacitance")
    ohms, henries, farads = (
        value * (math.dist(start, stop) if kind in _PER_METRE else 1) for value in card.values[4:7]
    )
    return Load(start, stop, ohms, henries, farads or None, parallel=kind in _PARALLEL)
