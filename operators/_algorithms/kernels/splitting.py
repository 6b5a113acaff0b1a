"""The pointwise steps of ADMM and of Richardson–Lucy, most of them on flat arrays.

What makes them fast: of each split variable and its multiplier only their sum is stored, from
which both follow, and each step is one pass over the memory.
"""

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, kernel

from ..pixel_states import CLIPPED, SEEN

RELAXATION = np.float32(1.8)


@kernel
def data_step(
    blurred: Pixels, data: Pixels, state: NDArray[np.uint8], trust: np.float32, rest: Pixels
) -> None:
    """Move v from Hx toward the data, and leave in `blurred` what Hx should be next."""
    for i in range(len(data)):
        total = RELAXATION * blurred[i] + rest[i]
        error = data[i] - total
        counts = (state[i] == SEEN) | ((state[i] == CLIPPED) & (error > 0))
        pull = trust * error if counts else np.float32(0)
        rest[i] = total - RELAXATION * (total + pull)
        blurred[i] = total + np.float32(2) * pull


@kernel
def table_lookup(table: Pixels, squares: Pixels, scale: np.float32) -> None:
    """Replace each s² by a table's value at t = √(scale·s²). See `priors.table_places`."""
    last = np.float32(len(table) - 1) * np.float32(0.999999)
    for x in range(len(squares)):
        t = np.sqrt(scale * squares[x])
        squares[x] = last - last / (np.float32(1) + t)
    for x in range(len(squares)):
        place = squares[x] if squares[x] >= 0 else np.float32(0)
        index = np.uint32(place)
        low = table[index]
        squares[x] = low + (place - np.float32(index)) * (table[index + np.uint32(1)] - low)


@kernel
def prior_step(scene: Pixels, table: Pixels, contrast: float, rest: Pixels, result: Pixels) -> None:
    """Shrink the gradients of all channels together; `result` gets ∇ᵀ of what they should be.

    `scene` is (channels, rows, columns), and periodic. `rest` has two such arrays.
    """
    channels, rows, columns = scene.shape
    wanted = np.empty((channels, 2, columns), np.float32)
    factors = np.empty(columns, np.float32)
    above = np.zeros((channels, columns), np.float32)
    for y in range(rows):
        factors[:] = 0
        for c in range(channels):
            here, below = scene[c, y], scene[c, (y + 1) % rows]
            across, down, rest_across, rest_down = (
                wanted[c, 0],
                wanted[c, 1],
                rest[0, c, y],
                rest[1, c, y],
            )
            for x in range(columns - 1):
                across[x] = here[x + 1]
            across[-1] = here[0]
            for x in range(columns):
                across[x] = RELAXATION * (across[x] - here[x]) + rest_across[x]
                down[x] = RELAXATION * (below[x] - here[x]) + rest_down[x]
                factors[x] += across[x] * across[x] + down[x] * down[x]
        table_lookup(table, factors, np.float32(1 / (channels * contrast**2)))
        for c in range(channels):
            for axis in range(2):
                total, left = wanted[c, axis], rest[axis, c, y]
                for x in range(columns):
                    left[x] = total[x] * (np.float32(1) - RELAXATION * factors[x])
                    total[x] *= np.float32(2) * factors[x] - np.float32(1)
            across, down, up, row = wanted[c, 0], wanted[c, 1], above[c], result[c, y]
            for x in range(columns):
                row[x] = up[x] - down[x] - across[x]
                up[x] = down[x]
            for x in range(columns - 1):
                row[x + 1] += across[x]
            row[0] += across[-1]
    result[:, 0] += above


@kernel
def ratio_step(blurred: Pixels, data: Pixels, state: NDArray[np.uint8], least: np.float32) -> None:
    """Replace Hx by Richardson and Lucy's y/Hx − 1, or by 0 where y says nothing."""
    for i in range(len(data)):
        excess = data[i] / max(blurred[i], least) - np.float32(1)
        counts = (state[i] == SEEN) | ((state[i] == CLIPPED) & (excess > 0))
        blurred[i] = excess if counts else np.float32(0)


@kernel
def growth_step(scene: Pixels, growth: Pixels, gain: Pixels, result: Pixels) -> None:
    for i in range(len(scene)):
        growth[i] = scene[i] * (np.float32(1) + gain[i] * growth[i])
    for i in range(len(scene)):  # apart, because `result` may be `scene`, which stops vectorising
        result[i] = growth[i]
