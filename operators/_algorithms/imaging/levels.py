"""Where black and white lie in a picture."""

import numpy as np

from nodeflow import Pixels


def full_scale(pixels: Pixels) -> float:
    """The difference between black and white: 1, unless the pixels span far less or far more.

    Defaults that depend on contrast go by it, and so suit 12-bit data and physical units too.
    """
    step = 1 + int(np.sqrt(pixels.size / 10_000))
    sample = np.sort(pixels[::step, ::step], axis=None)
    outliers = len(sample) // 1000
    span = float(sample[-1 - outliers]) - float(sample[outliers])
    return min(max(1.0, span / 2), span * 2) or 1.0


def clipping_level(pixels: Pixels) -> float | None:
    """The level from which pixels seem to have been clipped, if any have."""
    return 0.99 if 0.998 < pixels.max() < 1.001 else None
