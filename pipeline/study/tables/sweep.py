"""The `[sweep]` table."""

from arraysmith.pipeline.study.table import Table


class Sweep(Table):
    pass
