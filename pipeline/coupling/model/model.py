"""The coupling model of one element over its band, and what it predicts for a layout."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from arraysmith.geometries.layout import Layout
from arraysmith.geometries.ndarrays import ComplexArray, FloatArray
from arraysmith.pipeline.coupling.model.scattering import Radiation, Scatterer, ScatteringArray

_VALUES_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class ModelField:
    """The far field of known mode currents: one array shaped (element, mode) for each frequency."""

    model: "CouplingModel"
    layout: Layout
    currents: tuple[ComplexArray, ...]

    @property
    def frequencies(self) -> FloatArray:
        return self.model.frequencies

    def field(self, theta: ArrayLike, phi: ArrayLike) -> ComplexArray:
        thetas, phis = np.broadcast_arrays(np.asarray(theta, dtype=np.float64), np.asarray(phi, dtype=np.float64))
        directions = np.array([thetas.ravel(), phis.ravel()])
        field = []
        for scatterer, currents in zip(self.model.scatterers, self.currents, strict=True):
            blocks = np.array_split(directions, 1 + thetas.size * (currents.size + 200) // _VALUES_AT_ONCE, axis=1)
            parts = [Radiation(scatterer.view(*block), self.layout).field(currents[None])[0] for block in blocks]
            field.append(np.concatenate(parts, axis=-1))
        return np.reshape(field, (len(field), 2, *thetas.shape))


@dataclass(frozen=True, eq=False)
class Prediction:
    """The array's far field, and the waves that leave its ports, shaped (frequency, port)."""

    field: ModelField
    reflected: ComplexArray


@dataclass(frozen=True, eq=False)
class CouplingModel:
    """One `Scatterer` for each pattern frequency. `unexplained` is each one's `Fit.unexplained`.

    Ports are those of every element, passive ones too, in the scene's order.
    """

    frequencies: FloatArray
    scatterers: tuple[Scatterer, ...]
    unexplained: FloatArray

    def predict(self, layout: Layout, waves: ComplexArray) -> Prediction:
        """Return what incident waves shaped (frequency, port) give. One port's wave gives its embedded pattern."""
        currents, reflected = [], []
        for scatterer, incident in zip(self.scatterers, waves.reshape(len(waves), 1, len(layout), -1), strict=True):
            array = ScatteringArray(scatterer, layout)
            currents.append(array.currents(incident))
            reflected.append(array.reflected(incident, currents[-1]).ravel())
        return Prediction(ModelField(self, layout, tuple(current[0] for current in currents)), np.array(reflected))

    def s_matrix(self, layout: Layout) -> ComplexArray:
        """Return S shaped (frequency, port, port)."""
        ports = len(layout) * len(self.scatterers[0].reflection)
        waves = np.eye(ports, dtype=np.complex128).reshape(ports, len(layout), -1)
        arrays = [ScatteringArray(scatterer, layout) for scatterer in self.scatterers]
        return np.array([array.reflected(waves, array.currents(waves)).reshape(ports, ports).T for array in arrays])
