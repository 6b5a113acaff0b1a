"""Shrinking the DCT coefficients of every block of a grey tile.

What makes it fast: a vector holds the same coefficient of neighbouring blocks, so nothing is
shuffled. The blocks of one row share the transform down their columns, and are added together
before it is undone, which leaves only the transform across to be done for each block.
"""

from typing import Any

import numpy as np

from nodeflow import Pixels, kernel

from ..dct import dct_matrix
from .lanes import LANES, add_to, if_less, load, maximum, splat, store
from .planes import aligned_zeros, to_planes

ATTENUATE, SUBTRACT, WIENER = range(3)
"""The gain, from a guide's coefficient p and a level t: `floor` if |p| < t and otherwise 1;
max(0, 1 − t²/p²); p²/(p² + t²)."""


def shrink_blocks(
    tile: Pixels,
    guide: Pixels | None,
    size: int,
    step: int,
    rule: int,
    level: float,
    floor: float = 0.0,
) -> Pixels:
    """The tile less a margin of `size`, from the blocks that start every `step` pixels.

    With no guide, the tile is its own. A block keeps its mean, and has the weight 1/Σgain².
    """
    height, width = tile.shape
    planes = to_planes(tile if guide is None else np.dstack([tile, guide]), spare_rows=1)
    stride = planes.shape[2]
    total, weights = aligned_zeros(2, height, stride)
    starts = aligned_zeros(stride)
    starts[: width - size + 1 : step] = 1
    lead = size + -size % LANES  # zeros before each row of scratch, for blocks left of the tile
    _accumulate(
        planes,
        dct_matrix(size),
        (0,) * size,
        (step, rule, lead),
        (np.float32(max(level * level, 1e-30)), np.float32(floor)),
        starts,
        total,
        weights,
        aligned_zeros(2 * size + size * size + 2, lead + stride + LANES),
    )
    inside = np.s_[size : height - size, size : width - size]
    result: Pixels = total[inside] / weights[inside]
    return result


@kernel
def _project(basis: Pixels, row: int, array: Pixels, at: int, step: int, taps: Any) -> Any:
    """One row of the basis times the vectors at `at`, `at + step` and so on."""
    total = splat(0)
    for index in range(len(taps)):
        total += basis[row, index] * load(array, at + index * step)
    return total


@kernel
def _gain(guide: Any, rule: int, squared_level: np.float32, floor: np.float32) -> Any:
    power = guide * guide
    if rule == ATTENUATE:
        return if_less(power, squared_level, floor, 1)
    if rule == SUBTRACT:
        return 1 - squared_level / maximum(power, squared_level)
    return power / (power + squared_level)


@kernel
def _accumulate(
    planes: Pixels,
    basis: Pixels,
    taps: tuple[int, ...],
    layout: tuple[int, int, int],
    shrinkage: tuple[np.float32, np.float32],
    starts: Pixels,
    total: Pixels,
    weights: Pixels,
    scratch: Pixels,
) -> None:
    size, (step, rule, lead) = len(taps), layout
    count, rows, stride = planes.shape
    inverse, line = basis.T.copy(), scratch.shape[1]
    # The rows of scratch: the tile's and the guide's column transforms, the coefficients, weights.
    guide = lead + (count - 1) * size * line
    coefficients, weight = lead + 2 * size * line, lead + (2 + size) * size * line

    for top in range(0, rows - 1 - size, step):
        for plane in range(count):
            for x in range(0, stride, LANES):
                corner = (plane * rows + top + 1) * stride + x
                for v in range(size):
                    down = _project(basis, v, planes, corner, stride, taps)
                    store(scratch, lead + (plane * size + v) * line + x, down)

        for x in range(0, stride, LANES):
            energy = splat(0)
            for v in range(size):
                for u in range(size):
                    own = seen = _project(basis, u, scratch, lead + v * line + x, 1, taps)
                    if count == 2:
                        seen = _project(basis, u, scratch, guide + v * line + x, 1, taps)
                    gain = _gain(seen, rule, *shrinkage) if u + v else splat(1)
                    energy += gain * gain
                    store(scratch, coefficients + (v * size + u) * line + x, gain * own)
            share = load(starts, x) / energy
            store(scratch, weight + x, share)
            for at in range(coefficients + x, weight, line):
                store(scratch, at, load(scratch, at) * share)

        for x in range(0, stride, LANES):
            for v in range(size):
                across = splat(0)
                for u in range(size):
                    at = coefficients + (v * size + u) * line + x
                    across += _project(basis, u, scratch, at, -1, taps)
                store(scratch, lead + v * line + x, across)
            shares = splat(0)
            for index in range(size):
                shares += load(scratch, weight + x - index)
            for y in range(size):
                at = (top + y) * stride + x
                add_to(total, at, _project(inverse, y, scratch, lead + x, line, taps))
                add_to(weights, at, shares)
