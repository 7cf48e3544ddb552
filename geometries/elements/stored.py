"""An element as a run's results keep it, so that they open without the class or the file that gave its shape."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..layout import Layout
from ..ndarrays import ComplexArray
from ..scene import Placement, Point, Scene, as_point
from .element import Element


class StoredElement(Element):
    """`weights` holds each mode's waves as real and imaginary parts, and `files` those that the study read.

    `whole` is kept only for an element whose `scene` adds parts of its own. It holds each solved layout's positions
    and scene.
    """

    unplaced: Scene
    least_spacing: float
    weights: tuple[tuple[int, tuple[tuple[float, float], ...]], ...]
    whole: tuple[tuple[tuple[Point, ...], Scene], ...] = ()
    files: tuple[Path, ...] = ()

    @classmethod
    def of(cls, element: Element, layout: Layout, files: Iterable[Path]) -> "StoredElement":
        waves = {mode: np.asarray(element.mode_weights(mode), dtype=np.complex128) for mode in element.modes}
        layouts = () if type(element).scene is Element.scene else (layout, Layout.along_x([0.0]))
        return cls(
            kind=element.kind,
            rotation=element.rotation,
            polarization=element.polarization,
            conductivity=element.conductivity,
            metal_thickness=element.metal_thickness,
            unplaced=element.shape().placed(Placement()),
            least_spacing=element.footprint,
            weights=tuple((mode, tuple((wave.real, wave.imag) for wave in own)) for mode, own in waves.items()),
            whole=tuple((tuple(map(as_point, one.positions)), element.scene(one)) for one in layouts),
            files=tuple(sorted(files)),
        )

    def shape(self) -> Scene:
        return self.unplaced

    @property
    def footprint(self) -> float:
        return self.least_spacing

    @property
    def modes(self) -> tuple[int, ...]:
        return tuple(dict(self.weights))

    def mode_weights(self, mode: int) -> ComplexArray:
        return np.array([complex(*wave) for wave in dict(self.weights)[mode]])

    def scene(self, layout: Layout | None = None) -> Scene:
        if not self.whole:
            return super().scene(layout)
        if layout is None:
            return self.whole[-1][1]
        for positions, scene in self.whole:
            if len(positions) == len(layout) and np.allclose(positions, layout.positions, rtol=0, atol=1e-9):
                return scene
        raise InputError(f"these results hold the {self.kind} alone and in their own array only; run the study again")
