"""Numbers as short text."""

import math


def cell_text(cell: object) -> str:
    """Format a table's cell: a float to about four significant digits, and None as nothing."""
    if cell is None:
        return ""
    if not isinstance(cell, float) or not math.isfinite(cell):
        return str(cell)
    if abs(cell) >= 1e12:
        return f"{cell:.3e}"
    if abs(cell) >= 1e4:
        return f"{cell:,.0f}"
    if cell.is_integer():
        return f"{cell:.4g}"
    return f"{cell:#.4g}".rstrip(".")  # the # keeps trailing zeros, so that columns line up
