"""Limits that stop a mistake or a damaged file before it takes all memory."""

import os
from typing import Literal, TypeAlias

from .errors import InputError

Limit: TypeAlias = Literal[
    "pixels", "frames", "psf_size", "graph_bytes", "nodes", "nesting", "sweep_points"
]

DEFAULTS: dict[Limit, int] = {
    "pixels": 500_000_000,
    "frames": 2000,
    "psf_size": 1025,
    "graph_bytes": 32 * 2**20,
    "nodes": 50_000,
    "nesting": 32,
    "sweep_points": 200_000,
}


def check_limit(limit: Limit, amount: float, what: str) -> None:
    """Refuse an amount past a limit, which NODEFLOW_MAX_<LIMIT> adjusts.

    `what` names the amount, as in "The number of pixels in 'a.png'".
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
