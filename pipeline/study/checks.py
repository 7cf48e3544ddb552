"""Checks of a study as a whole, made before anything is solved."""

import numpy as np
from scipy.spatial import KDTree

from arraysmith.geometries.errors import InputError
from arraysmith.geometries.layout import Layout
from arraysmith.geometries.quantities import Dimension
from arraysmith.pipeline.study.model import Study
from arraysmith.pipeline.study.table import Table
from arraysmith.pipeline.study.units import format_quantity

_TOUCHING = 1 - 1e-9


def check_study(study: Study) -> None:
    """Raise `InputError` if the tables do not suit one another, or describe an array that cannot be built."""
    for _, table in study:
        if isinstance(table, Table):
            table.check(study)
    if study.array is not None:
        layout = study.given_layout()
        if not layout.fed.any():
            raise InputError("array: every element is passive; feed at least one")
        refuse_overlap(layout, study.element.footprint, f"array.{study.array.spacing_key}")


def closest_spacing(layout: Layout) -> float:
    """Return the least distance between two centres; infinity for one element."""
    return float(np.asarray(KDTree(layout.positions).query(layout.positions, k=2)[0])[:, 1].min())


def refuse_overlap(layout: Layout, footprint: float, key: str) -> None:
    """Raise `InputError` if two elements coincide, or stand closer than their footprints allow."""
    if len(layout) < 2:
        return
    distances, neighbours = KDTree(layout.positions).query(layout.positions, k=min(len(layout), 13))
    others = np.asarray(neighbours)
    needed = footprint * (layout.scales[:, None] + layout.scales[others]) / 2
    clash = (others != np.arange(len(layout))[:, None]) & (distances <= needed * _TOUCHING)
    if clash.any():
        first, rank = np.argwhere(clash)[0]
        apart, least = (format_quantity(np.asarray(v)[first, rank], Dimension.LENGTH) for v in (distances, needed))
        raise InputError(
            f"{key}: elements {first + 1} and {others[first, rank] + 1} overlap: their centres are {apart} apart, "
            f"and need more than {least}"
        )
