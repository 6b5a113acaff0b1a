"""BM3D's search for the blocks that are most like each reference block.

What makes it fast: a vector holds the distances to neighbouring candidates. References are three
columns apart, so each adds only three columns' distances to those of the two before it. And the
best few are found with no branches: a distance carries its candidate's number in its lowest bits,
so all differ, and a value's place in order is the count of those below it.
"""

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, kernel

from .lanes import LANES, element, load, splat, store

BLOCK, STEP = 8, 3
REACH = 16
"""Candidates lie from −REACH to REACH down, and from −REACH to REACH − 1 across."""

_WIDTH = 2 * REACH
_COUNT = (_WIDTH + 1) * _WIDTH
_ITSELF = REACH * _WIDTH + REACH
_TAG = 2047
_GROUPS = 3 * _WIDTH

Integers = NDArray[np.int32]


@kernel
def _strip_distances(plane: Pixels, corner: int, two: Pixels, three: Pixels) -> None:
    """For each candidate, the squared differences in a block's first two and three columns."""
    stride = plane.shape[1]
    for dy in range(_WIDTH + 1):
        for dx in range(0, _WIDTH, 2 * LANES):
            at = corner + (dy - REACH) * stride + dx - REACH
            left = right = splat(0)
            for x in range(STEP):
                if x == STEP - 1:
                    store(two, dy * _WIDTH + dx, left)
                    store(two, dy * _WIDTH + dx + LANES, right)
                lower_left = lower_right = splat(0)  # four sums, so that none waits for another
                for y in range(0, BLOCK, 2):
                    upper, lower = y * stride + x, (y + 1) * stride + x
                    a, b = element(plane, corner + upper), element(plane, corner + lower)
                    p, q = load(plane, at + upper) - a, load(plane, at + upper + LANES) - a
                    r, s = load(plane, at + lower) - b, load(plane, at + lower + LANES) - b
                    left, right = left + p * p, right + q * q
                    lower_left, lower_right = lower_left + r * r, lower_right + s * s
                left, right = left + lower_left, right + lower_right
            store(three, dy * _WIDTH + dx, left)
            store(three, dy * _WIDTH + dx + LANES, right)


@kernel
def _in_order(values: Integers, count: int, result: Integers) -> None:
    for i in range(count):
        value, place = values[i], np.int32(0)
        for j in range(count):
            place = np.int32(place + np.int32(values[j] < value))
        result[np.uint32(place)] = value


@kernel
def _best(keys: Integers, most: int, limit: np.int32, few: Integers, result: Integers) -> int:
    """Put the smallest keys in order, and tell how many are within the limit."""
    for i in range(_GROUPS):
        few[i] = keys[i]
    for start in range(_GROUPS, _COUNT, _GROUPS):
        part = keys[start:]
        for i in range(_GROUPS):
            few[i] = min(few[i], part[i])
    _in_order(few, _GROUPS, result)
    bound, count = min(result[most - 1], limit), 0  # enough groups have a key this small
    for i in range(_COUNT):
        few[np.uint32(count)] = keys[i]
        count += keys[i] <= bound
    _in_order(few, count, result)
    return min(count, most)


@kernel
def match_row(plane: Pixels, first: int, limit: float, found: Integers, sizes: Integers) -> None:
    """For references that start at the flat index `first`, their groups' flat indices and sizes.

    A group has the blocks within the limit on the sum of squares, as many as a power of two.
    """
    stride, most = plane.shape[1], found.shape[1]
    two, three = np.empty((3, _COUNT), np.float32), np.empty((3, _COUNT), np.float32)
    distances = np.full(_COUNT + 1, limit, np.float32)
    keys = distances.view(np.int32)
    few, ordered = np.empty(_COUNT + 1, np.int32), np.empty(_COUNT, np.int32)
    for strip in range(len(found) + 2):
        _strip_distances(plane, first + STEP * strip, two[strip % 3], three[strip % 3])
        if strip < 2:
            continue
        index, a, b, c = strip - 2, three[(strip - 2) % 3], three[(strip - 1) % 3], two[strip % 3]
        for i in range(_COUNT):
            distances[i] = a[i] + b[i] + c[i]
        for i in range(_COUNT):
            keys[i] = (np.int32(keys[i] + _TAG + 1) & ~_TAG) | i
        keys[_ITSELF] = _ITSELF
        count, size = _best(keys, most, max(keys[_COUNT], np.int32(_TAG)), few, ordered), 1
        while 2 * size <= count:
            size *= 2
        sizes[index] = size
        for rank in range(size):
            dy, dx = divmod(ordered[rank] & _TAG, _WIDTH)
            found[index, rank] = first + STEP * index + (dy - REACH) * stride + dx - REACH
