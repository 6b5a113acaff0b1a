"""Treating colour: the opponent transform, and filtering each channel alone."""

from collections.abc import Callable

import numpy as np

from nodeflow import Image, Pixels

OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
"""The matrix from RGB to brightness and two colour differences, which hold little of the detail.

It is orthonormal, so white noise keeps its standard deviation.
"""


def in_opponent_colors(function: Callable[..., Pixels], image: Image) -> Callable[..., Pixels]:
    """Make a function of an RGB image's tiles work on opponent colours. Others stay as they are."""
    if image.space.name != "rgb":
        return function
    matrix = OPPONENT.astype(np.float32)
    return lambda *tiles: function(*(tile @ matrix.T for tile in tiles)) @ matrix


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
