"""The whole array in a solver, one solve for each feed, or for each of its sets of weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....geometries.errors import RunError
from ....solver.job import Setup, SolveJob
from ....solver.solution import Solution, SolveAll
from ..beams.beam import Beam, Powers, Source
from ..coupling.active import ActivePorts, nearest_indices, reflection_of, wave_power
from ..coupling.embedded import Superposition
from ..coupling.losses import LOSSES, solved_losses
from ..feeds.design import Design, Feed


@dataclass(frozen=True, eq=False)
class FullWave:
    """`setup` holds the design's scene, and `label` names its solves. Without `solve_all` they can only be listed."""

    design: Design
    setup: Setup
    solve_all: SolveAll | None = None
    label: str = "array"
    backend: str = "openems"
    source: Source = "full_wave"

    def jobs(self, feed: Feed) -> list[SolveJob]:
        label = f"{self.label} at {feed.scan}" + f", mode {feed.mode}" * (len(self.design.modes) > 1)
        labels = [label] if feed.set_at is None else [f"{label}, set {n + 1}" for n in range(len(feed.set_at))]
        return [
            SolveJob(self.setup, one.drive(), own, self.backend) for one, own in zip(feed.sets, labels, strict=True)
        ]

    def beam(self, feed: Feed) -> Beam:
        return self.beams([feed])[0]

    def beams(self, feeds: Sequence[Feed]) -> list[Beam]:
        """Return the beams, which are solved side by side."""
        assert self.solve_all is not None
        solved = iter(self.solve_all([job for feed in feeds for job in self.jobs(feed)]))
        return [self._beam(feed, [next(solved) for _ in feed.sets]) for feed in feeds]

    def _beam(self, feed: Feed, solutions: Sequence[Solution]) -> Beam:
        """Each frequency is taken from the solve of the set that serves it."""
        layout, solution = self.design.layout, solutions[0]
        sets, rows = feed.set_numbers(solution.frequencies), np.arange(len(solution.frequencies))
        elements, terminals = np.divmod(np.arange(len(solution.impedances)), len(feed.port_weights))
        # What a passive element absorbs is a loss of the array, not a reflection.
        fed = layout.fed[elements]
        incident, reflected = np.array([(one.incident, one.reflected) for one in solutions]).swapaxes(0, 1)[
            :, sets, rows
        ][..., fed]
        kept = nearest_indices(solution.frequencies, solution.pattern_frequencies)
        offered = wave_power(incident[kept])
        accepted = offered - wave_power(reflected[kept])
        if not (accepted > 0).all():
            raise RunError(
                f"the array at {feed.scan} reflects all that it is given, so it has no gain; raise solver.accuracy"
            )
        driven = feed.port_waves(solution.frequencies)[:, fed] != 0
        reflection = np.where(driven, reflection_of(incident, reflected), np.nan)
        ports = ActivePorts(
            feed.mode,
            feed.scan,
            solution.frequencies,
            elements[fed],
            terminals[fed],
            solution.impedances[fed],
            reflection,
        )
        shared = np.ptp(self.setup.scene.bounds(), axis=0) - np.ptp(layout.positions, axis=0)
        element, chosen = self.design.pattern(feed.mode).enclosing(shared), np.eye(len(solutions))[sets[kept]]
        powers = partial(
            Powers, offered, accepted, np.vecdot(chosen, np.transpose([one.radiated_power for one in solutions]))
        )
        field = (
            solution.radiator
            if feed.set_at is None
            else Superposition(tuple(one.radiator for one in solutions), chosen.astype(np.complex128))
        )
        aim, polarisation = (feed.mode, feed.scan, self.design.aiming), self.design.polarisation(feed.mode)
        each = [solved_losses(one, feed.port_waves(solution.pattern_frequencies) != 0) for one in solutions]
        losses = {cause: np.vecdot(chosen, np.transpose([own[cause] for own in each])) for cause in LOSSES}
        return Beam(self.source, field, element, layout, powers, *aim, ports, feed.cover, polarisation, losses=losses)
