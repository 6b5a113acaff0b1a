"""Sharing a brief piece of work among the threads."""

import sys
from collections.abc import Callable, Iterable
from typing import TypeVar

from nodeflow import parallel_map, progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def quiet_map(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Do as `parallel_map` does, but without moving the progress bar, which would jump back."""
    steps = progress(range(sys.maxsize))
    next(steps)  # the work is reported as part of this step, which has next to no length
    try:
        return parallel_map(function, items)
    finally:
        del steps  # which ends the loop
