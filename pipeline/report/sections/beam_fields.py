"""Each model's gain in any direction, rebuilt from a stored run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ....geometries.errors import InputError
from ....geometries.ndarrays import BoolArray, ComplexArray, FloatArray
from ...arrays.beams.beam import Beam, Source
from ...arrays.coupling.active import nearest_indices
from ...arrays.feeds.design import Design
from ...arrays.models.coupled import CoupledModel
from ...arrays.models.product import PatternProduct, simpler_products
from ...arrays.patterns.element import known_directions
from ...arrays.patterns.field import FarField
from ...arrays.patterns.gain import decibels, gain
from ...arrays.patterns.product import ProductField
from ...arrays.patterns.sampled import SampledPattern
from ...results.coupling_groups import stored_array
from ...results.folder import StoredRun
from .beams import BeamKey, ShownBeam

Gain = Callable[[FloatArray, FloatArray], FloatArray]
"""dBi at theta and phi of one shape, and NaN where it is not known."""

_CHECKED_DIRECTIONS = 24
_LARGEST_ERROR = 0.02  # of the strongest field in a cut


@dataclass(frozen=True, eq=False)
class _EveryFrequency:
    """A stored element is interpolated at all its frequencies at once. A `Beam` keeps them all for a plain field."""

    product: FarField

    @property
    def frequencies(self) -> FloatArray:
        return self.product.frequencies

    def field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        return self.product.field(theta, phi)

    def covers(self, theta: ArrayLike, phi: ArrayLike) -> BoolArray:
        return known_directions(self.product, theta, phi)


class StoredFields:
    def __init__(self, results: StoredRun, design: Design) -> None:
        self._results, self._design = results, design
        self._beams: dict[tuple[Source, BeamKey], Beam | None] = {}

    def gain_of(self, shown: ShownBeam, source: Source) -> Gain | None:
        """Return nothing if the run does not keep this model's field, or keeps too little to give its cut again."""
        if (source, shown.key) not in self._beams:
            self._beams[source, shown.key] = self._beam(shown, source)
        beam, cuts = self._beams[source, shown.key], [cut for cut in shown.cuts if cut.source == source]
        if beam is None or not cuts:
            return None
        index = int(nearest_indices(beam.frequencies, np.array([shown.frequency]))[0])
        cut = max(cuts, key=lambda cut: float(np.abs(cut.field).max()))
        above, per_watt = beam.power(index), float(gain(np.ones(1, dtype=np.complex128), cut.accepted_power))

        def level(theta: FloatArray, phi: FloatArray) -> FloatArray:
            known, power = known_directions(beam.far_field, theta, phi), np.full(theta.shape, np.nan)
            if isinstance(beam.far_field, ProductField) and (below := known & (np.cos(theta) < -1e-9)).any():
                power[below], known = beam.far_field.power(index, theta[below], phi[below]), known & ~below
            if known.any():
                power[known] = above(theta[known], phi[known])
            return decibels(per_watt * power)

        chosen = np.append(
            np.arange(0, len(cut.theta), 1 + len(cut.theta) // _CHECKED_DIRECTIONS), cut.gain_dbi.argmax()
        )
        theta, phi = np.broadcast_arrays(*cut.plane.directions(cut.theta[chosen]))
        theta, phi = np.arccos(np.cos(theta)), phi + np.pi * (np.sin(theta) < 0)
        again, stored = 10 ** (level(theta, phi) / 20), 10 ** (cut.gain_dbi[chosen] / 20)
        return level if np.nan_to_num(np.abs(again - stored)).max() <= _LARGEST_ERROR * stored.max() else None

    def _beam(self, shown: ShownBeam, source: Source) -> Beam | None:
        design = self._design
        if source in ("full_wave", "embedded"):
            field = self._solved(shown.key) if source == "full_wave" else self._superposed(shown)
            if field is None:
                return None
            product = PatternProduct(design).beam(design.feed(shown.scan, shown.key[0]))
            return replace(product, source=source, far_field=field)
        model = PatternProduct(design) if source == "pattern_product" else self._simpler.get(source)
        if model is None:
            return None
        try:
            for scale in set(design.layout.scales.tolist()):
                model.design.pattern().at_scale(scale)
        except InputError:  # The patterns of smaller elements are not stored.
            return None
        beam = model.beam(model.design.feed(shown.scan, shown.key[0]))
        alike = not beam.element.round and np.ptp(design.layout.rotations) == 0
        return replace(beam, far_field=_EveryFrequency(beam.far_field)) if alike else beam

    @cached_property
    def _simpler(self) -> dict[Source, PatternProduct]:
        return {model.source: model for model in simpler_products(self._design)}

    @cached_property
    def _coupled(self) -> CoupledModel:
        array = stored_array(self._results.groups, self._design.layout)
        return CoupledModel(self._design, array, self._results.summary["coupling"]["drive"])

    def _solved(self, key: BeamKey) -> FarField | None:
        if (group := self._results.groups.get("full_wave")) is None:
            return None
        beams = zip(*(group[name].values.round(6).tolist() for name in ("mode", "scan_theta", "scan_phi")), strict=True)
        return self._centred(self._results.pattern("full_wave", list(beams).index(key)))

    def _superposed(self, shown: ShownBeam) -> FarField | None:
        groups = self._results.groups
        if not groups.keys() & {"embedded", "embedded_modes"}:
            return None
        driven = self._coupled.fed(self._design.feed(shown.scan, shown.key[0]))
        if (group := groups.get("embedded")) is None:
            return driven.far_field(0)
        # The ports share a grid that resolves the whole array, so their sum is interpolated once.
        waves = driven.incident[0][driven.array.pattern_indices][:, group["port"].values - 1]
        samples = np.einsum("fp,pfctq->fctq", waves, group["field"].values)
        theta, phi, ground = np.radians(group["theta"].values), np.radians(group["phi"].values), group.half_space
        return self._centred(
            SampledPattern(group["frequency"].values, theta, phi, samples, infinite_ground=bool(ground))
        )

    def _centred(self, pattern: SampledPattern) -> SampledPattern:
        positions = self._design.layout.positions
        return pattern.about((positions.min(axis=0) + positions.max(axis=0)) / 2 * (1, 1, not pattern.infinite_ground))
