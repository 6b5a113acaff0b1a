"""BM3D's block matching against a slow literal twin."""

from itertools import product

import numpy as np
import pytest
from pictures import random_pixels

from nodeflow_operators._algorithms.kernels.matching import match_row

WIDTH = 60
REFERENCE_COLUMNS = [16, 19, 22, 25]


def matched(plane, limit):
    matches = np.zeros((len(REFERENCE_COLUMNS), 16), np.int32)
    sizes = np.zeros(len(REFERENCE_COLUMNS), np.int32)
    match_row(plane, 16 * WIDTH + 16, limit, matches, sizes)
    return [list(group[:size]) for group, size in zip(matches, sizes, strict=True)]


def literal_group(plane, left, limit):
    reference = plane[16:24, left : left + 8]
    candidates = []
    for y, x in product(range(33), range(left - 16, left + 16)):
        distance = np.sum((plane[y : y + 8, x : x + 8] - reference) ** 2)
        if distance <= limit:
            candidates.append((distance, y * WIDTH + x))
    size = 2 ** int(np.log2(min(len(candidates), 16)))
    return [corner for _, corner in sorted(candidates)[:size]]


@pytest.mark.parametrize("limit", [0.5, 90.5, 1e6])
def test_groups_are_the_nearest_blocks_within_the_limit(limit):
    # Small integers have exact distances, which the keys hold without rounding.
    plane = np.floor(4 * random_pixels(43, WIDTH))
    assert matched(plane, limit) == [literal_group(plane, x, limit) for x in REFERENCE_COLUMNS]


def test_the_reference_comes_first_among_exact_copies():
    groups = matched(np.zeros((43, WIDTH), np.float32), 1.0)
    assert [group[0] for group in groups] == [16 * WIDTH + x for x in REFERENCE_COLUMNS]
