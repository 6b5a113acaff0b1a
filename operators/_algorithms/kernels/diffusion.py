"""Explicit steps of ∂I/∂t = div(g·∇I), on (channels, rows, stride) from `to_planes`.

What makes it fast: every loop runs along a row with no branches, and a tile takes several steps
while it is in the cache. Borders get no special care, so each of the two kernels leaves one more
pixel of the rim invalid.
"""

import numpy as np

from nodeflow import Pixels, kernel

from .lanes import LANES, load, splat, store


@kernel
def squared_gradient(planes: Pixels, result: Pixels) -> None:
    """Write |∇I|² = ½·Σ(neighbour − pixel)² over four neighbours, as a mean over the channels."""
    channels, rows, stride = planes.shape
    for at in range(stride, (rows - 1) * stride, LANES):
        total = splat(0)
        for in_channel in range(at, at + planes.size, rows * stride):
            center = load(planes, in_channel)
            left = load(planes, in_channel - 1) - center
            right = load(planes, in_channel + 1) - center
            up = load(planes, in_channel - stride) - center
            down = load(planes, in_channel + stride) - center
            total += left * left + right * right + up * up + down * down
        store(result, at, total * np.float32(0.5 / channels))


@kernel
def add_flux(planes: Pixels, diffusivity: Pixels, step: np.float32, result: Pixels) -> None:
    """Write I + step·Σ g·(neighbour − pixel) over four neighbours.

    Between two pixels g is the mean of their diffusivities, so what one loses the other gains.
    """
    _, rows, stride = planes.shape
    for at in range(stride, (rows - 1) * stride, LANES):
        center_diffusivity = load(diffusivity, at)
        for in_channel in range(at, at + planes.size, rows * stride):
            center = load(planes, in_channel)
            flux = splat(0)
            for offset in (-1, 1, -stride, stride):
                twice_g = center_diffusivity + load(diffusivity, at + offset)
                flux += twice_g * (load(planes, in_channel + offset) - center)
            store(result, in_channel, center + step / 2 * flux)
