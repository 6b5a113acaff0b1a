"""A photograph's grey values at sizes that fall by √2, and the parts of them that are worked on."""

import math
from typing import NamedTuple

import numpy as np

from nodeflow import Pixels, decode_srgb, parallel_map

from ...arrays import Array
from ..regions import STANDARD_CONTRAST, Area, weakest_edge_strength

STEP = math.sqrt(2)
"""The ratio of one level's size to the next coarser one's (Pan, Hu, Su and Yang 2014)."""

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # ITU-R BT.601
_ROWS_AT_A_TIME = 128
_MEDIAN_DEVIATION = 0.6745  # of a standard normal variable

# Chosen by trial.
_NEARLY_WHITE = 0.97  # JPEG leaves clipped pixels a little below white
_CLIPPED_SHARE = 0.3  # a coarse pixel is clipped if this share of the fine ones in it are
_CLIPPED_PENALTY = 30  # a part's score is divided by 1 + this × its share of clipped pixels
_GLARE_WIDTH = 7  # pixels
_GLARE_REACH = 25
_MAX_GLARE_SHARE = 0.3
_SMALL_SAVING = 1.3  # a level with at most this many times the wanted area is used whole
_SURVEY_SIDE = 256  # parts are chosen on the finest level whose shorter side is at most this


class Patch(NamedTuple):
    """A grey part of one level, with the mean 0 and the standard deviation `STANDARD_CONTRAST`."""

    pixels: Pixels
    clipped: Array
    """True where the sensor was saturated."""
    sigma: float
    """The standard deviation of its white noise, on the scale of these pixels."""

    def glare(self) -> Array | None:
        """Mark the surroundings of wide clipped areas, such as a window, or return None.

        Their edges are steep however blurred, and strong enough to decide an estimate. Clipped
        streaks are thin and do show the blur. White paper, which fills the picture, is no glare.
        """
        from scipy.ndimage import maximum_filter, minimum_filter

        if not 0 < self.clipped.mean() < _MAX_GLARE_SHARE:
            return None
        glare = maximum_filter(minimum_filter(self.clipped, _GLARE_WIDTH), _GLARE_REACH)
        return np.asarray(glare) if 0 < glare.mean() < 2 * _MAX_GLARE_SHARE else None


class Pyramid:
    """The grey levels of a photograph, as they are stored and in linear light.

    Level n is smaller than the photograph by STEPⁿ.

    Args:
        pixels: (H, W) or (H, W, 3).
        depth: The coarsest level.
        srgb: Whether the pixels may be sRGB values from 0 to 1. If not, there is no linear light
            to decode, and nothing counts as clipped.
    """

    def __init__(self, pixels: Pixels, depth: int, srgb: bool) -> None:
        self.depth = depth
        self.srgb = srgb
        planes = _gray_planes(pixels, srgb)
        self.encoded, self._linear, self._clipped = parallel_map(
            lambda plane: _reduce_repeatedly(plane, depth), planes
        )

    def shape(self, level: int) -> tuple[int, ...]:
        """Return a level's rows and columns."""
        return self.encoded[level].shape

    def patch(self, level: int, side: int, linear_light: bool) -> Patch:
        """Cut out the best part of a level that has about side × side pixels."""
        area = self.best_area(level, side)
        gray = (self._linear if linear_light else self.encoded)[level][area]
        gray = gray - gray.mean()
        gray *= np.float32(STANDARD_CONTRAST / (gray.std() or 1))
        return Patch(gray, self._clipped[level][area] > _CLIPPED_SHARE, _white_noise(gray))

    def best_area(self, level: int, side: int) -> Area:
        """Choose the part with the most edges in its weakest direction, favouring the middle.

        A camera that also turns blurs each corner differently, and the middle is their average.
        Clipped pixels count against a part, because their edges are steep however blurred.
        """
        from scipy.ndimage import uniform_filter

        rows, columns = self.shape(level)
        if rows * columns <= _SMALL_SAVING * side**2:
            return slice(None), slice(None)
        width = min(columns, side**2 // min(rows, side))
        height = min(rows, side**2 // width)

        survey_level = level
        while survey_level < self.depth and min(self.shape(survey_level)) > _SURVEY_SIDE:
            survey_level += 1
        survey = self.encoded[survey_level]
        scale = STEP ** (survey_level - level)
        window = [max(round(height / scale), 1), max(round(width / scale), 1)]
        down = np.linspace(-1, 1, survey.shape[0])[:, None]
        across = np.linspace(-1, 1, survey.shape[1])
        score = weakest_edge_strength(survey, window) * np.exp(-(down**2 + across**2))
        clipped = (self._clipped[survey_level] > _CLIPPED_SHARE).astype(np.float32)
        score /= 1 + _CLIPPED_PENALTY * uniform_filter(clipped, window)

        row, column = np.unravel_index(score.argmax(), score.shape)
        top = min(max(round(row * scale - height / 2), 0), rows - height)
        left = min(max(round(column * scale - width / 2), 0), columns - width)
        return slice(top, top + height), slice(left, left + width)


def _gray_planes(pixels: Pixels, srgb: bool) -> list[Pixels]:
    """Make three (H, W) planes: the grey values, the linear light, and 1 where it is clipped."""
    encoded, linear, clipped = (np.zeros(pixels.shape[:2], np.float32) for _ in range(3))

    def convert_rows(top: int) -> None:
        rows = slice(top, top + _ROWS_AT_A_TIME)
        part = np.atleast_3d(pixels[rows])
        weights = _LUMA if part.shape[2] == 3 else np.ones(1, np.float32)
        encoded[rows] = part @ weights
        if srgb:
            linear[rows] = decode_srgb(part) @ weights
            for channel in range(part.shape[2]):
                clipped[rows][part[..., channel] > _NEARLY_WHITE] = 1

    parallel_map(convert_rows, range(0, len(pixels), _ROWS_AT_A_TIME))
    return [encoded, linear if srgb else encoded, clipped]


def _reduce_repeatedly(plane: Pixels, depth: int) -> list[Pixels]:
    """List a plane and its reductions. Each is half of the one before last, which blurs least."""
    levels = [plane, _reduce(plane, STEP)]
    while len(levels) <= depth:
        levels.append(_reduce(levels[-2], 2))
    return levels


def _reduce(plane: Pixels, factor: float) -> Pixels:
    """Shrink a plane by exactly a factor, and drop what does not fill a last row or column."""
    import PIL.Image

    height = int(plane.shape[0] / factor)
    width = int(plane.shape[1] / factor)
    box = (0, 0, width * factor, height * factor)
    picture = PIL.Image.fromarray(plane)
    return np.asarray(picture.resize((width, height), PIL.Image.Resampling.BICUBIC, box))


def _white_noise(gray: Pixels) -> float:
    """Estimate σ from the median response to the 3×3 mask of Immerkær 1996, whose norm is 6.

    A blurred picture has next to nothing of its own there, and this is quick.
    """
    response = np.diff(np.diff(gray, 2, axis=0), 2, axis=1)
    return float(np.median(abs(response[::2, ::2]))) / _MEDIAN_DEVIATION / 6
