"""The one thread pool that all operators share, and work on tiles."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import cache
from itertools import product
from typing import TypeVar

import numpy as np

from ..errors import InputError
from ..values import Pixels
from .context import current_context, progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_THREAD_NAME = "nodeflow-pool"


def thread_count() -> int:
    """NODEFLOW_THREADS, or else the number of cores that this process may use."""
    if text := os.environ.get("NODEFLOW_THREADS"):
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"NODEFLOW_THREADS is '{text}'. Set it to 1 or more, or unset it.")
        return int(text)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, _THREAD_NAME)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child inherits no threads


def free_threads() -> int:
    """How many threads a library may use here: all, unless this already is one of many."""
    return 1 if threading.current_thread().name.startswith(_THREAD_NAME) else thread_count()


def parallel_map(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Call a function on each item, on all cores, with progress and cancellation.

    It is faster only if the function releases the GIL, as numpy, scipy and kernels do.
    """
    items = list(items)
    if len(items) == 1 or free_threads() == 1:
        return [function(item) for item in progress(items)]
    context = current_context()
    abandoned = threading.Event()

    def work(item: Item) -> Outcome:
        with replace(context, on_progress=None, cancel=abandoned).active():
            return function(item)

    futures = [_pool(thread_count()).submit(work, item) for item in items]
    try:
        for future in progress(futures):
            while not wait([future], timeout=0.05).done:
                context.stop_if_cancelled()
            future.result()  # raises what the function raised
        return [future.result() for future in futures]
    finally:
        abandoned.set()
        for future in futures:
            future.cancel()


def map_tiles(
    function: Callable[..., Pixels],
    *arrays: Pixels,
    margin: int,
    tile: tuple[int, int] = (256, 256),
) -> Pixels:
    """Filter an image tile by tile, on all cores, in bounded memory.

    `function` gets one tile of each array with `margin` more pixels on every side, mirrored
    where the image ends. It returns the filtered tile, with that margin or without. If a pixel
    depends on none that is further away than the margin, tiles leave no seams.
    """
    height, width = arrays[0].shape[:2]
    result = np.empty(arrays[0].shape, np.float32)

    def filter_tile(corner: tuple[int, int]) -> None:
        top, left = corner
        target = result[top : top + tile[0], left : left + tile[1]]
        rows, columns = target.shape[:2]
        area = (top - margin, top + rows + margin), (left - margin, left + columns + margin)
        filtered = function(*(_mirrored(array, *area) for array in arrays))
        if filtered.shape[0] != rows:
            filtered = filtered[margin : margin + rows, margin : margin + columns]
        target[...] = filtered

    parallel_map(filter_tile, product(range(0, height, tile[0]), range(0, width, tile[1])))
    return result


def _mirrored(array: Pixels, rows: tuple[int, int], columns: tuple[int, int]) -> Pixels:
    """A rectangle of an array that goes on past its edges as c b a | a b c | c b a."""
    (top, bottom), (left, right) = rows, columns
    inside = array[max(top, 0) : bottom, max(left, 0) : right]
    beyond = [
        (max(-top, 0), max(bottom - array.shape[0], 0)),
        (max(-left, 0), max(right - array.shape[1], 0)),
    ]
    if not any(map(any, beyond)):
        return inside
    return np.pad(inside, beyond + [(0, 0)] * (array.ndim - 2), mode="symmetric")
