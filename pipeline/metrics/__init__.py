"""Figures of merit, derived from complex far fields."""
