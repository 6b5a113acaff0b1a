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
CLIPPED_FROM = 0.99

# White of the sensors whose counts are stored unscaled in 16 bits.
_SENSOR_WHITES = [(2**bits - 1) / (2**16 - 1) for bits in (10, 12, 14)]
_SENSOR_TOLERANCE = 0.01 / 2**16  # a hundredth of a count

# Recognising a pile-up at the maximum. All chosen by trial.
_MIN_PILE = 4  # pixels
_PILE_RATIO = 3  # to the count of each of the next few values
_NEXT_VALUES = 3
_TOP_SHARE = 0.1  # of the range, in which those values are looked for
_MAX_EQUAL_NEIGHBOURS = 0.5  # the share above which a picture is a drawing, with no noise


def full_scale(pixels: Pixels, white: float | None = None) -> float:
    """Estimate the difference between black and white.

    It is 1 for a picture whose values span between ½ and 2, and otherwise the number nearest to 1
    within a factor of two of that span. Defaults that depend on contrast are multiplied by it, and
    so suit 12-bit data and physical units too. If `white` is known, it takes the place of 1.
    """
    stride = 1 + int(np.sqrt(pixels.size / _SAMPLE_SIZE))
    sample = np.sort(pixels[::stride, ::stride], axis=None)
    outliers = len(sample) // _VALUES_PER_OUTLIER
    span = float(sample[-1 - outliers]) - float(sample[outliers])
    nominal = white or 1.0
    if span == 0:
        return nominal
    return min(max(nominal, span / 2), span * 2)


def find_white(pixels: Pixels, stated: float | None = None) -> float | None:
    """Find the value at which a picture was clipped, or return None if it was not.

    Args:
        pixels: (H, W) or (H, W, C).
        stated: The value at which the sensor saturates, if the file says. A white of 1 is taken
            from the pixels alone, since those of a processed picture may have gone past it.
    """
    brightest = float(pixels.max())
    if stated is not None and stated != 1 and 0 < CLIPPED_FROM * stated <= brightest:
        return stated
    low, high = _WHITE_RANGE
    if low < brightest < high:
        return 1.0
    is_sensor_white = any(abs(brightest - white) < _SENSOR_TOLERANCE for white in _SENSOR_WHITES)
    return brightest if is_sensor_white or (brightest > 0 and has_pile_up(pixels)) else None


def has_pile_up(pixels: Pixels) -> bool:
    """Tell whether far more pixels have the maximum than the values just below, despite noise."""
    brightest = float(pixels.max())
    pile = np.count_nonzero(pixels == brightest)
    if pile < _MIN_PILE:
        return False
    top = pixels[pixels >= brightest - _TOP_SHARE * (brightest - float(pixels.min()))]
    _, counts = np.unique(top[top < brightest], return_counts=True)
    if pile <= _PILE_RATIO * counts[-_NEXT_VALUES:].max(initial=0):
        return False
    is_below = pixels[:, 1:] < brightest
    is_repeated = is_below & (pixels[:, 1:] == pixels[:, :-1])
    return bool(is_repeated.sum() < _MAX_EQUAL_NEIGHBOURS * is_below.sum())


def clipping_level(pixels: Pixels, stated_white: float | None = None) -> float | None:
    """Return the level from which pixels count as clipped, or None if the picture was not."""
    white = find_white(pixels, stated_white)
    return None if white is None else CLIPPED_FROM * white
