"""Compiled loops. They import numba, which is slow, so operators import them inside `run`."""
