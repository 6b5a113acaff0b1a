"""Finding and replacing hot and dead pixels. The constants were chosen by trial."""

import numpy as np

from nodeflow import Pixels, map_tiles

# A faulty pixel lies beyond its second most extreme neighbour by more than each of these.
_NOISE_MARGIN = 6  # standard deviations of the noise
_SPREAD_MARGIN = 4  # times the spread of its neighbours, so that fine detail is spared
_MIN_STEP = 0.2  # of full scale
_NEIGHBOURS = np.array([(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)])


def replace_hot_pixels(pixels: Pixels, sigma: float, scale: float) -> Pixels:
    """Replace each pixel that stands far out from its eight neighbours by their median.

    One neighbour may be faulty too. A star or a glint raises all of its neighbours, and stays.

    Args:
        pixels: (H, W) or (H, W, C). Each channel is taken alone.
        sigma: The noise's standard deviation, on the scale of the pixels.
        scale: The difference between black and white.

    Returns:
        New pixels, in the same shape.
    """
    margin = max(_NOISE_MARGIN * sigma, _MIN_STEP * scale)

    def replace_in_tile(tile: Pixels) -> Pixels:
        planes = np.atleast_3d(tile)
        result = planes[1:-1, 1:-1].copy()
        around = planes[:-2, 1:-1] + planes[2:, 1:-1] + planes[1:-1, :-2] + planes[1:-1, 2:]
        rows, columns, channels = np.nonzero(abs(result - around / 4) > margin / 2)

        down, across = _NEIGHBOURS.T[..., None] + 1
        neighbours = np.sort(planes[rows + down, columns + across, channels], axis=0)
        low = neighbours[1]
        high = neighbours[-2]
        values = result[rows, columns, channels]
        excess = np.maximum(values - high, low - values)
        is_faulty = excess > np.maximum(margin, _SPREAD_MARGIN * (high - low))
        median = (neighbours[3] + neighbours[4]) / 2
        result[rows, columns, channels] = np.where(is_faulty, median, values)
        return result if tile.ndim == 3 else result[..., 0]

    return map_tiles(replace_in_tile, pixels, margin=1)
