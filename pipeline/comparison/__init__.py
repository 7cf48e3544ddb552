"""Two patterns side by side, from runs or from files."""
