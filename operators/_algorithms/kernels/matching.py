"""BM3D's block matching: the search for the blocks that are most like each reference block.

What makes it fast:

- A vector holds the distances to neighbouring candidates.
- References are three columns apart, so the image is cut into strips of three columns. A block's
  eight columns are two strips and two columns of a third, and each strip is measured only once.
- The best few are found with no branches. Positive floats sort as their bits do, so a distance
  becomes an integer key, with its candidate's number in the lowest bits. Then all keys differ,
  and a key's rank is the count of those below it.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, kernel

from .lanes import LANES, element, load, splat, store

BLOCK = 8
"""The side of a block, in pixels (Dabov et al. 2007)."""
STEP = 3
"""The pixels from one reference block to the next (Dabov et al. 2007)."""
SEARCH_RADIUS = 16
"""Candidates lie from −16 to 16 pixels down, and from −16 to 15 across: whole vectors."""

_SEARCH_WIDTH = 2 * SEARCH_RADIUS
_CANDIDATES = (_SEARCH_WIDTH + 1) * _SEARCH_WIDTH  # numbered row by row
_REFERENCE = SEARCH_RADIUS * _SEARCH_WIDTH + SEARCH_RADIUS  # the number of the reference itself
_NUMBER_MASK = 2047  # the 11 bits of a key that hold a candidate's number
_BUCKETS = 3 * _SEARCH_WIDTH  # divides _CANDIDATES, and is more than the largest group

Integers: TypeAlias = NDArray[np.int32]


@kernel
def match_row(
    plane: Pixels, first: int, max_squared_error: float, matches: Integers, sizes: Integers
) -> None:
    """Find the group of each reference block in one row of references.

    Args:
        plane: (rows, columns), with room for the search around every reference.
        first: The flat index of the first reference's top left pixel.
        max_squared_error: The limit on the sum of squared differences from the reference.
        matches: (references, largest group). Receives the flat indices of each group's blocks:
            the reference, and then the others from the nearest on.
        sizes: (references,). Receives each group's size, which is rounded down to a power of two
            for the Haar transform.
    """
    stride = plane.shape[1]
    max_size = matches.shape[1]
    # Rings of the last three strips' distances.
    two_columns = np.empty((3, _CANDIDATES), np.float32)
    three_columns = np.empty((3, _CANDIDATES), np.float32)
    # The extra element keeps the limit, so that the view gives its bits too.
    distances = np.full(_CANDIDATES + 1, max_squared_error, np.float32)
    keys = distances.view(np.int32)
    shortlist = np.empty(_CANDIDATES + 1, np.int32)
    nearest = np.empty(_CANDIDATES, np.int32)

    for strip in range(len(matches) + 2):
        corner = first + STEP * strip
        _strip_distances(plane, corner, two_columns[strip % 3], three_columns[strip % 3])
        if strip < 2:
            continue
        reference = strip - 2
        left = three_columns[(strip - 2) % 3]
        middle = three_columns[(strip - 1) % 3]
        right = two_columns[strip % 3]
        for i in range(_CANDIDATES):
            distances[i] = left[i] + middle[i] + right[i]

        # Every distance is rounded up, so that the reference comes first even among exact copies.
        for i in range(_CANDIDATES):
            keys[i] = (np.int32(keys[i] + _NUMBER_MASK + 1) & ~_NUMBER_MASK) | i
        keys[_REFERENCE] = _REFERENCE
        max_key = max(keys[_CANDIDATES], np.int32(_NUMBER_MASK))
        count = _smallest_keys(keys, max_size, max_key, shortlist, nearest)

        size = 1
        while 2 * size <= count:
            size *= 2
        sizes[reference] = size
        for rank in range(size):
            y, x = divmod(nearest[rank] & _NUMBER_MASK, _SEARCH_WIDTH)
            matches[reference, rank] = (
                first + STEP * reference + (y - SEARCH_RADIUS) * stride + x - SEARCH_RADIUS
            )


@kernel
def _strip_distances(
    plane: Pixels, corner: int, two_columns: Pixels, three_columns: Pixels
) -> None:
    """Sum, for each candidate, the squared differences in a strip's first two and three columns.

    Each turn takes two vectors of candidates, `left` and `right`, and two rows of the strip. That
    makes four sums, so that none waits for another.
    """
    stride = plane.shape[1]
    for dy in range(_SEARCH_WIDTH + 1):
        for dx in range(0, _SEARCH_WIDTH, 2 * LANES):
            at = corner + (dy - SEARCH_RADIUS) * stride + dx - SEARCH_RADIUS
            left = right = splat(0)
            for x in range(STEP):
                if x == STEP - 1:
                    store(two_columns, dy * _SEARCH_WIDTH + dx, left)
                    store(two_columns, dy * _SEARCH_WIDTH + dx + LANES, right)
                odd_rows_left = odd_rows_right = splat(0)
                for y in range(0, BLOCK, 2):
                    upper = y * stride + x
                    lower = (y + 1) * stride + x
                    upper_pixel = element(plane, corner + upper)
                    lower_pixel = element(plane, corner + lower)
                    upper_left = load(plane, at + upper) - upper_pixel
                    upper_right = load(plane, at + upper + LANES) - upper_pixel
                    lower_left = load(plane, at + lower) - lower_pixel
                    lower_right = load(plane, at + lower + LANES) - lower_pixel
                    left = left + upper_left * upper_left
                    right = right + upper_right * upper_right
                    odd_rows_left = odd_rows_left + lower_left * lower_left
                    odd_rows_right = odd_rows_right + lower_right * lower_right
                left = left + odd_rows_left
                right = right + odd_rows_right
            store(three_columns, dy * _SEARCH_WIDTH + dx, left)
            store(three_columns, dy * _SEARCH_WIDTH + dx + LANES, right)


@kernel
def _smallest_keys(
    keys: Integers, max_count: int, max_key: np.int32, shortlist: Integers, result: Integers
) -> int:
    """Sort into `result` the smallest keys up to `max_key`, and return how many: ≤ `max_count`.

    The keys are dealt into buckets. The k-th smallest of the buckets' minima is a bound on the
    k-th smallest key, and few keys lie below it, so only those need sorting.
    """
    for i in range(_BUCKETS):
        shortlist[i] = keys[i]
    for start in range(_BUCKETS, _CANDIDATES, _BUCKETS):
        part = keys[start:]
        for i in range(_BUCKETS):
            shortlist[i] = min(shortlist[i], part[i])
    _rank_sort(shortlist, _BUCKETS, result)
    bound = min(result[max_count - 1], max_key)

    count = 0
    for i in range(_CANDIDATES):  # a key above the bound is overwritten by the next
        shortlist[np.uint32(count)] = keys[i]
        count += keys[i] <= bound
    _rank_sort(shortlist, count, result)
    return min(count, max_count)


@kernel
def _rank_sort(values: Integers, count: int, result: Integers) -> None:
    """Sort the first `count` values, which must all differ, by counting those below each."""
    for i in range(count):
        value = values[i]
        rank = np.int32(0)
        for j in range(count):
            rank = np.int32(rank + np.int32(values[j] < value))
        result[np.uint32(rank)] = value
