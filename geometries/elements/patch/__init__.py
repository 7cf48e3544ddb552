"""The microstrip patch."""
