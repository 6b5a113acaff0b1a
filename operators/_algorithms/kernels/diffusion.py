"""Explicit steps of ∂I/∂t = div(g·∇I), on (channels, rows, columns).

What makes it fast: every loop runs along a row with no branches, and a tile takes several steps
while it is in the cache. The outermost pixels are not kept up, so each step spoils two more.
"""

import numpy as np

from nodeflow import Pixels, kernel

from .lanes import LANES, load, splat, store


@kernel
def squared_gradient(planes: Pixels, result: Pixels) -> None:
    """The mean over the channels of half the four one-sided differences' squares."""
    channels, rows, stride = planes.shape
    for at in range(stride, (rows - 1) * stride, LANES):
        total = splat(0)
        for here in range(at, at + planes.size, rows * stride):
            own = load(planes, here)
            left, right = load(planes, here - 1) - own, load(planes, here + 1) - own
            up, down = load(planes, here - stride) - own, load(planes, here + stride) - own
            total += left * left + right * right + up * up + down * down
        store(result, at, total * np.float32(0.5 / channels))


@kernel
def add_flux(planes: Pixels, diffusivity: Pixels, step: np.float32, result: Pixels) -> None:
    """Between two pixels g is their mean, so what one loses the other gains."""
    _, rows, stride = planes.shape
    for at in range(stride, (rows - 1) * stride, LANES):
        own = load(diffusivity, at)
        for here in range(at, at + planes.size, rows * stride):
            value, flux = load(planes, here), splat(0)
            for offset in (-1, 1, -stride, stride):
                flux += (own + load(diffusivity, at + offset)) * (
                    load(planes, here + offset) - value
                )
            store(result, here, value + step / 2 * flux)
