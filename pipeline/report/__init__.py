"""The report: one page that stands alone, built from sections."""
