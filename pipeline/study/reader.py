"""Builds any spec from a table as TOML gives it, guided by the spec's own annotations."""

import difflib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from ...geometries.errors import InputError
from ...geometries.quantities import Dimension
from ...geometries.units import format_quantity, parse_number, parse_quantity, quoted
from .keys import dimension_of, meaning
from .tables.table import ByName, Kinds

Model = TypeVar("Model", bound=BaseModel)

_BOUNDS = {
    "greater_than": "more than",
    "greater_than_equal": "at least",
    "less_than": "less than",
    "less_than_equal": "at most",
}


class KeyedError(InputError):
    """An error whose message already starts with the key at fault."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}" if key else problem)


@dataclass(frozen=True)
class TableReader:
    """`folder` is where relative paths start, and `wavelength` what `lambda` means."""

    folder: Path
    wavelength: float | None = None

    def table(self, spec: type[Model], written: object, key: str, **given: object) -> Model:
        """Return `spec` from the table `written` at `key`. `given` holds fields that need no reading."""
        fields = {field.alias or name: field for name, field in spec.model_fields.items() if not field.exclude}
        values = dict(given)
        for name, value in _lower_keys(written, key).items():
            if name not in fields:
                raise KeyedError(_join(key, _shown(name)), f"unknown key; {suggestion(name, fields)}")
            values[name] = self._value(_annotation(fields[name]), value, _join(key, name))
        try:
            return spec.model_validate(values)
        except ValidationError as error:
            raise _explained(error.errors()[0], spec, fields, key) from None

    def _value(self, annotation: Any, written: object, key: str) -> object:
        try:
            return self._converted(annotation, written, key)
        except KeyedError:
            raise
        except InputError as error:
            raise KeyedError(key, str(error)) from None

    def _converted(self, annotation: Any, written: object, key: str) -> object:
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            for mark in arguments[1:]:
                if isinstance(mark, Dimension):
                    return parse_quantity(written, mark, self.wavelength)
                if isinstance(mark, ByName):
                    written = _pairs(written, key)
                if isinstance(mark, Kinds):
                    return self._table_of_kind(mark.classes(), written, key)
            return self._converted(arguments[0], written, key)
        if origin in (Union, UnionType):
            return self._first_that_fits([choice for choice in arguments if choice is not NoneType], written, key)
        if origin is tuple:
            return self._items(arguments, written, key)
        if origin is Literal:
            return _choice(arguments, written)
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return self.table(annotation, written, key)
        if annotation is Path:
            return self._path(written)
        return _scalar(annotation, written)

    def _table_of_kind(self, classes: Mapping[str, type[BaseModel]], written: object, key: str) -> BaseModel:
        table = _lower_keys(written, key)
        if "kind" not in table:
            raise KeyedError(f"{key}.kind", f"missing; choose from {', '.join(sorted(classes))}")
        kind = self._value(Literal[tuple(sorted(classes))], table["kind"], f"{key}.kind")
        return self.table(classes[str(kind)], table, key)

    def _first_that_fits(self, choices: list[Any], written: object, key: str) -> object:
        # A list is tried on the choices that take lists first, so that the error is about its items.
        choices.sort(key=lambda choice: _takes_list(choice) != isinstance(written, list | tuple))
        errors = []
        for choice in choices:
            try:
                return self._converted(choice, written, key)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _items(self, arguments: tuple[Any, ...], written: object, key: str) -> tuple[object, ...]:
        items = list(written) if isinstance(written, list | tuple) else [written]
        kinds = [arguments[0]] * len(items) if arguments[-1] is Ellipsis else list(arguments)
        if len(kinds) != len(items):
            raise InputError(f"takes a list of {len(kinds)} values in square brackets, not {len(items)}")
        return tuple(self._value(kind, item, key) for kind, item in zip(kinds, items, strict=True))

    def _path(self, written: object) -> Path:
        if not isinstance(written, str) or not written.strip() or not written.isprintable():
            raise InputError(f"{quoted(written)} is not a file name; write one in quotes")
        try:
            return (self.folder / Path(written.replace("\\", "/")).expanduser()).absolute()
        except RuntimeError:
            raise InputError(f"{quoted(written)} names a home folder that does not exist") from None


def suggestion(written: str, known: Collection[str]) -> str:
    """Return the remedy for a word that is not among the `known` ones."""
    close = difflib.get_close_matches(written[:100], known, n=1)
    if close:
        return f"did you mean {close[0]}?"
    return f"choose from {', '.join(known)}" if known else "this table takes no keys"


def _annotation(field: FieldInfo) -> Any:
    return Annotated[(field.annotation, *field.metadata)] if field.metadata else field.annotation


def _takes_list(annotation: Any) -> bool:
    return (
        _takes_list(get_args(annotation)[0]) if get_origin(annotation) is Annotated else get_origin(annotation) is tuple
    )


def _join(table: str, name: str) -> str:
    return f"{table}.{name}" if table else name


def _shown(name: str) -> str:
    return name if re.fullmatch(r"[\w-]{1,60}", name) else quoted(name)


def _lower_keys(written: object, key: str) -> dict[str, object]:
    if not isinstance(written, Mapping):
        raise KeyedError(key, f"must be a table; put its keys under a line [{key}]")
    table = {str(name).lower(): value for name, value in written.items()}
    if len(table) < len(written):
        names = [str(name).lower() for name in written]
        twice = next(name for name, other in zip(names, [*table, None], strict=False) if name != other)
        raise KeyedError(_join(key, _shown(twice)), "is given twice, in different letter case; keep one")
    return table


def _pairs(written: object, key: str) -> list[tuple[str, object]]:
    """TOML reads a name with dots as nested tables, so those are joined again."""
    pairs = []
    for name, value in _lower_keys(written, key).items():
        inner = _pairs(value, key) if isinstance(value, Mapping) else [("", value)]
        pairs += [(f"{name}.{rest}" if rest else name, leaf) for rest, leaf in inner]
    return pairs


def _choice(choices: tuple[object, ...], written: object) -> object:
    named = {str(choice).lower(): choice for choice in choices}
    word = str(written).strip().lower()
    if word not in named:
        raise InputError(f"{quoted(written)} is not known; {suggestion(word, named)}")
    return named[word]


def _scalar(annotation: Any, written: object) -> object:
    """Refuse what pydantic would quietly convert, such as `true` for a count."""
    if annotation is bool:
        return _choice((True, False), written)
    if annotation is str and not isinstance(written, str):
        raise InputError(f"{quoted(written)} is not text; put it in quotes")
    if annotation not in (int, float):
        return written
    number = parse_number(written) if isinstance(written, str) else written
    if isinstance(number, bool) or not isinstance(number, int | float):
        raise InputError(f"{quoted(written)} is not a number")
    if not abs(number) < 1e300:
        raise InputError(f"{quoted(written)} is not a finite number")
    if annotation is int and number != int(number):
        raise InputError(f"{quoted(written)} is not a whole number")
    return annotation(number)


def _explained(error: ErrorDetails, spec: type[BaseModel], fields: Mapping[str, FieldInfo], table: str) -> KeyedError:
    """Return pydantic's complaint in the study's own terms and units."""
    context, name = error.get("ctx", {}), str(error["loc"][0]) if error["loc"] else None
    if name is None:
        # A rule that spans keys: it is filed under the first key that its message names.
        problem = str(context.get("error", error["msg"]))
        name = next((word for word in re.findall(r"\w+", problem) if word in fields), None)
        return KeyedError(_join(table, name) if name else table, problem)
    dimension = dimension_of(_annotation(fields[name])) if name in fields else None

    def shown(value: Any) -> str:
        return format_quantity(value, dimension) if dimension else f"{value:,.12g}"

    if error["type"] == "missing":
        problem = f"missing; add it under [{table}]" if table else f"missing; add a [{name}] table"
        if name in spec.model_fields and (described := meaning(spec, name)):
            problem += f" ({described.removesuffix('.')})"
    elif error["type"] in _BOUNDS:
        problem = f"must be {_BOUNDS[error['type']]} {shown(*context.values())}, not {shown(error['input'])}"
    elif error["type"] in ("too_short", "string_too_short"):
        problem = "must not be empty" if context["min_length"] == 1 else f"needs {context['min_length']} values or more"
    elif error["type"] in ("too_long", "string_too_long"):
        problem = f"is too long; the limit is {context['max_length']:,}"
    else:
        problem = str(context.get("error", error["msg"]))
    return KeyedError(_join(table, name), problem)
