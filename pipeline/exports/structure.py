"""Writes a structure with its feed as a NEC deck or for AppCSXCAD, or its flat metal as DXF."""

import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ...geometries.errors import InputError
from ...geometries.ndarrays import ComplexArray
from ...solver.job import Drive, SolveJob
from ...solver.nec2.deck import deck
from ...solver.openems.solve import write_csx
from ...solver.superposition import parts_of
from ..arrays.feeds.design import Design
from ..arrays.feeds.scan_range import ScanRange
from ..arrays.patterns.directions import Direction
from ..formats.dxf.writing import write_dxf
from ..formats.far_fields.nec import LOADED_SOURCES
from ..formats.saving import replacing, save_text
from ..study.tables.study import Study

_WIDEST_IN_WAVELENGTHS_FOR_A_SPHERE = 9.5
_FOR_VIEWING = "This is for viewing. It lacks the sub-cell corrections, so solving it as it is gives wrong results."


def write_structure(study: Study, design: Design, target: Path, theta: float | None, mode: int | None) -> list[str]:
    """Feed an array for the scan angle `theta`, or else for the scan of its study that is nearest to broadside."""
    element = study.solved_element
    if element is None:
        raise InputError(f'{target}: an element of kind "{study.element.kind}" has no shape to write')
    scene = element.scene(design.layout)
    if target.suffix.lower() == ".dxf":
        return write_dxf(scene, target)
    if mode is not None and mode not in study.modes:
        raise InputError(f"--mode: choose from {list(study.modes)}")
    scan, notes = _chosen_scan(study.scan.range, theta)
    if study.array is None:
        notes = []
    feed = design.feed(scan, mode)
    job = SolveJob(study.setup(scene), feed.sets[0].drive())
    if target.suffix.lower() == ".nec":
        frequencies = np.array(job.setup.pattern_frequencies)
        cards = [f"CM Fed for {_in_words(scan)}"] * bool(notes) + _nec_cards(job, feed.port_waves(frequencies))
        save_text(target, (card + "\n" for card in cards))
        if len(scene.ports) > 1:
            notes.append(f"{LOADED_SOURCES}: subtract it from NEC's impedances, and read directive gain.")
        return notes
    with replacing(target) as draft:
        write_csx(parts_of(job)[0][1], draft)
        _keep_what_can_be_viewed(draft)
    return [*notes, _FOR_VIEWING]


def _chosen_scan(scans: ScanRange, theta: float | None) -> tuple[Direction, list[str]]:
    nearest = scans.nearest(Direction(theta or 0.0, scans.phi[0]))
    if theta is None:
        return nearest, [
            f"Fed for {_in_words(nearest)}, the study's scan nearest to broadside. --scan chooses another."
        ]
    scan = Direction(theta, nearest.phi)
    outside = "" if math.isclose(theta, nearest.theta, abs_tol=1e-6) else ", which is outside the study's scan range"
    return scan, [f"Fed for {_in_words(scan)}{outside}."]


def _in_words(scan: Direction) -> str:
    """In ASCII, as NEC's cards are."""
    return f"theta = {math.degrees(scan.theta):g} deg, phi = {math.degrees(scan.phi):g} deg"


def _keep_what_can_be_viewed(path: Path) -> None:
    """Drop the field dumps, which hide the antenna, and the voxel files, which CSXCAD up to 0.0.35 cannot load."""
    tree = ElementTree.parse(path)
    for properties in tree.iter("Properties"):
        properties[:] = [part for part in properties if part.tag not in ("DiscMaterial", "DumpBox")]
    tree.getroot().insert(0, ElementTree.Comment(_FOR_VIEWING))
    tree.write(path, encoding="UTF-8", xml_declaration=True)


def _nec_cards(job: SolveJob, waves: ComplexArray) -> list[str]:
    """Return the deck with a pattern request: the sphere if 2° resolves it, and otherwise the principal planes."""
    scene = job.setup.scene
    size = float(np.linalg.norm(np.ptp(scene.bounds(), axis=0))) * job.setup.frequencies[-1] / LIGHT_SPEED
    reach, alone = (90 if scene.infinite_ground else 180), len(scene.ports) == 1
    options = 1000 if alone else 1010
    request = f"RP 0 {reach // 2 + 1} 181 {options} 0 0 2 2"
    if size > _WIDEST_IN_WAVELENGTHS_FOR_A_SPHERE:
        request = f"RP 0 {20 * reach + 1} 2 {options} {-reach} 0 0.1 90"
    cards: list[str] = []
    for frequency, wave in zip(job.setup.pattern_frequencies, waves, strict=True):
        # At one frequency, any phase is a delay.
        drive = Drive(tuple(np.abs(wave).tolist()), tuple((-np.angle(wave) / (2 * math.pi * frequency)).tolist()))
        own = deck(SolveJob(replace(job.setup, pattern_frequencies=(frequency,)), drive)).splitlines()
        # The loads are given again only if a wire's impedance, which depends on frequency, is among them.
        first = "LD" if any(card.startswith("LD 2") for card in cards) else "FR"
        start = next(index for index, card in enumerate(own) if card.startswith(first)) if cards else 0
        cards += [*own[start : own.index("XQ")], request]
    cards.append("EN")
    if alone:
        # One source needs no resistance of its own, and without it NEC prints the antenna's impedance and gain.
        resistor = next(card for card in cards if card.startswith("LD"))
        cards = [card for last, card in pairwise(["", *cards]) if card != resistor or last.startswith("LD")]
    return cards if alone else [f"CM {LOADED_SOURCES}", *cards]
