"""An image as the screen shows it, at any zoom, at a cost that depends on the screen's size.

Intensities run from 0 for black to 1 for white. The constants were chosen by trial.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...values import LEVELS, Image, Pixels
from ...values.display import block_means
from .geometry import Box, Camera, Point

BACKGROUND = 0.075  # the intensity around a picture
_SAMPLE_SIDE = 400  # statistics come from a subsample of at most this many pixels a side
_STRETCH_PERCENTILES = 0.1, 99.9  # which a contrast stretch shows as black and white
# A picture is stretched unasked if its highlights or its shadows lie beyond these intensities.
_DIMMEST_HIGHLIGHTS = 0.07
_BRIGHTEST_HIGHLIGHTS = 3
_DARKEST_SHADOWS = -2
_THUMBNAIL_ZOOM = 0.4  # a thumbnail skips pixels until about this zoom is left to do by averaging
# The chequerboard behind transparent pixels.
_SQUARE_SIDE = 8  # screen pixels
_SQUARE_DARK = 0.35
_SQUARE_CONTRAST = 0.15
_SPECTRUM_SIDE = 1024  # a spectrum is of the top left corner, of at most this many pixels a side
_SPECTRUM_PEAK_PERCENTILE = 99.95  # shown as white; the maximum would be the mean's lone spike
_SPECTRUM_DECADES = 3  # from white to black: 60 dB


class _AxisSamples(NamedTuple):
    """Where the screen samples a picture, along one axis."""

    screen: slice
    """The screen's pixels that the picture covers."""
    indices: list[NDArray[np.intp]]
    """For each subpixel offset, the picture's pixel under each of those."""


class Picture:
    """An image whose top left corner lies at `origin`, as a previewed region's does."""

    def __init__(self, image: Image, origin: Point = (0, 0)) -> None:
        self.image = image
        self.box = Box(*origin, origin[0] + image.width, origin[1] + image.height)
        self._mipmaps = {1: image}
        """The image reduced by powers of two, made as they are needed."""

    @cached_property
    def _sample(self) -> Pixels:
        step = 1 + max(self.image.shape[:2]) // _SAMPLE_SIDE
        return self.image.reshaped(lambda pixels: pixels[::step, ::step]).displayable().pixels

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The values that a stretch shows as black and white."""
        low, high = map(float, np.percentile(self._sample, _STRETCH_PERCENTILES))
        if low == high:
            low = float(self._sample.min())
            high = float(self._sample.max())
        if low < high:
            return low, high
        return low - 0.5, low + 0.5  # a constant picture shows as mid-grey

    @property
    def needs_stretch(self) -> bool:
        """Whether it would show as all black or all white."""
        low, high = self.extremes
        too_dim = 0 < high < _DIMMEST_HIGHLIGHTS
        return too_dim or high > _BRIGHTEST_HIGHLIGHTS or low < _DARKEST_SHADOWS

    def histogram(self, display_range: tuple[float, float], bins: int = 64) -> NDArray[np.float64]:
        """Count each channel's values, as heights from 0 to 1 of shape (channels, bins)."""
        rows = []
        for channel in np.atleast_3d(self._sample).transpose(2, 0, 1):
            row, _ = np.histogram(channel.clip(*display_range), bins, display_range)
            rows.append(row)
        counts = np.array(rows)
        # The two end bins collect all clipped values, and would dwarf the others.
        tallest = max(counts[:, 1:-1].max(), 1)
        return np.asarray((counts / tallest).clip(0, 1))

    def describe(self, point: Point) -> str:
        """Write out the position of the pixel at a point, and its value in 8-bit levels."""
        x = math.floor(point[0] - self.box.left)
        y = math.floor(point[1] - self.box.top)
        if not (0 <= x < self.image.width and 0 <= y < self.image.height):
            return ""
        words = [f"({math.floor(point[0])}, {math.floor(point[1])})"]
        words += [f"{LEVELS * value:.1f}" for value in np.ravel(self.image.pixels[y, x])]
        if self.image.alpha is not None:
            words.append(f"alpha {self.image.alpha[y, x]:.2f}")
        return "  ".join(words)

    def thumbnail(self, room: tuple[int, int]) -> Pixels:
        """Render the whole picture as RGBA, as large as fits a width and a height."""
        zoom = min(room[0] / self.image.width, room[1] / self.image.height)
        step = max(int(_THUMBNAIL_ZOOM / zoom), 1)
        small = Picture(self.image.reshaped(lambda pixels: pixels[::step, ::step]))
        width = max(int(self.image.width * zoom), 1)
        height = max(int(self.image.height * zoom), 1)
        camera = Camera(limits=(0, math.inf), zoom=zoom * step, size=(width, height))
        return small.render(camera, self.extremes if self.needs_stretch else (0, 1))

    def render(self, camera: Camera, display_range: tuple[float, float] = (0, 1)) -> Pixels:
        """Render RGBA of the camera's size, with `display_range` going from black to white."""
        width, height = map(int, camera.size)
        screen = np.full((height, width, 4), BACKGROUND, np.float32)
        screen[..., 3] = 1
        (rows, columns), image = self.seen_by(camera)
        if image is None:
            return screen
        black, white = display_range
        pixels = (np.atleast_3d(image.pixels) - black) / (white - black)
        if image.alpha is not None:
            y, x = np.ogrid[rows, columns]
            is_light = (y // _SQUARE_SIDE + x // _SQUARE_SIDE) % 2
            squares = (_SQUARE_DARK + _SQUARE_CONTRAST * is_light)[..., None]
            pixels = squares + (pixels.clip(0, 1) - squares) * image.alpha[..., None]
        screen[rows, columns, :3] = pixels
        return screen

    def seen_by(self, camera: Camera) -> tuple[tuple[slice, slice], Image | None]:
        """Resample the picture to the screen's pixels.

        An enlarged picture takes the nearest pixel. A reduced one averages 2 × 2 samples of the
        smallest mipmap that is still at least as fine as the screen.

        Returns the rows and columns of the screen that the picture covers, and its values there,
        or None if it is out of sight.
        """
        factor = 2 ** max(math.floor(-math.log2(camera.zoom)), 0)
        if factor not in self._mipmaps:
            self._mipmaps[factor] = self.image.reshaped(lambda pixels: block_means(pixels, factor))
        mipmap = self._mipmaps[factor]
        mipmap_zoom = camera.zoom * factor
        offsets = (0.5,) if mipmap_zoom >= 1 else (0.25, 0.75)  # within a screen pixel

        def samples_along(axis: int, start: float, screen_length: float) -> _AxisSamples:
            end = start + self.image.shape[axis] * camera.zoom
            first = max(round(start), 0)
            stop = max(round(end), round(start) + 1)  # a picture covers at least one pixel
            stop = min(stop, int(screen_length))
            indices = []
            for offset in offsets:
                positions = (np.arange(first, stop) + offset - start) / mipmap_zoom
                indices.append(positions.astype(np.intp).clip(0, mipmap.shape[axis] - 1))
            return _AxisSamples(slice(first, max(stop, first)), indices)

        left, top = camera.to_screen(self.box.top_left)
        rows = samples_along(0, top, camera.size[1])
        columns = samples_along(1, left, camera.size[0])
        area = rows.screen, columns.screen
        if rows.indices[0].size == 0 or columns.indices[0].size == 0:
            return area, None

        def resample(pixels: Pixels) -> Pixels:
            # Only the band of columns in view is copied, so the cost follows the screen's size.
            first = columns.indices[0][0]
            stop = columns.indices[-1][-1] + 1
            band = np.sum([pixels[indices, first:stop] for indices in rows.indices], axis=0)
            total = np.sum(
                [band.take(indices - first, axis=1) for indices in columns.indices], axis=0
            )
            return np.asarray(total / len(offsets) ** 2)

        return area, mipmap.reshaped(resample).displayable()


def spectrum(image: Image, least_side: int = 256) -> Image:
    """Compute the logarithm of the Fourier magnitude, with frequency 0 in the middle.

    A small image, such as a PSF, is padded with zeros to `least_side` pixels a side.
    """
    corner = np.s_[:_SPECTRUM_SIDE, :_SPECTRUM_SIDE]
    gray = image.reshaped(lambda pixels: pixels[corner]).converted("gray").pixels
    shape = [max(side, least_side) for side in gray.shape]
    magnitude = np.abs(np.fft.fftshift(np.fft.fft2(gray, shape)))
    peak = np.percentile(magnitude, _SPECTRUM_PEAK_PERCENTILE) or 1
    decades = np.log10(np.maximum(magnitude / peak, 10.0**-_SPECTRUM_DECADES))
    return Image(1 + decades / _SPECTRUM_DECADES)
