"""Which ports to drive, and how their solves become an S-matrix and embedded patterns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.constants import c as LIGHT_SPEED

from ....geometries.layout import Layout
from ....geometries.ndarrays import BoolArray, ComplexArray, FloatArray, IntArray
from ....solver.currents import Currents, summed
from ....solver.job import Drive, Setup, SolveJob
from ....solver.solution import Solution
from .array import CoupledArray
from .embedded import ImageField, MixedPatterns, SeriesPatterns, enclosing_sides
from .symmetry import Symmetry, symmetries

_LARGEST_SERIES = 6.0  # wavelengths of radius: the count of terms grows with its square


@dataclass(frozen=True, eq=False)
class PortSolves:
    """One solve for each of `driven`. Each of `columns` is the solve and the symmetry that give a column of S."""

    setup: Setup
    layout: Layout
    driven: tuple[int, ...]
    columns: tuple[tuple[int, Symmetry], ...]

    @classmethod
    def plan(cls, setup: Setup, layout: Layout, element: int | None = None, symmetry: bool = True) -> "PortSolves":
        """Plan the columns of every fed port, or of one `element`'s ports."""
        owners = np.array([port.element for port in setup.scene.ports])
        fed = layout.fed[owners]
        wanted = fed if element is None else owners == element
        images = symmetries(setup.scene) if symmetry else [Symmetry.identity(len(owners))]
        images = [image for image in images if np.array_equal(fed[image.ports], fed)]
        driven: list[int] = []
        columns: dict[int, tuple[int, Symmetry]] = {}
        for port in map(int, np.flatnonzero(wanted)):
            if port not in columns:
                for image in images:
                    if wanted[image.ports[port]]:
                        columns.setdefault(int(image.ports[port]), (len(driven), image))
                driven.append(port)
        return cls(setup, layout, tuple(driven), tuple(columns[port] for port in sorted(columns)))

    def jobs(self, label: str = "port", backend: str = "openems") -> list[SolveJob]:
        ports = self.setup.scene.ports
        drives = {port: Drive.one_port(port, len(ports)) for port in self.driven}
        return [SolveJob(self.setup, drive, f"{label} {port + 1}", backend) for port, drive in drives.items()]

    def assemble(self, solutions: Sequence[Solution], *, much_used: bool = False) -> CoupledArray:
        """Return S = B·A⁻¹ from the measured waves. Nothing is averaged, so reciprocity remains a check.

        Patterns that will be `much_used` are expanded in series, which costs as much as sampling them once.
        """
        scene, first = self.setup.scene, solutions[0]
        elements = np.array([port.element for port in scene.ports], dtype=np.int64)
        terminals = np.array([port.terminal for port in scene.ports], dtype=np.int64)
        fed = np.flatnonzero(self.layout.fed[elements])
        solved = np.isin(fed, [image.ports[self.driven[solve]] for solve, image in self.columns])
        incident = self._by_column([solution.incident for solution in solutions])
        reflected = self._by_column([solution.reflected for solution in solutions])
        inverse = np.linalg.inv(incident[:, fed[solved]])
        at_patterns = np.abs(first.pattern_frequencies[:, None] - first.frequencies).argmin(axis=1)
        mixing = np.full((len(at_patterns), len(self.columns), len(fed)), np.nan, dtype=np.complex128)
        mixing[:, :, solved] = inverse[at_patterns]
        sources = [ImageField(solutions[solve].radiator, image.angle, image.mirrored) for solve, image in self.columns]
        mixed = MixedPatterns.of(sources, mixing, enclosing_sides(scene), scene.infinite_ground)
        radius = float(np.linalg.norm(np.abs(scene.bounds()).max(axis=0)) * mixed.frequencies.max() / LIGHT_SPEED)
        embedded = SeriesPatterns.of(mixed, radius) if much_used and radius < _LARGEST_SERIES else mixed
        s = _with_reciprocal_rows(reflected[:, fed] @ inverse, solved)
        ports = first.impedances[fed], elements[fed], terminals[fed]
        dissipated = np.column_stack([self._dissipated(solutions[solve], fed) for solve, _ in self.columns])
        return CoupledArray(self.layout, first.frequencies, s, *ports, solved, embedded, dissipated)

    def currents(self, solutions: Sequence[Solution], waves: ComplexArray) -> Currents | None:
        """Return a lone element's currents under these incident waves, if its solver keeps them."""
        signs = [image.signs[self.driven[solve]] for solve, image in self.columns]
        solved = [(solutions[solve].currents, image) for solve, image in self.columns]
        return summed(waves * signs, [own and own.moved(image.angle, image.mirrored) for own, image in solved])

    @staticmethod
    def _dissipated(solution: Solution, fed: IntArray) -> FloatArray:
        """Return the fraction of the incident power that loads, dielectrics and passive ports take."""
        kept = np.abs(solution.pattern_frequencies[:, None] - solution.frequencies).argmin(axis=1)
        in_passive_ports = np.sum(np.abs(np.delete(solution.reflected[kept], fed, axis=1)) ** 2, axis=1) / 2
        offered = np.sum(np.abs(solution.incident[kept]) ** 2, axis=1) / 2
        return np.asarray((solution.dissipated_power + in_passive_ports) / offered)

    def _by_column(self, waves: Sequence[ComplexArray]) -> ComplexArray:
        """Return each column's waves, shaped (frequency, port, column)."""
        return np.stack(
            [(waves[solve] * image.signs)[:, _inverse(image.ports)] for solve, image in self.columns], axis=-1
        )


def _inverse(permutation: IntArray) -> IntArray:
    return np.asarray(np.argsort(permutation), dtype=np.int64)


def _with_reciprocal_rows(columns: ComplexArray, solved: BoolArray) -> ComplexArray:
    s = np.full((len(columns), len(solved), len(solved)), np.nan, dtype=np.complex128)
    s[:, solved] = columns.transpose(0, 2, 1)
    s[:, :, solved] = columns
    return s


def assemble_each(plans: Iterable[PortSolves], solutions: Iterable[Solution]) -> list[CoupledArray]:
    """Return each plan's array from the solutions of all their jobs, in order."""
    remaining = iter(solutions)
    return [plan.assemble([next(remaining) for _ in plan.driven]) for plan in plans]
