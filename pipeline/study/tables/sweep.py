"""The `[sweep]` table."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from .table import Table

_MOST_POINTS = 200


class Sweep(Table):
    """The study again with `key` set to each of `values`. With several keys, each value lists one entry for each."""

    key: tuple[str, ...] = Field(min_length=1, max_length=8)
    """What to change, such as "array.count", or a list of up to 8 keys."""
    values: tuple[Any, ...] = Field(min_length=1, max_length=_MOST_POINTS)
    """A value for each of up to 200 points. With several keys, a list for each point."""

    @field_validator("key")
    @classmethod
    def _names_other_tables(cls, keys: tuple[str, ...]) -> tuple[str, ...]:
        keys = tuple(key.strip().lower() for key in keys)
        if any(key.partition(".")[0] in ("", "sweep", "name", "format") for key in keys):
            raise ValueError('must name a setting outside [sweep], such as "array.count"')
        if len(set(keys)) < len(keys):
            raise ValueError("names a key twice; keep one")
        return keys

    @field_validator("values")
    @classmethod
    def _frozen(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(map(_hashable, values))

    @model_validator(mode="after")
    def _has_a_value_for_each_key(self) -> Self:
        count = len(self.key)
        if count > 1 and any(not isinstance(value, tuple) or len(value) != count for value in self.values):
            raise ValueError(f"values needs a list of {count} entries for each point, one for each key")
        return self

    @property
    def rows(self) -> tuple[tuple[Any, ...], ...]:
        """Each point's value of each key, as written."""
        return self.values if len(self.key) > 1 else tuple((value,) for value in self.values)

    @property
    def labels(self) -> list[str]:
        return [
            ", ".join(f"{key} = {written_text(value)}" for key, value in zip(self.key, row, strict=True))
            for row in self.rows
        ]


def written_text(value: object) -> str:
    """Return a value as `--set` would take it."""
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(written_text, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _hashable(value: object) -> object:
    if isinstance(value, dict):
        raise ValueError('cannot hold tables; list the keys that change, as in key = ["element.kind", "element.q"]')
    return tuple(map(_hashable, value)) if isinstance(value, list | tuple) else value
