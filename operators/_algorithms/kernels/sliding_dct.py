"""Shrinking the DCT coefficients of every block of a grey tile.

What makes it fast: a vector holds the same coefficient of neighbouring blocks, so nothing is
shuffled. The blocks of one row share the transform down their columns, and are added together
before it is undone, which leaves only the transform across to be done for each block.
"""

from typing import Any, NamedTuple

import numpy as np

from nodeflow import Pixels, kernel

from ..dct import dct_matrix
from .lanes import LANES, add_to, element, if_less, load, maximum, splat, store, subroutine
from .planes import aligned_zeros, to_planes, whole_vectors

# The rules for a gain, from the guide's coefficient p and a level t.
ATTENUATE = 0
"""`attenuation` if |p| < t, and otherwise 1."""
SUBTRACT = 1
"""max(0, 1 − t²/p²)."""
WIENER = 2
"""p²/(p² + t²)."""


class _Shrinkage(NamedTuple):
    """A rule for the gains, with its parameters."""

    rule: int
    squared_level: np.float32
    attenuation: np.float32


def shrink_blocks(
    tile: Pixels,
    guide: Pixels | None,
    size: int,
    step: int,
    rule: int,
    level: float,
    attenuation: float = 0.0,
) -> Pixels:
    """Shrink each block's coefficients but its mean, and average with the weights 1/Σgain².

    Args:
        tile: (H, W).
        guide: (H, W), whose coefficients give the gains. None means the tile itself.
        size: The side of a block, in pixels.
        step: The pixels from one block to the next.
        rule: `ATTENUATE`, `SUBTRACT` or `WIENER`.
        level: The rule's t, on the scale of the pixels.
        attenuation: The gain of small coefficients under `ATTENUATE`.

    Returns:
        The filtered tile, less a margin of `size`.
    """
    height, width = tile.shape
    planes = to_planes(tile if guide is None else np.dstack([tile, guide]), spare_rows=1)
    stride = planes.shape[2]
    sums, weights = aligned_zeros(2, height, stride)
    block_starts = aligned_zeros(stride)
    block_starts[: width - size + 1 : step] = 1
    left_pad = whole_vectors(size)  # zeros before each row of scratch, for blocks left of the tile
    scratch = aligned_zeros(2 * size + size * size + 2, left_pad + stride + LANES)
    squared_level = np.float32(max(level * level, 1e-30))  # never 0, so that no gain is 0/0
    basis = dct_matrix(size)
    _accumulate(
        planes,
        np.array([basis, basis.T], np.float32),
        (0,) * size,
        step,
        left_pad,
        _Shrinkage(rule, squared_level, np.float32(attenuation)),
        block_starts,
        sums,
        weights,
        scratch,
    )
    inside = np.s_[size : height - size, size : width - size]
    result: Pixels = sums[inside] / weights[inside]
    return result


@subroutine
def _dot(
    bases: Pixels, row: int, array: Pixels, at: int, step: int, size_tuple: tuple[int, ...]
) -> Any:
    """Multiply one row of the bases by the vectors at `at`, `at + step` and so on, and sum."""
    total = splat(0)
    for index in range(len(size_tuple)):
        total += element(bases, row * len(size_tuple) + index) * load(array, at + index * step)
    return total


@subroutine
def _gain(guide: Any, shrinkage: _Shrinkage) -> Any:
    """Compute the gains for a vector of the guide's coefficients."""
    rule, squared_level, attenuation = shrinkage
    power = guide * guide
    if rule == ATTENUATE:
        return if_less(power, squared_level, attenuation, 1)
    if rule == SUBTRACT:
        return 1 - squared_level / maximum(power, squared_level)
    return power / (power + squared_level)


@kernel
def _accumulate(
    planes: Pixels,
    bases: Pixels,
    size_tuple: tuple[int, ...],
    step: int,
    left_pad: int,
    shrinkage: _Shrinkage,
    block_starts: Pixels,
    sums: Pixels,
    weights: Pixels,
    scratch: Pixels,
) -> None:
    """Add up the weighted blocks, and their weights, a row of blocks at a time.

    `planes` holds the tile, and then the guide if there is one. `block_starts` is 1 in the columns
    where a block starts, and otherwise 0. v and u are the vertical and horizontal frequencies.
    `bases` has the `size` rows of the transform, and then those of its inverse.
    """
    size = len(size_tuple)
    plane_count, rows, stride = planes.shape
    line = scratch.shape[1]
    # The rows of scratch: `size` each for the tile's and the guide's column transforms, `size`²
    # for the coefficients, and one for the blocks' weights.
    guide_at = left_pad + (plane_count - 1) * size * line
    coefficients_at = left_pad + 2 * size * line
    weights_at = left_pad + (2 + size) * size * line

    for top in range(0, rows - 1 - size, step):
        # Transform down the columns.
        for plane in range(plane_count):
            for x in range(0, stride, LANES):
                corner = (plane * rows + top + 1) * stride + x
                for v in range(size):
                    down = _dot(bases, v, planes, corner, stride, size_tuple)
                    store(scratch, left_pad + (plane * size + v) * line + x, down)

        # Transform each block across, shrink it, and weigh it.
        for x in range(0, stride, LANES):
            squared_gains = splat(0)
            for v in range(size):
                for u in range(size):
                    coefficient = _dot(bases, u, scratch, left_pad + v * line + x, 1, size_tuple)
                    guide = coefficient
                    if plane_count == 2:
                        guide = _dot(bases, u, scratch, guide_at + v * line + x, 1, size_tuple)
                    gain = _gain(guide, shrinkage) if u + v else splat(1)
                    squared_gains += gain * gain
                    store(scratch, coefficients_at + (v * size + u) * line + x, gain * coefficient)
            weight = load(block_starts, x) / squared_gains
            store(scratch, weights_at + x, weight)
            for at in range(coefficients_at + x, weights_at, line):
                store(scratch, at, load(scratch, at) * weight)

        # Undo the transform across, summing the blocks that cover a column; then the one down.
        for x in range(0, stride, LANES):
            for v in range(size):
                across = splat(0)
                for u in range(size):
                    at = coefficients_at + (v * size + u) * line + x
                    across += _dot(bases, u, scratch, at, -1, size_tuple)
                store(scratch, left_pad + v * line + x, across)
            column_weight = splat(0)
            for index in range(size):
                column_weight += load(scratch, weights_at + x - index)
            for y in range(size):
                at = (top + y) * stride + x
                add_to(sums, at, _dot(bases, size + y, scratch, left_pad + x, line, size_tuple))
                add_to(weights, at, column_weight)
