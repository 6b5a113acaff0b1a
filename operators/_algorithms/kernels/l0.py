"""The pointwise step of an L0 prior on gradients.

What makes it fast: the gradients are never stored. They are taken, thresholded and differenced
again a row at a time, in one pass over the memory.
"""

import numpy as np

from nodeflow import Pixels, kernel


@kernel
def threshold_gradients(gray: Pixels, squared_threshold: np.float32, result: Pixels) -> None:
    """Write ∇ᵀg to `result`, where g is ∇x if ‖∇x‖² > `squared_threshold`, and 0 elsewhere.

    x is `gray`, as (rows, columns), and ∇ is the periodic forward difference.
    """
    rows, columns = gray.shape
    above = np.zeros(columns, np.float32)  # g down, in the row before
    down = np.empty(columns, np.float32)
    across = np.empty(columns + 1, np.float32)  # g across, with the last column also put first
    for y in range(rows):
        here = gray[y]
        below = gray[(y + 1) % rows]
        for x in range(columns - 1):
            across[x + 1] = here[x + 1]
        across[columns] = here[0]
        for x in range(columns):
            step_down = below[x] - here[x]
            step_across = across[x + 1] - here[x]
            is_edge = step_down * step_down + step_across * step_across > squared_threshold
            down[x] = step_down if is_edge else np.float32(0)
            across[x + 1] = step_across if is_edge else np.float32(0)
        across[0] = across[columns]

        row = result[y]
        for x in range(columns):
            row[x] = above[x] - down[x] + across[x] - across[x + 1]
            above[x] = down[x]
    for x in range(columns):  # the last row lies above the first
        result[0, x] += above[x]
