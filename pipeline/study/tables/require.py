"""The `[require]` table."""

from arraysmith.pipeline.study.table import Table


class Require(Table):
    pass
