"""Limits that stop a mistake or a damaged file before it takes all memory."""

import os
from typing import Literal, TypeAlias

from .errors import InputError

Limit: TypeAlias = Literal[
    "pixels", "voxels", "frames", "psf_size", "graph_bytes", "nodes", "nesting", "sweep_points"
]

DEFAULTS: dict[Limit, int] = {
    "pixels": 500_000_000,
    "voxels": 1_000_000_000,
    "frames": 50_000,
    "psf_size": 1025,
    "graph_bytes": 32 * 2**20,
    "nodes": 50_000,
    "nesting": 32,
    "sweep_points": 200_000,
}


def check_limit(limit: Limit, amount: float, what: str) -> None:
    """Refuse an amount past a limit, which the environment variable NODEFLOW_MAX_<LIMIT> adjusts.

    Args:
        limit: "pixels", "voxels", "frames", "psf_size", "graph_bytes", "nodes", "nesting" or
            "sweep_points".
        amount: How much is about to be used.
        what: The amount's name in the message, as in "The number of pixels in 'a.png'".

    Raises:
        InputError: The amount is over the limit. The message says how to raise the limit.

    Example:
        >>> from nodeflow import InputError, check_limit
        >>> check_limit("frames", 10, "The number of frames")
        >>> try:
        ...     check_limit("frames", 80_000, "The number of frames")
        ... except InputError as error:
        ...     print(str(error).partition(". ")[0])
        The number of frames is 80,000, and the limit is 50,000
    """
    variable = f"NODEFLOW_MAX_{limit.upper()}"
    text = os.environ.get(variable) or str(DEFAULTS[limit])
    if not text.isdecimal():
        raise InputError(f"{variable} is '{text}'. Set it to a whole number, or unset it.")
    if amount > int(text):
        raise InputError(
            f"{what} is {amount:,.0f}, and the limit is {int(text):,}. "
            f"If that is really meant, raise it with the environment variable {variable}."
        )
