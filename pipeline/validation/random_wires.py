"""Seeded random dipoles and helices against a converged NEC-2: is every result that is trusted also right?"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ...geometries.elements.dipole import Dipole
from ...geometries.elements.element import Element
from ...geometries.elements.helix import Helix
from ...geometries.layout import Layout
from ...solver.job import Accuracy, Drive, Setup, SolveJob
from ...solver.nec2.refined import refined_impedances
from ...solver.solution import Solution
from .case import Case, Figure
from .runner import Runner

_SEED = 2
_SCENES = 48
# Lengths are in wavelengths at the top of the band, which are metres.
_BAND = (0.9 * LIGHT_SPEED, LIGHT_SPEED)
_LOWEST = 1 / 50
_LOW_AT_DRAFT = (
    "At `draft`, a pair of dipoles λ/22 above the ground is 4 Ω off in reactance, where the whole impedance is 12 Ω. "
    "No trust check sees that. At `standard` it is 5% off, so do not use `draft` for such low impedances."
)


@dataclass(frozen=True)
class Comparison:
    """Each error is a fraction, at the worst port and frequency. `unconverged` is NEC-2's change as it is refined."""

    accuracy: Accuracy
    trusted: bool
    resistance: float
    impedance: float
    unconverged: float

    @classmethod
    def of(cls, job: SolveJob, solution: Solution) -> "Comparison":
        scene = job.setup.scene
        gap = math.dist(scene.ports[0].start, scene.ports[0].stop)
        # NEC-2's segments must stay longer than the wire is thick.
        counts = (3, 5) if gap / 5 >= 2 * scene.wires[0].radius else (2, 3)
        coarser, theirs = (refined_impedances(job, count) for count in counts)
        ours = solution.active_impedance()
        return cls(
            job.setup.accuracy,
            all(check.passed for check in solution.checks),
            float(np.abs(ours.real / theirs.real - 1).max()),
            float(np.abs(ours / theirs - 1).max()),
            float(np.abs(coarser / theirs - 1).max()),
        )


def random_jobs(seed: int, count: int) -> list[SolveJob]:
    """Return scenes in turn at each accuracy. Of every eight, three are helices and three are pairs."""
    rng, jobs = np.random.default_rng(seed), []
    for index in range(count):
        kind = index // 3 % 8
        element = _helix(rng) if kind in (2, 5, 7) else _dipole(rng)
        layout, drive = _pair(rng, element) if kind in (1, 4, 5) else (Layout.along_x([0.0]), Drive.one_port(0, 1))
        setup = Setup(element.scene(layout), _BAND, _BAND, get_args(Accuracy)[index % 3])
        jobs.append(SolveJob(setup, drive, f"random scene {index + 1}"))
    return jobs


def _dipole(rng: np.random.Generator) -> Dipole:
    """Return one that is level, upright or slanting, in free space or with its lowest point from λ/50 up."""
    length = rng.uniform(0.35, 0.65)
    tilt = float(rng.choice([math.pi / 2, 0.0, rng.uniform(0, math.pi / 2)], p=[0.5, 0.2, 0.3]))
    height = length / 2 * math.cos(tilt) + _log_uniform(rng, _LOWEST, 0.3)
    return Dipole(
        length=length,
        wire_radius=_log_uniform(rng, 1 / 2500, 1 / 200),
        tilt=tilt,
        rotation=float(rng.choice([0.0, math.pi / 2, rng.uniform(0, 2 * math.pi)])),
        height=height if rng.random() < 0.8 else None,
    )


def _helix(rng: np.random.Generator) -> Helix:
    return Helix(
        turns=rng.uniform(1, 3),
        circumference=rng.uniform(0.9, 1.2),
        pitch_angle=math.radians(rng.uniform(10, 16)),
        wire_radius=_log_uniform(rng, 1 / 2500, 1 / 200),
        feed_height=_log_uniform(rng, _LOWEST, 0.06),
        port_impedance=180.0,
        handedness="right" if rng.random() < 0.5 else "left",
        rotation=rng.uniform(0, 2 * math.pi),
    )


def _pair(rng: np.random.Generator, element: Element) -> tuple[Layout, Drive]:
    """Return two elements along x, from λ/20 clear of each other, and a drive that steers them up to 45°."""
    spacing = float(np.ptp(element.scene().bounds()[:, 0])) + _log_uniform(rng, 0.05, 0.5)
    delay = spacing * math.sin(rng.uniform(-1, 1) * math.pi / 4) / LIGHT_SPEED
    return Layout.along_x([-spacing / 2, spacing / 2]), Drive.of([1.0, 1.0], [0.0, delay])


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _figures(runner: Runner) -> Iterator[Figure]:
    jobs = random_jobs(_SEED, _SCENES)
    scenes = [Comparison.of(job, solution) for job, solution in zip(jobs, runner.solve_all(jobs), strict=True)]
    trusted = [scene for scene in scenes if scene.trusted]
    yield Figure(
        f"trusted, of {len(scenes)} scenes", "target", 90, 100 * len(trusted) / len(scenes), "%", 0, "at_least"
    )
    worst = {
        "resistance": max((scene.resistance for scene in trusted), default=math.nan),
        "impedance": max((scene.impedance for scene in trusted), default=math.nan),
    }
    for name, error in worst.items():
        cause = _LOW_AT_DRAFT if name == "impedance" else ""
        yield Figure(f"worst trusted {name}", "NEC-2", 0, 100 * error, "%", 15, "at_most", cause)
    for accuracy in get_args(Accuracy):
        median = np.median([max(scene.resistance, scene.impedance) for scene in scenes if scene.accuracy == accuracy])
        limit = 4 if accuracy == "standard" else None
        yield Figure(f"{accuracy}: median error", "NEC-2", 0, 100 * float(median), "%", limit, "at_most")
    changes = [100 * scene.unconverged for scene in trusted]
    yield Figure("NEC-2 refined: median change", "NEC-2", 0, float(np.median(changes)), "%", 1, "at_most")
    yield Figure("NEC-2 refined: worst change", "NEC-2", 0, max(changes, default=math.nan), "%", 5, "at_most")


CASES = (Case("random-wires", _figures, long=True),)
