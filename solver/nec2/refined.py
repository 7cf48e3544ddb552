"""NEC-2 refined until it converges, as a reference for impedances.

Shortening the segments in the usual way also narrows the source's gap, which changes the antenna, and a source between
segments of another length is several per cent off. Here each gap keeps its length and is shared by equal segments,
those beside it grow slowly from theirs, and the extended thin-wire kernel lets them be as short as the wire is thick.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ...geometries.ndarrays import ComplexArray, FloatArray
from ..job import Drive, Setup, SolveJob
from ..wire_paths import Conductor, WirePath
from .deck import deck_of_drives
from .process import run_deck
from .segments import Segments, cut_up, gap_lengths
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
    def cuts(conductor: Conductor, wire: WirePath, low: float, high: float) -> FloatArray:
        circle = min(LIGHT_SPEED / setup.frequencies[-1], 2 * math.pi * conductor.bend_radius)
        longest = circle / (_SEGMENTS_PER_WAVELENGTH * per_gap)
        shortest = min([longest, *(length / per_gap for length in gap_lengths(conductor))])
        features = np.array([0.0, wire.path.length, *(side for span in wire.gaps.values() for side in span)])
        arcs = np.linspace(low, high, 1001)
        lengths = np.minimum(shortest + _GROWTH * np.abs(arcs[:, None] - features).min(axis=1), longest)
        so_far = np.append(0, np.cumsum(2 * np.diff(arcs) / (lengths[1:] + lengths[:-1])))
        return np.asarray(np.interp(np.linspace(0, so_far[-1], max(1, round(so_far[-1])) + 1), so_far, arcs))

    return cut_up(setup.scene, cuts, per_gap)
