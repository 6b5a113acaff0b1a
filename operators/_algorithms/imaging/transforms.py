"""Orthonormal transforms, under which white noise keeps its strength."""

from collections.abc import Callable

import numpy as np

from nodeflow import Image, Pixels

OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
"""From RGB to brightness and two colour differences, which hold little of a photograph's detail."""


def in_opponent_colors(function: Callable[..., Pixels], image: Image) -> Callable[..., Pixels]:
    """Make a function of an RGB image's tiles work on opponent colours. Others stay as they are."""
    if image.space.name != "rgb":
        return function
    matrix = OPPONENT.astype(np.float32)
    return lambda *tiles: function(*(tile @ matrix.T for tile in tiles)) @ matrix


def each_channel(function: Callable[..., Pixels]) -> Callable[..., Pixels]:
    """Make a function of grey arrays take colour ones too."""

    def on_channels(*arrays: Pixels) -> Pixels:
        if arrays[0].ndim == 2:
            return function(*arrays)
        channels = range(arrays[0].shape[2])
        return np.dstack([function(*(array[..., c] for array in arrays)) for c in channels])

    return on_channels
