"""Treating colour: the opponent transform, and filtering each channel alone."""

from collections.abc import Callable

import numpy as np

from nodeflow import Pixels

OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
"""The matrix from RGB to brightness and two colour differences, which hold little of the detail.

It is orthonormal, so white noise keeps its standard deviation.
"""


def each_channel(function: Callable[..., Pixels]) -> Callable[..., Pixels]:
    """Wrap a function of (H, W) arrays, so that it also takes (H, W, C), a channel at a time."""

    def on_channels(*arrays: Pixels) -> Pixels:
        if arrays[0].ndim == 2:
            return function(*arrays)
        results = []
        for channel in range(arrays[0].shape[2]):
            planes = [array[..., channel] for array in arrays]
            results.append(function(*planes))
        return np.dstack(results)

    return on_channels
