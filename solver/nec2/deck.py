"""NEC-2's input cards."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from ...geometries.scene import Load
from ..conductors import wire_impedance
from ..job import SolveJob
from .segments import Segments, segmented

_THICK_WIRE_REACTANCE = 0.99  # of the resistance, from about 50 skin depths in the radius


def deck(job: SolveJob) -> str:
    """Return the NEC-2 input that solves the job at its pattern frequencies."""
    return deck_of_drives([job], segmented(job.setup))


def deck_of_drives(jobs: Sequence[SolveJob], segments: Segments) -> str:
    scene = jobs[0].setup.scene
    cards = ["CM arraysmith wire scene, in metres", "CE"]
    for tag, (ends, radius) in enumerate(zip(segments.ends, segments.radii, strict=True), start=1):
        cards.append(f"GW {tag} 1 " + " ".join(map(_card_number, [*ends.ravel().round(12), radius])))
    cards += ["GE 1", "GN 1"] if scene.infinite_ground else ["GE 0"]
    loads = [Load(port.start, port.stop, port.impedance) for port in scene.ports] + list(scene.loads)
    lumped = [card for gap, load in zip(segments.gaps, loads, strict=True) for card in _load_cards(gap + 1, load)]
    in_force: list[str] = []
    for frequency in jobs[0].setup.pattern_frequencies:
        # A new group of LD cards replaces the whole of the last.
        if (loading := [*lumped, *_conductivity_cards(segments, frequency)]) != in_force:
            cards += (in_force := loading)
        cards.append(f"FR 0 1 0 0 {frequency / 1e6:.10g} 0")
        for waves in (job.drive.waves(np.array([frequency]))[0] for job in jobs):
            for port, wave, gap, sign in zip(scene.ports, waves, segments.gaps, segments.signs, strict=False):
                if wave:  # NEC-2 reads a source of 0 V as 1 V
                    volts = 2 * math.sqrt(port.impedance) * wave * sign
                    cards.append(f"EX 0 {gap + 1} 1 0 {volts.real:.9g} {volts.imag:.9g}")
            cards.append("XQ")
    return "\n".join([*cards, "EN", ""])


def _load_cards(tag: int, load: Load) -> list[str]:
    """NEC-2 puts the loads of one segment in series, and takes a value of 0 for a part that is not there."""
    if not (load.inductance or load.capacitance):
        return [f"LD 4 {tag} 1 1 {load.resistance:.9g} {load.reactance:.9g}"]
    values = f"{load.resistance:.9g} {load.inductance:.9g} {load.capacitance or 0:.9g}"
    fixed = [f"LD 4 {tag} 1 1 0 {load.reactance:.9g}"] if load.reactance else []
    return [f"LD {int(load.parallel)} {tag} 1 1 {values}", *fixed]


def _conductivity_cards(segments: Segments, frequency: float) -> Iterator[str]:
    """Yield one card for each run of like segments.

    nec2c takes the wire of an LD 5 card to be many skin depths thick, so any other is given by its R and L per metre.
    """
    last = 0
    for (radius, conductivity), run in groupby(zip(segments.radii.tolist(), segments.conductivities, strict=True)):
        first, last = last + 1, last + len(list(run))
        if conductivity:
            ohms = complex(wire_impedance(radius, conductivity, frequency))
            if ohms.imag > _THICK_WIRE_REACTANCE * ohms.real:
                yield f"LD 5 0 {first} {last} {conductivity:.9g}"
            else:
                yield f"LD 2 0 {first} {last} {ohms.real:.9g} {ohms.imag / (2 * math.pi * frequency):.9g} 0"


def _card_number(value: float) -> str:
    """Return the most digits that fit in nine columns, so that a GW card's seven numbers fit in NEC-2's 80."""
    forms = (f"{value + 0.0:.{digits}g}".replace("e-0", "e-") for digits in range(8, 0, -1))
    return next(short for form in forms if len(short := re.sub(r"^(-?)0\.", r"\1.", form)) <= 9)
