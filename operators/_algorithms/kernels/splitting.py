"""The pointwise steps of ADMM and of Richardson–Lucy, most of them on flat arrays.

For a split variable v = Ax with the scaled multiplier u, a step of over-relaxed ADMM is

    z = α·Ax + (1 − α)·v + u,    v = prox(z),    u = z − v

and the next step for x draws Ax toward v − u = 2v − z.

What makes them fast: v and u are never stored, but only `rest` = (1 − α)·v + u = z − α·v, and
each step is one pass over the memory.
"""

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, kernel

from ..pixel_states import CLIPPED, SEEN

RELAXATION = np.float32(1.8)
"""α. Boyd et al. 2011 suggest 1.5 to 1.8."""


@kernel
def data_step(
    blurred: Pixels, data: Pixels, state: NDArray[np.uint8], share: np.float32, rest: Pixels
) -> None:
    """Take ADMM's step for v = Hx, under the cost ½(v − y)². All arrays are flat.

    Args:
        blurred: Hx. It is replaced by v − u.
        data: y.
        state: From `pixel_states`. An unseen pixel has no cost, and a clipped one only below y.
        share: 1/(1 + ρ) for ADMM's penalty ρ: the share of the way from z to y that v goes.
        rest: (1 − α)·v + u, which is updated.
    """
    for i in range(len(data)):
        z = RELAXATION * blurred[i] + rest[i]
        residual = data[i] - z
        has_cost = (state[i] == SEEN) | ((state[i] == CLIPPED) & (residual > 0))
        correction = share * residual if has_cost else np.float32(0)  # v − z
        rest[i] = z - RELAXATION * (z + correction)
        blurred[i] = z + np.float32(2) * correction


@kernel
def table_lookup(table: Pixels, squares: Pixels, scale: np.float32) -> None:
    """Replace each s² by a table's value at t = √(scale·s²), interpolated linearly.

    The entries are evenly spaced in t/(1 + t), like the tables of `imaging.penalties`.
    """
    last = np.float32(len(table) - 1) * np.float32(0.999999)  # so that index + 1 is in the table
    for x in range(len(squares)):  # a loop of its own, which can be vectorised
        t = np.sqrt(scale * squares[x])
        squares[x] = last - last / (np.float32(1) + t)
    for x in range(len(squares)):
        position = squares[x] if squares[x] >= 0 else np.float32(0)  # NaN must not be an index
        index = np.uint32(position)
        low = table[index]
        squares[x] = low + (position - np.float32(index)) * (table[index + np.uint32(1)] - low)


@kernel
def prior_step(scene: Pixels, table: Pixels, contrast: float, rest: Pixels, result: Pixels) -> None:
    """Take ADMM's step for v = ∇x, which shrinks the gradients of all channels by one factor.

    Args:
        scene: x, as (channels, rows, columns). ∇ is the periodic forward difference.
        table: The factor f in v = f·z, for `table_lookup` at t = |z|/contrast. |z|² is a mean
            over the channels.
        contrast: On the scale of the pixels.
        rest: (1 − α)·v + u, which is updated. It is (2, channels, rows, columns): across, down.
        result: Like `scene`. It receives ∇ᵀ(v − u).
    """
    channels, rows, columns = scene.shape
    gradients = np.empty((channels, 2, columns), np.float32)  # one row of z, and then of v − u
    factors = np.empty(columns, np.float32)  # one row of |z|², and then of f
    previous_down = np.zeros((channels, columns), np.float32)
    for y in range(rows):
        # z = α·∇x + rest
        factors[:] = 0
        for c in range(channels):
            here = scene[c, y]
            below = scene[c, (y + 1) % rows]
            across = gradients[c, 0]
            down = gradients[c, 1]
            rest_across = rest[0, c, y]
            rest_down = rest[1, c, y]
            for x in range(columns - 1):
                across[x] = here[x + 1]
            across[-1] = here[0]
            for x in range(columns):
                across[x] = RELAXATION * (across[x] - here[x]) + rest_across[x]
                down[x] = RELAXATION * (below[x] - here[x]) + rest_down[x]
                factors[x] += across[x] * across[x] + down[x] * down[x]
        table_lookup(table, factors, np.float32(1 / (channels * contrast**2)))

        for c in range(channels):
            # rest = (1 − α·f)·z,  v − u = (2f − 1)·z
            for axis in range(2):
                z = gradients[c, axis]
                rest_row = rest[axis, c, y]
                for x in range(columns):
                    rest_row[x] = z[x] * (np.float32(1) - RELAXATION * factors[x])
                    z[x] *= np.float32(2) * factors[x] - np.float32(1)

            # ∇ᵀ(v − u)
            across = gradients[c, 0]
            down = gradients[c, 1]
            above = previous_down[c]
            row = result[c, y]
            for x in range(columns):
                row[x] = above[x] - down[x] - across[x]
                above[x] = down[x]
            for x in range(columns - 1):
                row[x + 1] += across[x]
            row[0] += across[-1]
    result[:, 0] += previous_down  # the last row lies above the first


@kernel
def ratio_step(blurred: Pixels, data: Pixels, state: NDArray[np.uint8], least: np.float32) -> None:
    """Replace Hx by Richardson and Lucy's y/max(Hx, least) − 1, or by 0 where y says nothing.

    That is in unseen pixels, and in clipped ones where Hx is already above y.
    """
    for i in range(len(data)):
        excess = data[i] / max(blurred[i], least) - np.float32(1)
        informative = (state[i] == SEEN) | ((state[i] == CLIPPED) & (excess > 0))
        blurred[i] = excess if informative else np.float32(0)


@kernel
def growth_step(scene: Pixels, growth: Pixels, gain: Pixels, result: Pixels) -> None:
    """Write Richardson and Lucy's update x·(1 + gain·growth) to `result`, and over `growth`.

    `growth` is Hᵀ(y/Hx − 1), and `gain` stands for 1/Hᵀ1.
    """
    for i in range(len(scene)):
        growth[i] = scene[i] * (np.float32(1) + gain[i] * growth[i])
    for i in range(len(scene)):  # apart, because `result` may be `scene`, which stops vectorising
        result[i] = growth[i]


@kernel
def weighted_data_step(
    blurred: Pixels, data: Pixels, state: NDArray[np.uint8], shares: Pixels, rest: Pixels
) -> None:
    """Take `data_step` under the cost ½w(v − y)², with w/(w + ρ) for each pixel in `shares`."""
    for i in range(len(data)):
        z = RELAXATION * blurred[i] + rest[i]
        residual = data[i] - z
        has_cost = (state[i] == SEEN) | ((state[i] == CLIPPED) & (residual > 0))
        correction = shares[i] * residual if has_cost else np.float32(0)  # v − z
        rest[i] = z - RELAXATION * (z + correction)
        blurred[i] = z + np.float32(2) * correction


@kernel
def bound_step(
    scene: Pixels, bound: Pixels, weight: np.float32, rest: Pixels, result: Pixels
) -> None:
    """Take ADMM's step for v = x with v ≥ `bound`, and add weight·(v − u) to `result`.

    All arrays are flat. `rest` is (1 − α)·v + u, which is updated.
    """
    for i in range(len(scene)):
        z = RELAXATION * scene[i] + rest[i]
        v = max(z, bound[i])
        rest[i] = z - RELAXATION * v
        result[i] += weight * (np.float32(2) * v - z)
