"""The `[optimize]` table."""

from arraysmith.pipeline.study.table import Table


class Optimize(Table):
    pass
