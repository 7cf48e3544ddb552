"""Printed metal: sheets close above one another, with the probes, vias and line ports between them."""
