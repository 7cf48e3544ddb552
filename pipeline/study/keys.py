"""Each key of a study with its default and its meaning, which is the docstring under its field."""

import ast
import inspect
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from ...geometries.quantities import Dimension
from ...geometries.units import format_quantity
from .tables.table import Kinds


class Key(NamedTuple):
    name: str
    default: str
    meaning: str


class KeyTable(NamedTuple):
    """`path` is as a study writes it, and empty at the top level. With a `kind`, these are that kind's own keys."""

    path: str
    kind: str
    keys: list[Key]
    repeated: bool = False

    @property
    def header(self) -> str:
        return f"[[{self.path}]]" if self.repeated else f"[{self.path}]"


def key_tables(spec: type[BaseModel], path: str = "", kind: str = "", repeated: bool = False) -> Iterator[KeyTable]:
    """Yield the table of `spec`, and then every table inside it."""
    names = [name for name, field in spec.model_fields.items() if not field.exclude]
    own = [name for name in names if not (kind and _is_common(spec, name))]
    yield KeyTable(path, kind, [_key(spec, name) for name in own if path or not _inner_tables(spec, name)], repeated)
    for name in names:
        inner_path, kinds = f"{path}.{name}".lstrip("."), _kinds(spec, name)
        if kinds:
            yield KeyTable(inner_path, "", _common_keys(list(kinds.values())))
        for inner_kind, inner in _inner_tables(spec, name).items():
            yield from key_tables(
                inner, inner_path, inner_kind, get_origin(spec.model_fields[name].annotation) is tuple
            )


def meaning(spec: type[BaseModel], name: str) -> str:
    """Return what a key is for, or nothing if its field does not say."""
    return spec.model_fields[name].description or _docstrings(_owner(spec, name)).get(name, "")


def dimension_of(annotation: Any) -> Dimension | None:
    return next((part for part in _parts(annotation) if isinstance(part, Dimension)), None)


def _key(spec: type[BaseModel], name: str) -> Key:
    field = spec.model_fields[name]
    dimension = dimension_of(field.rebuild_annotation())
    if name == "kind" and not field.is_required():  # the key that chose this class
        default = f"always `{field.default}`"
    elif field.is_required():
        default = "required" if name != "name" else "–"  # the loader names a study after its file
    else:
        unset = field.default in (None, ()) or _inner_tables(spec, name)
        default = "–" if unset else f"`{_written(field.default, dimension)}`"
    return Key(name, default, meaning(spec, name))


def _written(value: Any, dimension: Dimension | None) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(_written(item, dimension) for item in value)}]"
    if dimension:
        return format_quantity(value, dimension)
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


def _common_keys(kinds: Sequence[type[BaseModel]]) -> list[Key]:
    return list(
        dict.fromkeys(_key(spec, name) for spec in kinds for name in spec.model_fields if _is_common(spec, name))
    )


def _is_common(spec: type[BaseModel], name: str) -> bool:
    """Whether the key comes from a base class that several kinds share."""
    return inspect.isabstract(_owner(spec, name))


def _kinds(spec: type[BaseModel], name: str) -> Mapping[str, type[BaseModel]]:
    return next((mark.classes() for mark in spec.model_fields[name].metadata if isinstance(mark, Kinds)), {})


def _inner_tables(spec: type[BaseModel], name: str) -> Mapping[str, type[BaseModel]]:
    classes = [part for part in _parts(spec.model_fields[name].annotation) if get_origin(part) is None]
    inner = [one for one in classes if isinstance(one, type) and issubclass(one, BaseModel)]
    return _kinds(spec, name) or ({"": inner[0]} if inner else {})


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _owner(spec: type, name: str) -> type:
    return next(base for base in spec.__mro__ if name in inspect.get_annotations(base))


@cache
def _docstrings(spec: type) -> dict[str, str]:
    """pydantic can read these itself, but would parse the source of every table at each start."""
    try:
        definition = ast.parse(inspect.getsource(spec)).body[0]
    except (OSError, TypeError, SyntaxError):  # a user's class, from a notebook or inside a function
        return {}
    found = {}
    for statement, following in pairwise(ast.iter_child_nodes(definition)):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = " ".join(text.split())
    return found
