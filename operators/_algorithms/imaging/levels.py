"""Where black and white lie in a picture."""

import numpy as np

from nodeflow import Pixels

# A picture's range is measured on about this many values, without the one in a thousand at each
# end, which may be hot pixels. Both chosen by trial.
_SAMPLE_SIZE = 10_000
_VALUES_PER_OUTLIER = 1000

# A picture was clipped if its maximum lies in this range, which is white to within half an 8-bit
# level. Compression leaves clipped pixels a little below white, hence the lower level from which
# they count. Both chosen by trial.
_WHITE_RANGE = (0.998, 1.001)
_CLIPPING_LEVEL = 0.99


def full_scale(pixels: Pixels) -> float:
    """Estimate the difference between black and white.

    It is 1 for a picture whose values span between ½ and 2, and otherwise the number nearest to 1
    within a factor of two of that span. Defaults that depend on contrast are multiplied by it, and
    so suit 12-bit data and physical units too.
    """
    stride = 1 + int(np.sqrt(pixels.size / _SAMPLE_SIZE))
    sample = np.sort(pixels[::stride, ::stride], axis=None)
    outliers = len(sample) // _VALUES_PER_OUTLIER
    span = float(sample[-1 - outliers]) - float(sample[outliers])
    if span == 0:
        return 1.0
    return min(max(1.0, span / 2), span * 2)


def clipping_level(pixels: Pixels) -> float | None:
    """Return the level from which pixels count as clipped, or None if the picture was not."""
    low, high = _WHITE_RANGE
    return _CLIPPING_LEVEL if low < pixels.max() < high else None
