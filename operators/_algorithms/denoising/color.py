"""Denoising RGB in opponent colours, where most of a photograph's detail lies in one channel."""

from collections.abc import Callable

import numpy as np

from nodeflow import Pixels

from ..imaging.transforms import OPPONENT, each_channel


def in_opponent_colors(function: Callable[..., Pixels]) -> Callable[..., Pixels]:
    """Wrap a filter of (H, W, 3) arrays to take and return RGB, but see opponent colours.

    The transform is orthonormal, so white noise keeps its σ.
    """
    matrix = OPPONENT.astype(np.float32)

    def on_rgb(*arrays: Pixels) -> Pixels:
        opponent = [array @ matrix.T for array in arrays]
        return np.asarray(function(*opponent) @ matrix)

    return on_rgb


def channelwise(gray_filter: Callable[..., Pixels], rgb: bool) -> Callable[..., Pixels]:
    """Wrap a filter of (H, W) arrays to run on each channel, or on each opponent colour of RGB."""
    on_channels = each_channel(gray_filter)
    return in_opponent_colors(on_channels) if rgb else on_channels
