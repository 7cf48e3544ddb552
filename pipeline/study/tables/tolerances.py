"""The `[tolerances]` table."""

from arraysmith.pipeline.study.table import Table


class Tolerances(Table):
    pass
