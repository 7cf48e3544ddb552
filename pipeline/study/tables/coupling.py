"""The `[coupling]` table."""

from arraysmith.pipeline.study.table import Table


class Coupling(Table):
    pass
