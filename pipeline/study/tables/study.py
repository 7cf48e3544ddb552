"""A study: everything that a run is asked to do, in SI units."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, SerializeAsAny

from ....geometries.elements.element import Element
from ....geometries.elements.registry import SOLVED_ELEMENTS
from ....geometries.layout import Layout
from ....geometries.quantities import Polarisation, Spec
from ....geometries.scene import Scene
from ....solver.job import Setup
from ...arrays.feeds.design import Design
from ...arrays.feeds.steering import Steering
from ...arrays.patterns.analytic import cosq_element
from ...arrays.patterns.directions import Direction
from ...arrays.patterns.element import ElementPattern
from ...arrays.patterns.polarisation import rotated
from ...arrays.scattering.training import is_plain, shares_a_board
from .array import ArrayTable
from .array_infinite import InfiniteLattice
from .band import Band
from .beam import BeamTable
from .coupling import Coupling
from .element import PatternElement
from .kinds import array_kinds, element_kinds
from .optimize import Optimize
from .require import Require
from .scan import Scan
from .solver import Solver
from .sweep import Sweep
from .table import Kinds
from .tolerances import Tolerances
from .tune import Tune
from .verify import Verify

STUDY_FORMAT = 1


class Origin(Spec):
    """Where a study came from: its name in errors, the folder of its files, and its keys as written, in JSON.

    `element` is the user's own, if one was handed over with it.
    """

    label: str = "study"
    folder: Path = Path()
    document: str = "{}"
    element: type[Element] | Element | None = None


class Study(Spec):
    """`name` is the user's own text: it is safe in no path, command, page or spreadsheet until it is escaped."""

    format: Literal[1] = 1
    """The version of this file's layout."""
    name: str = Field(min_length=1, max_length=200)
    """The report's title, and the result folder's name. By default the file's name."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    """Seeds every random draw. The same seed gives the same design."""
    band: Band
    element: Annotated[SerializeAsAny[Element | PatternElement], Kinds(element_kinds)]
    tune: Tune | None = None
    array: Annotated[SerializeAsAny[ArrayTable | None], Kinds(array_kinds)] = None
    scan: Scan = Scan()
    coupling: Coupling | None = None
    optimize: Optimize | None = None
    beam: BeamTable | None = None
    verify: Verify | None = None
    require: Require | None = None
    sweep: Sweep | None = None
    tolerances: Tolerances | None = None
    solver: Solver = Solver()
    origin: Origin = Field(default=Origin(), exclude=True, repr=False)

    @property
    def solved_element(self) -> Element | None:
        return self.element if isinstance(self.element, Element) else None

    @property
    def foreign_element(self) -> Element | None:
        """The element, if its shape comes from a user's code or file, which another day or machine may lack."""
        return None if type(self.element) in SOLVED_ELEMENTS.values() else self.solved_element

    @property
    def runs_users_code(self) -> bool:
        """If so, nothing but a solve can be reused, since we cannot tell whether that code has changed."""
        return not type(self.element).__module__.startswith("arraysmith.")

    @property
    def infinite(self) -> InfiniteLattice | None:
        return self.array if isinstance(self.array, InfiniteLattice) else None

    @property
    def has_layout(self) -> bool:
        """Whether there is an array whose elements can be listed."""
        return self.array is not None and self.infinite is None

    @property
    def backend(self) -> str:
        """What solves the element and its coupling. openEMS verifies, whichever it is."""
        by_moments = self.infinite is not None or (self.coupling is not None and self.coupling.method == "moments")
        return "moments" if by_moments else "openems"

    @property
    def element_rotation(self) -> float:
        return self.element.rotation if isinstance(self.element, Element) else 0.0

    def given_layout(self) -> Layout:
        """Return the layout before any optimisation; without `[array]`, one element at the origin."""
        return Layout.along_x([0.0]) if self.array is None else self.array.layout(self)

    def given_design(self) -> Design:
        """Return the array as given, with a right-handed stand-in for the element's pattern, which serves to plan."""
        layout, solved, stand_in = (
            self.given_layout(),
            self.solved_element,
            cosq_element(self.band.pattern_frequencies, 1),
        )
        patterns = {
            mode: replace(stand_in, port_weights=solved.mode_weights(mode)) if solved else stand_in
            for mode in self.element.modes
        }
        weights = 1.0 if self.array is None else self.array.amplitudes(layout)
        return replace(Design.of(layout, weights), element=patterns, steering=self.steering, wanted=self.wanted)

    @property
    def wanted(self) -> Polarisation | None:
        """The polarisation that `[beam]` asks of the array."""
        return None if self.beam is None else self.beam.polarization

    @property
    def stated_polarisation(self) -> Polarisation | None:
        """What `[element]` calls co-polar in its first mode, after the element's rotation."""
        stated: Polarisation | None = getattr(self.element, "polarization", None)
        return None if stated is None else rotated(stated, self.element_rotation)

    def with_stated_polarisation(self, patterns: Mapping[int, ElementPattern]) -> dict[int, ElementPattern]:
        mode, first = next(iter(patterns.items()))
        return {**patterns, mode: replace(first, stated_polarisation=self.stated_polarisation)}

    @property
    def modes(self) -> tuple[int, ...]:
        """The ways to feed the array. With elements of both hands, mode 1 feeds `rh` and mode -1 feeds `lh`."""
        return (1, -1) if self.given_layout().has_both_hands else self.element.modes

    @property
    def steering(self) -> Steering:
        return self.scan.steered_by(self.band.stop)

    @property
    def shown_scans(self) -> tuple[Direction, ...]:
        """The beams that get cuts: the scan range's ends, broadside, and those of `[beam]` and `[verify]`."""
        verified = self.verify.directions(self) if self.verify else ()
        weighted = self.beam.directions(self) if self.beam else ()
        return tuple(sorted({*self.scan.range.directions(math.pi, math.pi / 2), *weighted, *verified}))

    @property
    def sidelobe_limit(self) -> float:
        """The level in dB that bounds the usable band."""
        wanted = self.optimize.sidelobe_limit if self.optimize else None
        return wanted or (self.require.max_sidelobe_level if self.require else None) or -10.0

    @property
    def key_relying_on_model(self) -> str | None:
        """The key that takes the coupling model at its word. Refinement only steers by it, and has the solver judge."""
        if self.coupling is not None and self.coupling.method == "model":
            return "coupling.method"
        return "optimize.pattern" if self.optimize is not None and self.optimize.pattern == "embedded" else None

    @property
    def on_one_board(self) -> bool:
        return self.solved_element is not None and shares_a_board(self.solved_element, self.given_layout())

    @property
    def solves_in_place_of_model(self) -> bool:
        """Whether a key asks for the coupling model on a shared board, which it cannot serve."""
        return self.key_relying_on_model is not None and self.on_one_board

    @property
    def needs_coupling_model(self) -> bool:
        """Refinement corrects the pattern product of mirrored or connected elements, and of those on one board."""
        if self.key_relying_on_model is not None:
            return not self.on_one_board
        if self.optimize is None or not self.optimize.refine_rounds:
            return False
        layout = self.given_layout()
        return not (layout.connected or layout.has_both_hands or self.on_one_board)

    @property
    def coupling_source(self) -> str | None:
        """Where the S-matrix comes from. Without `[coupling]`, a model that the optimiser needs is shown."""
        if self.coupling is not None and self.coupling.method != "model":
            return "file" if self.coupling.network is not None else self.coupling.method
        if self.key_relying_on_model is not None:
            return "solve" if self.on_one_board else "model"
        element = self.solved_element
        return "model" if self.needs_coupling_model and element and is_plain(element, self.given_layout()) else None

    def random(self, purpose: str) -> np.random.Generator:
        """Return a generator that depends on the study's seed and `purpose` alone."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def setup(self, scene: Scene) -> Setup:
        """Return how this study solves `scene`."""
        return Setup(
            self.element.in_metal(scene) if isinstance(self.element, Element) else scene,
            tuple(self.band.frequencies.tolist()),
            tuple(self.band.pattern_frequencies.tolist()),
            self.solver.accuracy,
            self.solver.cell_size,
            self.solver.max_ring_down,
        )
