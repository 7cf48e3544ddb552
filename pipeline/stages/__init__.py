"""The stages of a run. A module here that defines `STAGE` takes part in every study to which it applies."""
