"""Hands a design to other tools."""
