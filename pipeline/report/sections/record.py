"""What is needed to repeat the run: the study, the versions, and what each solve cost."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Facts,
    Listing,
    Table,
)
from ..content.wording import (
    number,
)


def build(results: StoredRun) -> list[Block]:
    summary = results.summary
    versions = [(name, str(version)) for name, version in summary["versions"].items() if version]
    stages = [[s["name"], number(s["seconds"], 1), s["solved"], s["cache_hits"]] for s in summary["stages"]]
    solves = [
        [s["label"], f"{s['cells']:,}", f"{s['steps']:,}", number(s["seconds"], 1), number(s["peak_memory"] / 1e6, 0)]
        for stage in summary["stages"]
        for s in stage["solves"]
    ]
    blocks: list[Block] = [
        Facts([*versions, ("seed", str(summary["seed"]))]),
        Listing("The study", "\n".join(_as_toml(summary["study_as_written"]))),
        Table("Stages", ["Stage", "Time (s)", "Solved", "From the cache"], stages, folded=True),
    ]
    if solves:
        header = ["Solve", "Cells", "Steps", "Time (s)", "Memory (MB)"]
        blocks.append(Table("What each solve cost when it was made", header, solves, folded=True))
    return blocks


def _as_toml(study: Mapping[str, Any]) -> Iterator[str]:
    yield from (f"{key} = {_value(value)}" for key, value in study.items() if not isinstance(value, Mapping))
    for name, table in study.items():
        if isinstance(table, Mapping):
            yield f"\n[{name}]"
            yield from (f"{key} = {_value(value)}" for key, value in table.items())


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
