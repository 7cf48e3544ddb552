"""A DXF file's layers as areas. What cannot be read on a layer that is asked for is refused, never skipped."""

import io
import math
import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from ezdxf.document import Drawing as Document
from ezdxf.entities.dxfentity import DXFEntity, DXFTagStorage
from ezdxf.entities.insert import Insert
from ezdxf.filemanagement import read, readfile
from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.math import Matrix44
from shapely import Polygon

from ....geometries.errors import InputError
from ....geometries.ndarrays import FloatArray
from ....geometries.units import quoted
from ..text import MEGABYTE, one_line, read_opening, read_text
from .entities import Figure, anchor_of, figures_of
from .regions import PlacedError, areas_of

MOST_BYTES = 10 * MEGABYTE
MOST_ENTITIES = 50_000
"""On all layers, counting a block's each time that it is inserted."""
MOST_POINTS = 100_000
"""On one layer, once its curves are straight pieces."""
DEEPEST_BLOCK = 16

UNITS = {"in": 0.0254, "ft": 0.3048, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "mil": 2.54e-5, "um": 1e-6}
_UNIT_CODES = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 9: "mil", 13: "um"}
_WELD = 2e-6  # metres: ends this near are one point, as in a file with three decimals of a millimetre
_FARTHEST = 1e4  # metres
_MOST_NAMED = 12
# What ezdxf and GEOS raise for values that no CAD program writes.
_DAMAGE = (DXFError, ArithmeticError, LookupError, ValueError, TypeError, AttributeError, AssertionError, struct.error)


class _Placed(NamedTuple):
    entity: DXFEntity
    matrix: Matrix44


@dataclass(frozen=True)
class Drawing:
    """The model space of a file. `unit` is a key of `UNITS`, and `stated_unit` the one that the file gives."""

    path: Path
    unit: str
    stated_unit: str | None
    document: Document

    def areas(self, layer: str) -> list[Polygon]:
        """Return what is drawn on a layer, in metres, with all that touches merged."""
        placed = self._by_layer.get(layer.strip().casefold())
        if not placed:
            names = [quoted(name.upper()) for name in sorted(self._by_layer)]
            listed = ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
            known = f"choose from {listed}" if names else "its model space is empty"
            raise InputError(f"{self.path}: has nothing on a layer {quoted(layer)}; {known}")
        try:
            with np.errstate(all="ignore"):
                return areas_of(list(self._figures(placed)), _WELD)
        except PlacedError as error:
            raise InputError(f"{self.path}, layer {quoted(layer)}, at {self.place(error.at)}: {error}") from None

    def place(self, point: Iterable[float]) -> str:
        """Return a point given in metres as the drawing has it."""
        x, y = (round(float(value) / UNITS[self.unit], 6) + 0.0 for value in list(point)[:2])
        return f"({x:.7g}, {y:.7g}) {self.unit}"

    def _figures(self, placed: list[_Placed]) -> Iterator[Figure]:
        count, height = 0, None
        for entity, matrix in placed:
            rows = np.array(list(matrix.rows()))[:, :3] * UNITS[self.unit]
            name, at = one_line(entity.dxftype())[:40], _moved(anchor_of(entity), rows)
            try:
                for figure in figures_of(entity, MOST_POINTS - count):
                    rings = [_moved(ring, rows) for ring in figure.rings]
                    points = np.concatenate(rings)
                    count, height = count + len(points), points[0, 2] if height is None else height
                    if count > MOST_POINTS:
                        raise InputError(f"takes the layer past its limit of {MOST_POINTS:,} points; simplify it")
                    if not np.abs(points).max() < _FARTHEST:
                        raise InputError("has a coordinate that is not finite, or lies over 10 km away")
                    if np.abs(points[:, 2] - height).max() > _WELD:
                        raise InputError("does not lie flat at the z of the rest of its layer; flatten the drawing")
                    yield figure._replace(rings=[ring[:, :2] for ring in rings])
            except InputError as error:
                raise PlacedError(at, f"the {name} {error}") from None
            except (*_DAMAGE, shapely.errors.ShapelyError):
                raise PlacedError(at, f"the {name} is damaged; draw it again") from None

    @cached_property
    def _by_layer(self) -> dict[str, list[_Placed]]:
        layers: dict[str, list[_Placed]] = {}
        try:
            for count, (layer, placed) in enumerate(self._walk(self.document.modelspace(), "0", Matrix44(), 0)):
                if count >= MOST_ENTITIES:
                    raise InputError(
                        f"{self.path}: has over {MOST_ENTITIES:,} entities, with those in blocks; save less of it"
                    )
                if placed is not None:
                    layers.setdefault(layer, []).append(placed)
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(f"{self.path}: has a damaged block; explode the blocks, and save it again") from None
        return layers

    def _walk(
        self, entities: Iterable[DXFEntity], inherited: str, matrix: Matrix44, depth: int
    ) -> Iterator[tuple[str, _Placed | None]]:
        """Yield each entity with its layer, and None for each step that draws nothing, so that it is counted too."""
        for entity in entities:
            common = entity.graphic_properties() if isinstance(entity, DXFTagStorage) else vars(entity.dxf)
            layer = decode_dxf_unicode(str(common.get("layer", "0"))).strip().casefold()
            layer = inherited if layer in ("0", "") else layer  # Layer 0 in a block takes that of its INSERT.
            if common.get("invisible") or getattr(entity, "is_invisible", False) or entity.dxftype() == "ATTDEF":
                yield layer, None
            elif not isinstance(entity, Insert):
                yield layer, _Placed(entity, matrix)
            elif (block := entity.block()) is None or not _is_whole(entity):
                yield layer, _Placed(entity, matrix)  # to be refused, if its layer is used
                if block is not None:
                    inside = self._inside(entity, layer, matrix, depth)
                    yield from ((name, placed and _Placed(entity, matrix)) for name, placed in inside)
            else:
                yield from self._inside(entity, layer, matrix, depth)

    def _inside(self, insert: Insert, layer: str, matrix: Matrix44, depth: int) -> Iterator[tuple[str, _Placed | None]]:
        name = quoted(insert.dxf.name)
        if depth >= DEEPEST_BLOCK:
            raise InputError(f"{self.path}: the block {name} holds itself, or lies over {DEEPEST_BLOCK} blocks deep")
        if insert.dxf.row_count * insert.dxf.column_count > MOST_ENTITIES:
            raise InputError(f"{self.path}: the block {name} is repeated over {MOST_ENTITIES:,} times")
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            yield layer, None
            yield from self._walk(copy.attribs, layer, matrix, depth + 1)
            yield from self._walk(insert.block() or (), layer, copy.matrix44() * matrix, depth + 1)


def read_drawing(path: Path, unit: str | None = None) -> Drawing:
    """Open a text or binary DXF file of any release. `unit` takes the place of the one that it states."""
    opening = read_opening(path, 100)
    if re.match(r"AC\d{4}", opening):
        raise InputError(f"{path}: is a DWG file; save it as DXF")
    try:
        if not opening.startswith("AutoCAD Binary DXF"):
            text = "\n".join(map(str.strip, read_text(path, MOST_BYTES).strip().split("\n"))) + "\n"
            document, has_header = read(io.StringIO(text)), "$INSUNITS" in text
        elif path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MOST_BYTES / MEGABYTE:g} MB for this kind of file")
        else:
            document, has_header = readfile(path), b"$INSUNITS" in path.read_bytes()
        # For a file with no header, ezdxf makes one up, in metres.
        stated = _UNIT_CODES.get(document.header.get("$INSUNITS", 0)) if has_header else None
    except InputError:
        raise
    except (*_DAMAGE, OSError, StopIteration) as error:
        cause = one_line(str(error))[:120].rstrip(".") or "it ends early"
        raise InputError(f"{path}: is not a whole DXF file ({cause}); save it again") from None
    if (unit := unit or stated) is None:
        raise InputError(f'{path}: states no unit of length that is known; give element.unit, such as "mm"')
    return Drawing(path, unit, stated, document)


def _is_whole(insert: Insert) -> bool:
    """An external reference has its entities in another file, and a clipped block shows only some."""
    clipped = insert.has_extension_dict and "ACAD_FILTER" in insert.get_extension_dict()
    return not (clipped or insert.is_xref())


def _moved(points: FloatArray, rows: FloatArray) -> FloatArray:
    return np.asarray(points @ rows[:3] + rows[3]) if np.isfinite(rows).all() else points * math.nan
