"""A study's text as nested tables, and `table.key=value` settings laid over it."""

import copy
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from ...geometries.errors import InputError
from ...geometries.units import quoted

Document = dict[str, Any]
Settings = Iterable[str] | Mapping[str, object]

MAX_STUDY_BYTES = 256_000
_MAX_LINE = 64_000
_MAX_DEPTH = 8
_DEEP_KEY = re.compile(r"""^[\s\[]*(?:(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*\.[ \t]*){8}""")
_ASSIGNMENT = re.compile(r"\s*([\w.-]+)\s*=\s*([^#]*[^#\s])")
_SPACES = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f", " "))
_QUOTES = str.maketrans({**dict.fromkeys("“”„", '"'), **dict.fromkeys("‘’", "'")})


def parse_document(text: str) -> Document:
    """Return the tables of TOML text. An error names the line."""
    lines = text.split("\n")
    for number, line in enumerate(lines, start=1):
        if _DEEP_KEY.match(line[:1000]) or len(line) > _MAX_LINE:
            raise InputError(f"line {number}: is too long or nested too deeply for a study")
    try:
        document = _parse_forgivingly(lines)
    except (RecursionError, OverflowError):
        raise InputError("lists or tables are nested too deeply for a study") from None
    _refuse_depth(document, 0)
    return document


def with_overrides(document: Mapping[str, Any], settings: Settings) -> Document:
    """Return the document with each setting applied. A value of None, or nothing after `=`, removes the key."""
    changed = copy.deepcopy(dict(document))
    pairs = settings.items() if isinstance(settings, Mapping) else map(_parse_setting, settings)
    for key, value in pairs:
        *tables, name = key.strip().lower().split(".")
        if len(tables) > _MAX_DEPTH:
            raise InputError(f"{quoted(key)}: is not a key; write table.key")
        table: Any = changed
        for part in tables:
            table = table[_item(key, part, table)] if isinstance(table, list) else _inner(table, part)
            if not isinstance(table, dict | list):
                raise InputError(f"{quoted(key)}: {part} is not a table; write table.key")
        if isinstance(table, list):
            table[(index := _item(key, name, table)) : index + 1] = [] if value is None else [copy.deepcopy(value)]
        elif value is not None:
            table[_as_spelt(name, table)] = copy.deepcopy(value)
        elif table.pop(_as_spelt(name, table), None) is None:
            raise InputError(f"{quoted(key)}: has no value, and the study has no such key to remove")
    _refuse_depth(changed, 0)
    return changed


def _inner(table: Document, name: str) -> object:
    return table.setdefault(_as_spelt(name, table), {})


def _item(key: str, number: str, items: list[object]) -> int:
    """A list's items are named by their numbers from 1, as in `element.ports.2.x`."""
    if number not in map(str, range(1, len(items) + 1)):
        raise InputError(f"{quoted(key)}: a list is not a table; name one of its {len(items)} items by its number")
    return int(number) - 1


def _as_spelt(name: str, table: Mapping[str, Any]) -> str:
    return next((key for key in table if str(key).lower() == name), name)


def _parse_setting(setting: str) -> tuple[str, object]:
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {quoted(setting)}: write table.key=value, such as array.count=16")
    return key, _setting_value(text.strip()) if text.strip() else None


def _setting_value(text: str) -> object:
    """Read TOML if it is TOML. A shell has often removed the quotes, so `7 GHz` and `[0deg, 30deg]` are text."""
    try:
        parsed = parse_document(f"value = {text}")
        if len(parsed) == 1 and ("#" not in text or text[0] in "\"'["):
            return parsed["value"]
    except InputError:
        pass
    if re.fullmatch(r"\[[^\[\]]*\]", text):
        separator = ";" if ";" in text else ", " if ", " in text else ","
        return [_setting_value(item.strip()) for item in text[1:-1].split(separator)]
    return text


def _parse_forgivingly(lines: list[str]) -> Document:
    """Parse, mending each line that fails only for a word processor's spaces and quotes."""
    for _ in range(200):
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except tomllib.TOMLDecodeError as error:
            place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
            number = min(int(place[1]) if place and place[1] else len(lines), len(lines))
            line, problem = lines[number - 1], str(error)[: place.start() if place else None]
        except ValueError:
            raise InputError("holds a number with too many digits") from None
        lines[number - 1] = line.translate(_SPACES).translate(_QUOTES)
        if lines[number - 1] == line:
            break
    raise InputError(f"line {number}: {_syntax_remedy(line, problem)}")


def _syntax_remedy(line: str, problem: str) -> str:
    assignment = _ASSIGNMENT.match(line)
    if "overwrite" in problem or "twice" in problem:
        return f"{quoted(assignment[1] if assignment else line.strip())} is given twice; keep one"
    if assignment and "\\" in assignment[2]:
        return f"{assignment[1][:60]}: a backslash in double quotes starts an escape; use / or single quotes"
    if assignment and not re.search(r"""["'\[{]""", assignment[2]):
        return f"{assignment[1][:60]}: text and quantities go in quotes; write {quoted(assignment[2])}"
    where = f" in {quoted(line.strip())}" if line.strip() else ""
    return f"not valid TOML{where}: {quoted(problem[:1].lower() + problem[1:])[1:-1]}"


def _refuse_depth(value: object, depth: int) -> None:
    if depth > _MAX_DEPTH:
        raise InputError("lists or tables are nested too deeply for a study")
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            _refuse_depth(item, depth + 1)
