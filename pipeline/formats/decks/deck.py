"""A NEC-2 deck as a scene: its wires, ground, sources and loads. What is not modelled is refused by its line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from ....geometries.errors import InputError
from ....geometries.scene import Port, Scene, as_point
from .cards import Card, read_cards
from .loading import CONDUCTIVITY, read_loading
from .structure import GEOMETRY_CARDS, Structure, drawn
from .wiring import wires_of

_VOLTAGE_SOURCES = (0, 5)


@dataclass(frozen=True)
class Deck:
    """`voltages` has one entry for each of the scene's ports. `notes` say where the scene departs from the deck."""

    scene: Scene
    voltages: tuple[complex, ...]
    notes: tuple[str, ...]


def read_deck(
    path: Path, port_impedance: float = 50.0, symbols: Mapping[str, float] | None = None, lossless: bool = False
) -> Deck:
    """With `lossless`, a wire's conductivity is left out, with a note."""
    structure, end, program = read_structure(read_cards(path, symbols or {}))
    over_ground = _has_ground(end, _only_run(program, "GN"), structure)
    sources = _sources(_only_run(program, "EX"), structure)
    if not sources:
        raise InputError(f"{path}: has no EX card; add a voltage source, which becomes the port")
    loading, notes = _only_run(program, "LD"), []
    if lossless and (lossy := [card for card in loading if card.whole(0) == CONDUCTIVITY]):
        loading = [card for card in loading if card not in lossy]
        notes.append(f"The wires are perfect conductors: LD 5 on line {lossy[0].line} of {path.name} is left out.")
    if len(sources) > 1:
        notes.append(f"The deck's {len(sources)} sources are generators of {port_impedance:g} ohm, not ideal voltages.")
    loads, conductivities = read_loading(loading, structure)
    wires, ends = wires_of(structure, conductivities, [*sources, *(at for at, _ in loads)], over_ground)
    scene = Scene(
        wires=wires,
        ports=tuple(Port(as_point(ends[at, 0]), as_point(ends[at, 1]), port_impedance) for at in sources),
        loads=tuple(replace(load, start=as_point(ends[at, 0]), stop=as_point(ends[at, 1])) for at, load in loads),
        infinite_ground=over_ground,
    )
    return Deck(scene, tuple(sources.values()), tuple(notes))


def read_structure(cards: Sequence[Card]) -> tuple[Structure, Card, Sequence[Card]]:
    """Return the segments, the GE card that ends them, and the cards after it."""
    structure, count = Structure(), 0
    while cards[count].name in GEOMETRY_CARDS:
        structure, count = drawn(structure, cards[count]), count + 1
    if cards[count].name != "GE" or not len(structure):
        raise cards[count].error("comes too soon; a deck begins with its wires, and then a GE card")
    for card in cards[count + 1 :]:
        if card.name in (*GEOMETRY_CARDS, "GE"):
            raise card.error(f"comes after the GE card on line {cards[count].line}, which ends the geometry")
    return structure, cards[count], cards[count + 1 :]


def _only_run(program: Sequence[Card], name: str) -> list[Card]:
    """In NEC-2 a later run of these cards replaces an earlier one, so that one deck can hold several antennas."""
    runs = [list(run) for kind, run in groupby(program, lambda card: card.name) if kind == name]
    solved = [card.line for card in program if card.name in ("XQ", "RP", "NE", "NH")]
    for run in runs:
        if [card.values for card in run] != [card.values for card in runs[0]]:
            raise run[0].error(f"replaces the {name} cards from line {runs[0][0].line}; keep one set, in one run")
        if solved and runs[0][0].line > solved[0]:
            raise run[0].error(f"changes the antenna after line {solved[0]} has solved it; keep one case")
    return runs[0] if runs else []


def _has_ground(end: Card, grounds: Sequence[Card], structure: Structure) -> bool:
    if not grounds and end.whole(0):
        raise end.error("announces a ground, but no GN card gives one; add GN 1, or write GE 0")
    if not grounds or grounds[-1].whole(0) == -1:
        return False
    if grounds[-1].whole(0) != 1 or grounds[-1].whole(1):
        raise grounds[-1].error("a real ground is not supported; write GN 1 for a perfect one, or GN -1 for none")
    if end.whole(0) != 1 and (structure.ends[..., 2].min(axis=1) < structure.radii).any():
        raise end.error("leaves a wire that reaches the ground unconnected to it; write GE 1, or raise the wire")
    return True


def _sources(cards: Sequence[Card], structure: Structure) -> dict[int, complex]:
    sources: dict[int, complex] = {}
    for card in cards:
        if card.whole(0) not in _VOLTAGE_SOURCES:
            raise card.error(f"type {card.whole(0)} is not supported; a port is a voltage source, EX 0")
        (segment,) = structure.numbered(card, card.whole(1), card.whole(2), card.whole(2)).tolist()
        if segment in sources:
            raise card.error("is a second source on one segment; keep one")
        sources[segment] = complex(*card.values[4:6]) or 1.0  # as NEC-2 reads 0 V
    return sources
