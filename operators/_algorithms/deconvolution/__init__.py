"""Solvers that undo a known blur."""
