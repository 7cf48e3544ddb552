"""The coupling model of one element over its band, and what it predicts for a layout."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from arraysmith.geometries.errors import InputError
from arraysmith.geometries.layout import Layout
from arraysmith.geometries.ndarrays import ComplexArray, FloatArray
from arraysmith.pipeline.coupling.array import CoupledArray
from arraysmith.pipeline.coupling.embedded import EmbeddedPatterns
from arraysmith.pipeline.coupling.model.scattering import Radiation, Scatterer, ScatteringArray
from arraysmith.pipeline.patterns.field import FarField

_VALUES_AT_ONCE = 2**21
_MOST_UNKNOWNS = 6000  # the system and its factors then take 1.2 GB


@dataclass(frozen=True, eq=False)
class CouplingModel:
    """One `Scatterer` for each pattern frequency. `unexplained` is each one's `Fit.unexplained`.

    `impedances` are those of one element's ports, and `sides` those of a box round it and its image.
    """

    frequencies: FloatArray
    scatterers: tuple[Scatterer, ...]
    unexplained: FloatArray
    impedances: FloatArray
    sides: FloatArray

    def refuse(self, layout: Layout) -> None:
        """Raise `InputError` for a layout that is too large or too dense for this model."""
        most = _MOST_UNKNOWNS // max(len(scatterer.admittance) for scatterer in self.scatterers)
        if len(layout) > most:
            raise InputError(f"array: the coupling model holds at most {most} of these elements")
        closest = pdist(layout.positions).min(initial=np.inf)
        if closest < self.scatterers[0].least_distance:
            raise InputError(
                f"array: two elements are {closest * 1e3:.4g} mm apart, and the coupling model was built for "
                f"{self.scatterers[0].pairs.closest * 1e3:.4g} mm or more"
            )

    def predict(self, layout: Layout, waves: ComplexArray) -> tuple[FarField, ComplexArray]:
        """Return the far field and the outgoing waves, for waves shaped (frequency, port) with passive ports too."""
        self.refuse(layout)
        currents, reflected = [], []
        for scatterer, incident in zip(self.scatterers, waves.reshape(len(waves), 1, len(layout), -1), strict=True):
            array = ScatteringArray(scatterer, layout)
            currents.append(array.currents(incident))
            reflected.append(array.reflected(incident, currents[-1]).ravel())
        return _ModelField(self, layout, tuple(currents)), np.array(reflected)

    def coupled(self, layout: Layout) -> CoupledArray:
        """Return the S-matrix and every embedded pattern of `layout`, at the model's frequencies."""
        self.refuse(layout)
        each = len(self.impedances)
        elements, terminals = np.divmod(np.arange(len(layout) * each), each)
        fed = layout.fed[elements]
        waves = np.eye(len(fed), dtype=np.complex128)[fed].reshape(-1, len(layout), each)
        currents, columns = [], []
        for scatterer in self.scatterers:
            array = ScatteringArray(scatterer, layout)
            currents.append(array.currents(waves))
            columns.append(array.reflected(waves, currents[-1]).reshape(len(waves), -1)[:, fed].T)
        known, ground = np.ones(len(waves), dtype=bool), self.scatterers[0].patterns.infinite_ground
        sides = np.ptp(layout.positions, axis=0) + np.append([np.hypot(*self.sides[:2])] * 2, self.sides[2])
        embedded = _ModelPatterns(self.frequencies, known, sides, ground, self, layout, tuple(currents))
        impedances = self.impedances[terminals[fed]]
        return CoupledArray(
            layout, self.frequencies, np.array(columns), impedances, elements[fed], terminals[fed], known, embedded
        )

    def radiate(
        self, layout: Layout, currents: Sequence[ComplexArray], theta: ArrayLike, phi: ArrayLike
    ) -> ComplexArray:
        """Return (frequency, drive, 2, *directions) for each frequency's currents, shaped (drive, element, mode)."""
        thetas, phis = np.broadcast_arrays(np.asarray(theta, dtype=np.float64), np.asarray(phi, dtype=np.float64))
        directions = np.array([thetas.ravel(), phis.ravel()])
        scatterers, field = self.scatterers, []
        if phis.size and np.ptp(phis) == 0 and np.ptp(layout.rotations) == 0:
            # In one plane, elements that are turned alike need no series in azimuth.
            azimuth = float(phis.flat[0] - layout.rotations[0])
            scatterers = tuple(replace(one, patterns=one.patterns.in_plane(azimuth)) for one in scatterers)
        for scatterer, own in zip(scatterers, currents, strict=True):
            blocks = np.array_split(directions, 1 + thetas.size * (own[0].size + 200) // _VALUES_AT_ONCE, axis=1)
            field.append(np.concatenate([Radiation(scatterer.view(*block), layout).field(own) for block in blocks], -1))
        return np.reshape(field, (len(field), len(currents[0]), 2, *thetas.shape))


@dataclass(frozen=True, eq=False)
class _ModelField:
    model: CouplingModel
    layout: Layout
    currents: tuple[ComplexArray, ...]

    @property
    def frequencies(self) -> FloatArray:
        return self.model.frequencies

    def field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        return self.model.radiate(self.layout, self.currents, theta, phi)[:, 0]


@dataclass(frozen=True, eq=False)
class _ModelPatterns(EmbeddedPatterns):
    model: CouplingModel
    layout: Layout
    currents: tuple[ComplexArray, ...]

    def superposed(self, waves: ComplexArray) -> FarField:
        summed = (np.tensordot(incident[None], own, 1) for incident, own in zip(waves, self.currents, strict=True))
        return _ModelField(self.model, self.layout, tuple(summed))

    def fields(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        return self.model.radiate(self.layout, self.currents, theta, phi)
