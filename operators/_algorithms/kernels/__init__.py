"""Compiled loops. Importing one imports numba, so callers do that inside a function."""
