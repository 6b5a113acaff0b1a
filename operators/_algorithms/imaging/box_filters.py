"""scipy's mean and maximum over a rectangle, with the same results, but on all cores."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..threads import quiet_map
from .tiling import row_bands


def box_mean(
    plane: Array, sides: Sequence[int], modes: Sequence[str] = ("reflect", "reflect")
) -> Array:
    """Average a plane over a window. Its sides and scipy's edge modes are down, then across."""
    from scipy.ndimage import uniform_filter1d

    return _filter_separably(uniform_filter1d, plane, sides, modes)


def box_maximum(plane: Array, sides: Sequence[int]) -> Array:
    """Take a plane's maximum over a window, whose sides are down and across."""
    from scipy.ndimage import maximum_filter1d

    return _filter_separably(maximum_filter1d, plane, sides, ("reflect", "reflect"))


def _filter_separably(
    filter_lines: Callable[..., Any], plane: Array, sides: Sequence[int], modes: Sequence[str]
) -> Array:
    """Apply a 1-D filter to the columns, and then to the rows, in bands of them."""

    def filter_band(source: Array, target: Array, axis: int, band: slice) -> None:
        filter_lines(source[band], sides[axis], output=target[band], mode=modes[axis])

    result = np.empty_like(plane)
    quiet_map(partial(filter_band, plane.T, result.T, 0), row_bands(plane.T.shape))
    quiet_map(partial(filter_band, result, result, 1), row_bands(plane.shape))
    return result
