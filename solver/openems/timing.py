"""The pulse, when each port gets it, and the steps at which a solve may stop."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ...geometries.ndarrays import ComplexArray, FloatArray
from ...geometries.scene import Scene
from ..job import Setup, SolveJob
from ..polyline import Polyline

_RING_DOWN_IN_PASSES = 4
_RING_DOWN_GROWTH = 1.3
_JUDGED_FRACTION = 0.3
_MOST_STOPS = 14


@dataclass(frozen=True)
class Pulse:
    """openEMS's pulse: cos 2πf₀(t − t₀) · exp −(2πf_c(t − t₀)/3)², 20 dB down at f₀ ± f_c."""

    centre: float
    half_bandwidth: float

    @classmethod
    def reaching(cls, top: float) -> "Pulse":
        """Return the pulse for a band that ends at `top`.

        Field dumps are sampled at twice f₀ + f_c; a quarter of f_c above f₀, what aliases is 60 dB down. The ratio
        7π/18 starts the pulse on a zero of its carrier, which matters as openEMS holds the first sample for ever.
        """
        ratio = 7 * math.pi / 18
        half_bandwidth = top / (ratio + 0.25)
        return cls(ratio * half_bandwidth, half_bandwidth)

    @property
    def duration(self) -> float:
        return 9 / (math.pi * self.half_bandwidth)

    def dump_interval(self, time_step: float) -> float:
        """Return the time between the samples that openEMS adds to a field's transform."""
        return math.floor(0.5 / (self.centre + self.half_bandwidth) / time_step) * time_step

    def spectrum(self, frequencies: FloatArray) -> ComplexArray:
        lobes = sum(
            np.exp(-((1.5 * (frequencies + side * self.centre) / self.half_bandwidth) ** 2)) for side in (-1, 1)
        )
        delay = np.exp(-1j * math.pi * frequencies * self.duration)
        return np.asarray(3 / (4 * math.sqrt(math.pi) * self.half_bandwidth) * lobes * delay)


@dataclass(frozen=True)
class Tap:
    """The pulse at one port, `step` time steps late, with a weight in √W."""

    port: int
    step: int
    weight: float


def taps(job: SolveJob, time_step: float) -> list[Tap]:
    """Return the drive as pulses on whole time steps, the earliest at step 0.

    Rounding a delay would shift the phase by degrees, so a delay between two steps is shared by both: a two-tap
    fractional-delay filter (Laakso et al., IEEE Signal Processing Magazine 13(1), 1996), exact at the top of the band.
    """
    amplitudes, delays = np.array(job.drive.amplitudes), np.array(job.drive.delays)
    if np.iscomplexobj(amplitudes):
        raise TypeError("openEMS takes real drives; `solve_by_parts` splits a complex one.")
    step_phase = 2 * math.pi * job.setup.frequencies[-1] * time_step
    steps = np.round((delays - delays[amplitudes != 0].min()) / time_step, 4)
    shares = []
    for port in np.flatnonzero(amplitudes):
        whole, part = divmod(float(steps[port]), 1)
        shares += [(port, whole, 1 - part), (port, whole + 1, part)]
    return [
        Tap(int(port), int(step), float(amplitudes[port]) * math.sin(share * step_phase) / math.sin(step_phase))
        for port, step, share in shares
        if share
    ]


def lead_time(job: SolveJob) -> float:
    """Return when the ring-down is counted from. A long array's far field is whole once waves have crossed it."""
    driven = np.flatnonzero(job.drive.amplitudes)
    delays = np.array(job.drive.delays)[driven]
    feeds = np.array([job.setup.scene.ports[port].start for port in driven])
    farthest = np.linalg.norm(np.abs(feeds[:, None] - job.setup.scene.bounds()).max(axis=1), axis=1)
    crossed = float(np.max(delays + farthest / LIGHT_SPEED))
    # The elements ring down while those waves are on their way.
    latest = max(float(delays.max()), crossed - (1 - _JUDGED_FRACTION) * _shortest_ring_down(job.setup))
    return latest - float(delays.min()) + Pulse.reaching(job.setup.frequencies[-1]).duration


def _shortest_ring_down(setup: Setup) -> float:
    """Return the time for a few passes along the longest conductor: no scene is taken to be quiet sooner."""
    longest_wave = LIGHT_SPEED / setup.frequencies[0]
    lengths = [Polyline(wire.points).length for wire in setup.scene.wires] + [longest_wave / 2]
    return _RING_DOWN_IN_PASSES * max(lengths + _fed_perimeters(setup.scene)) / LIGHT_SPEED


def _fed_perimeters(scene: Scene) -> list[float]:
    """Return the optical path round each sheet in a plane that is fed: out along a spiral's arm, and back."""
    heights = {port.start[2] for port in scene.ports if port.start[2] == port.stop[2]}
    index = math.sqrt((1 + max((box.permittivity for box in scene.dielectrics), default=1.0)) / 2)
    return [index * sheet.polygon.length for sheet in scene.sheets if sheet.z in heights]


@dataclass(frozen=True)
class Stop:
    """A step at which a solve may end, if the ports have been quiet since `quiet_from`."""

    quiet_from: int
    step: int

    def end(self, time_step: float) -> float:
        """Return a time after this step's voltage and current, and before the next step's."""
        return (self.step + 0.75) * time_step


def stop_count(setup: Setup) -> int:
    """Return how many stops a solve may use. The first is always allowed."""
    ring_downs = _shortest_ring_down(setup) * _RING_DOWN_GROWTH ** np.arange(_MOST_STOPS)
    return max(1, int(np.sum(ring_downs <= (setup.max_ring_down or math.inf))))


def stops(job: SolveJob, time_step: float, first: int, count: int) -> list[Stop]:
    """Return stops number `first` onwards of the job's fixed series, each with a longer ring-down than the last."""
    lead = lead_time(job)
    ring_downs = _shortest_ring_down(job.setup) * _RING_DOWN_GROWTH ** np.arange(first, first + count)
    return [
        Stop(round((lead + (1 - _JUDGED_FRACTION) * ring) / time_step), round((lead + ring) / time_step))
        for ring in ring_downs
    ]
