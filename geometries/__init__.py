"""Antenna elements, layouts and the solver-neutral scene."""
