"""The predictions that need no solve of the array: the array factor, cos^q and the pattern product."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....geometries.ndarrays import ComplexArray, FloatArray
from ..beams.beam import Beam, Powers, Source
from ..beams.extent import integrated_power
from ..feeds.design import Design, Feed
from ..patterns.analytic import cosq_like, isotropic_element
from ..patterns.element import ElementPattern
from ..patterns.fit import fit_cosq
from ..patterns.product import ProductField, element_fields


@dataclass(frozen=True, eq=False)
class PatternProduct:
    """Each element radiates as it does alone."""

    design: Design
    source: Source = "pattern_product"

    def field(self, feed: Feed) -> ProductField:
        element = self.design.pattern(feed.mode)
        return ProductField(element, self.design.layout, feed.waves(element.frequencies))

    def beam(self, feed: Feed) -> Beam:
        product, steering = self.field(feed), self.design.aiming
        powers = partial(_powers, product, self.source != "array_factor")
        return Beam(
            self.source,
            product,
            product.element,
            product.layout,
            powers,
            feed.mode,
            feed.scan,
            steering,
            cover=feed.cover,
            polarisation=self.design.polarisation(feed.mode),
        )

    def responses(self, mode: int, theta: FloatArray, phi: FloatArray) -> ComplexArray:
        return element_fields(self.design.pattern(mode), self.design.layout, self.design.driven(mode), theta, phi)


def simpler_products(design: Design) -> list[PatternProduct]:
    """Return the design with its element taken as a point, and as the nearest cos^q where there is one."""
    points = {mode: isotropic_element(design.frequencies) for mode in design.element}
    fits = {mode: fit for mode, element in design.element.items() if (fit := _nearest_cosq(element))}
    models = [PatternProduct(replace(design, element=points), "array_factor")]
    return models + [PatternProduct(replace(design, element=fits), "cosq")] * (len(fits) == len(points))


def _nearest_cosq(element: ElementPattern) -> ElementPattern | None:
    if element.round:
        return element if element.half_space else None
    if (fit := fit_cosq(element.far_field)) is None:
        return None
    fitted = cosq_like(element, fit.q)
    return replace(fitted, accepted=element.accepted, efficiency=element.efficiency, losses=element.losses)


def _powers(product: ProductField, has_ports: bool) -> Powers:
    """Adding up the elements' gains would let a dense array radiate more than it is given.

    The powers are therefore those that the pattern's own integral needs, at the lone element's match and efficiency.
    What an element's own currents dissipate is the same wherever it stands, so that part is not scaled.
    """
    element, layout, offered = product.element, product.layout, np.abs(product.waves) ** 2 / 2
    sized = [element.at_scale(float(scale)) for scale in layout.scales]
    accepted = offered * np.transpose([one.accepted for one in sized])
    radiated = (accepted * np.transpose([one.efficiency for one in sized])).sum(axis=1)
    scale = integrated_power(product, element, layout) / radiated if element.complete else 1.0
    dissipated = (offered * np.transpose([one.dissipated for one in sized])).sum(axis=1)
    taken = (accepted.sum(axis=1) - dissipated) * scale + dissipated
    match = accepted.sum(axis=1) / offered.sum(axis=1)
    return Powers(taken / (match if has_ports else np.nan), taken, radiated * scale)
