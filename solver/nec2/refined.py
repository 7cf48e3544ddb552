"""NEC-2 refined until it converges, as a reference for impedances.

Shortening the segments in the usual way also narrows the source's gap, which changes the antenna, and a source between
segments of another length is several per cent off. Here each gap keeps its length and is shared by equal segments,
those beside it grow slowly from theirs, and the extended thin-wire kernel lets them be as short as the wire is thick.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ...geometries.errors import InputError
from ...geometries.ndarrays import ComplexArray, FloatArray
from ..job import Drive, Setup, SolveJob
from ..polyline import Polyline
from .deck import deck_of_drives
from .process import run_deck
from .segments import Segments, require_wires
from .solve import segment_currents

# For each segment of a gap, the wire has at least this many in a wavelength, and in a circle of its tightest bend.
_SEGMENTS_PER_WAVELENGTH = 16
_GROWTH = 0.05  # of the distance from a gap or an end


def refined_impedances(job: SolveJob, per_gap: int) -> ComplexArray:
    """Return the active impedances, shaped (frequency, port), with `per_gap` segments in every port and load."""
    scene, frequencies = job.setup.scene, job.setup.frequencies
    segments = _segmented(job.setup, per_gap)
    shared = replace(
        scene,
        ports=tuple(replace(port, impedance=port.impedance / per_gap) for port in scene.ports for _ in range(per_gap)),
        loads=tuple(load.times(1 / per_gap) for load in scene.loads for _ in range(per_gap)),
    )
    drive = Drive.of(
        np.repeat(job.drive.amplitudes, per_gap) / math.sqrt(per_gap), np.repeat(job.drive.delays, per_gap)
    )
    cards = deck_of_drives([SolveJob(Setup(shared, frequencies, frequencies), drive)], segments)
    output = run_deck(cards.replace("\nFR ", "\nEK 0\nFR ", 1))
    currents = segment_currents(output, len(frequencies), len(segments.ends))[:, segments.gaps] * segments.signs
    in_ports = currents.reshape(len(frequencies), -1, per_gap).mean(axis=2)[:, : len(scene.ports)]
    resistances = np.array([port.impedance for port in scene.ports])
    return np.asarray(2 * np.sqrt(resistances) * job.drive.waves(np.array(frequencies)) / in_ports - resistances)


def _segmented(setup: Setup, per_gap: int) -> Segments:
    scene = setup.scene
    require_wires(scene)
    terminals = [(port.start, port.stop) for port in scene.ports] + [(load.start, load.stop) for load in scene.loads]
    ends: list[FloatArray] = []
    radii: list[float] = []
    metals: list[float | None] = []
    found: dict[int, tuple[int, float]] = {}
    for wire in scene.wires:
        path = Polyline(wire.points)
        spans = path.spans(terminals)
        circle = min(LIGHT_SPEED / setup.frequencies[-1], 2 * math.pi * path.bend_radius())
        longest = circle / (_SEGMENTS_PER_WAVELENGTH * per_gap)
        shortest = min([longest, *(abs(stop - start) / per_gap for start, stop in spans.values())])
        features = np.array([0.0, path.length, *(side for span in spans.values() for side in span)])
        for low, high in pairwise(sorted({*features, *path.corners()})):
            arcs = np.linspace(low, high, 1001)
            lengths = np.minimum(shortest + _GROWTH * np.abs(arcs[:, None] - features).min(axis=1), longest)
            so_far = np.append(0, np.cumsum(2 * np.diff(arcs) / (lengths[1:] + lengths[:-1])))
            cuts = np.interp(np.linspace(0, so_far[-1], max(1, round(so_far[-1])) + 1), so_far, arcs)
            for index, (start, stop) in spans.items():
                if [low, high] == sorted((start, stop)):
                    cuts, found[index] = np.linspace(low, high, per_gap + 1), (len(ends), np.sign(stop - start))
            points = path.at(cuts)
            ends += list(np.stack([points[:-1], points[1:]], axis=1))
            radii += [wire.radius] * (len(cuts) - 1)
            metals += [wire.conductivity] * (len(cuts) - 1)
    if len(found) < len(terminals):
        raise InputError("NEC-2 needs every port and load to span one straight piece of a wire.")
    firsts, signs = np.array([found[index] for index in range(len(terminals))]).T
    gaps = (firsts.astype(int)[:, None] + np.arange(per_gap)).ravel().tolist()
    return Segments(np.array(ends), np.array(radii), gaps, np.repeat(signs, per_gap), tuple(metals))
