"""BM3D's block matching against a slow literal twin."""

from itertools import product

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from pictures import random_pixels

from nodeflow_operators._algorithms.kernels.matching import SIDE, match_tile, matching_scratch

REFERENCES = 6, 19  # which is no whole number of bands, down or across
CORNERS = list(product(range(16, 16 + 3 * REFERENCES[0], 3), range(16, 16 + 3 * REFERENCES[1], 3)))


def matched(plane, largest, limit):
    matches = np.zeros((*REFERENCES, 32), np.int32)
    sizes = np.zeros(REFERENCES, np.int32)
    match_tile(plane, largest, limit, matches, sizes, *matching_scratch())
    groups = zip(matches.reshape(-1, 32), sizes.ravel(), strict=True)
    return [[(corner % SIDE, corner // SIDE) for corner in group[:size]] for group, size in groups]


def literal_group(plane, top, left, largest, limit):
    blocks = sliding_window_view(plane, (8, 8))
    nearby = blocks[top - 16 : top + 17, left - 16 : left + 16]
    distances = np.sum((nearby - blocks[top, left]) ** 2, axis=(2, 3))
    candidates = sorted(
        (distance, (top - 16 + y, left - 16 + x))
        for (y, x), distance in np.ndenumerate(distances)
        if distance <= limit
    )
    size = 2 ** int(np.log2(min(len(candidates), largest)))
    return [corner for _, corner in candidates[:size]]


@pytest.mark.parametrize(("largest", "limit"), [(16, 0.5), (32, 100.5), (16, 1e6), (32, 1e6)])
def test_groups_are_the_nearest_blocks_within_the_limit(largest, limit):
    # Small integers have exact distances, which the keys hold without rounding.
    plane = np.floor(4 * random_pixels(SIDE, SIDE))
    expected = [literal_group(plane, *corner, largest, limit) for corner in CORNERS]
    assert matched(plane, largest, limit) == expected


def test_the_reference_comes_first_among_exact_copies():
    groups = matched(np.zeros((SIDE, SIDE), np.float32), 16, 1.0)
    assert [group[0] for group in groups] == CORNERS
    assert all(len(set(group)) == 16 for group in groups)
