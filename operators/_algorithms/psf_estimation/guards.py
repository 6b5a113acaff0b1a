"""Telling whether a picture has a blur to find. The constants were chosen by trial."""

import numpy as np

from nodeflow import Pixels

_FLAT_RATIO = 1.05  # of a flat picture's standard deviation to its noise's

_EDGE_WINDOW = 11  # pixels; an edge's height is the range of values within this square
_EDGE_PERCENTILE = 60  # of the heights; lower ones are not edges
_MIN_EDGE_HEIGHT = 12  # in standard deviations of the noise
_MIN_EDGE_PIXELS = 100
_NOISE_ALLOWANCE = 2  # standard deviations, taken off each step between neighbours
_STEEPEST_PERCENTILE = 99.5
_SHARP_STEP = 0.38  # the share of an edge's height that a sharp one climbs in one pixel
_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))


def is_flat(pixels: Pixels, sigma: float) -> bool:
    """Tell whether pixels vary hardly more than noise of standard deviation `sigma` does."""
    return bool(np.ptp(pixels) == 0 or pixels.std() < _FLAT_RATIO * sigma)


def is_sharp(gray: Pixels, sigma: float) -> bool:
    """Tell whether, in every direction, some edges climb much of their height in one pixel.

    Every direction is tested because a straight motion leaves the edges along it sharp.

    Args:
        gray: (rows, columns), on any scale.
        sigma: The noise's standard deviation, on the same scale.

    Returns:
        False for a blurred picture, and for one with too few edges to tell.
    """
    from scipy.ndimage import maximum_filter, minimum_filter

    inside = np.s_[1:-1, 1:-1]  # np.roll wraps around at the border
    height = (maximum_filter(gray, _EDGE_WINDOW) - minimum_filter(gray, _EDGE_WINDOW))[inside]
    on_edge = height > max(np.percentile(height, _EDGE_PERCENTILE), _MIN_EDGE_HEIGHT * sigma)
    if on_edge.sum() < _MIN_EDGE_PIXELS:
        return False
    for direction in _DIRECTIONS:
        # Across a diagonal, a ramp climbs √2 times as much and a step the same. This lies between.
        distance_factor = np.hypot(*direction) ** 0.5
        step = abs(np.roll(gray, direction, (0, 1)) - gray)[inside] / distance_factor
        steepness = (step[on_edge] - _NOISE_ALLOWANCE * sigma) / height[on_edge]
        if np.percentile(steepness, _STEEPEST_PERCENTILE) < _SHARP_STEP:
            return False
    return True
