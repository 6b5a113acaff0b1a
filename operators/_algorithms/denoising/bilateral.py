"""Averaging the neighbours of a pixel by how near their values are to its own."""

import numpy as np

from nodeflow import LEVELS, Pixels, report_choice, require_margin

_TRUNCATE = 2  # the radius of the bilateral filter's window, in spatial standard deviations

# The default range parameters, in σ. Tuned.
_BILATERAL_GRAY_RANGE = 2.2
_BILATERAL_COLOR_RANGE = 1.6
_YAROSLAVSKY_GRAY_RANGE = 3
_YAROSLAVSKY_COLOR_RANGE = 2.2


def bilateral_filter(
    pixels: Pixels, sigma: float, *, spatial_sigma: float, range_sigma: float | None = None
) -> Pixels:
    """Apply the bilateral filter (Tomasi and Manduchi 1998).

        weight = exp(−r²/(2·spatial_sigma²))·exp(−d²/(2·range_sigma²))

    r is a neighbour's distance, and d² its squared difference in value, as a mean over channels.

    Args:
        pixels: (H, W) or (H, W, 3).
        sigma: The noise's standard deviation, which only sets the default `range_sigma`.
        spatial_sigma: In pixels.
        range_sigma: On the scale of the pixels.

    Returns:
        The filtered pixels, in the same shape.
    """
    from ..kernels.bilateral import range_filter

    if range_sigma is None:
        factor = _BILATERAL_GRAY_RANGE if pixels.ndim == 2 else _BILATERAL_COLOR_RANGE
        range_sigma = factor * sigma
        report_choice("contrast", LEVELS * range_sigma)
    radius = max(round(_TRUNCATE * spatial_sigma), 1)
    require_margin(radius)
    y, x = np.ogrid[-radius : radius + 1, -radius : radius + 1]
    squared_distance = x * x + y * y
    spatial_weights = np.exp(-squared_distance / (2 * spatial_sigma**2))
    spatial_weights[squared_distance > radius**2] = 0
    return range_filter(pixels, spatial_weights, range_sigma)


def yaroslavsky_filter(
    pixels: Pixels, sigma: float, *, size: int, h: float | None = None
) -> Pixels:
    """Apply the neighbourhood filter (Yaroslavsky 1985): weight = exp(−d²/h²) within a square.

    Args:
        pixels: (H, W) or (H, W, 3).
        sigma: The noise's standard deviation, which only sets the default `h`.
        size: The side of the square, an odd number of pixels.
        h: On the scale of the pixels.

    Returns:
        The filtered pixels, in the same shape.
    """
    from ..kernels.bilateral import range_filter

    if h is None:
        factor = _YAROSLAVSKY_GRAY_RANGE if pixels.ndim == 2 else _YAROSLAVSKY_COLOR_RANGE
        h = factor * sigma
        report_choice("contrast", LEVELS * h)
    require_margin(size // 2)
    return range_filter(pixels, np.ones((size, size)), h / 2**0.5)
