"""Studies, patterns, metrics, synthesis, file formats and the report. Works without Prefect."""
