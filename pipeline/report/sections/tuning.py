"""The dimensions that `[tune]` tried, and what each reached."""

from ...results.folder import StoredRun
from ..content.blocks import Block, Facts, table_of
from ..content.wording import frequencies_text, number


def build(results: StoredRun) -> list[Block]:
    if (figures := results.summary.get("tune")) is None:
        return []
    name, trials = figures["minimize"].replace("_", " ").capitalize(), figures["trials"]
    reached = (f"{name}, worst at {frequencies_text(figures['examined_hz'])}", number(figures["level_db"], 2, "dB"))
    columns = {key: [str(trial["values"][key]) for trial in trials] for key in figures["values"]}
    columns[f"{name} (dB)"] = [number(trial["level_db"]) for trial in trials]
    facts = [*((key, str(value)) for key, value in figures["values"].items()), reached]
    return [Facts(facts), table_of("Every trial", columns, folded=True)]
