"""The study file: its tables, units and loader."""
