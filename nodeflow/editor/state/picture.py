"""An image as the screen shows it, at any zoom, at a cost that depends on the screen's size."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...values import LEVELS, Image, Pixels
from ...values.display import block_means
from .geometry import Box, Camera, Point

BACKGROUND = 0.075
_SAMPLES = 400  # a side, for statistics


class Picture:
    """An image whose top left corner lies at `origin`, as a previewed region's does."""

    def __init__(self, image: Image, origin: Point = (0, 0)) -> None:
        self.image = image
        self.box = Box(*origin, origin[0] + image.width, origin[1] + image.height)
        self._reduced = {1: image}

    @cached_property
    def _sample(self) -> Pixels:
        step = 1 + max(self.image.shape[:2]) // _SAMPLES
        return self.image.reshaped(lambda pixels: pixels[::step, ::step]).displayable().pixels

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The values that a stretch shows as black and white."""
        low, high = map(float, np.percentile(self._sample, (0.1, 99.9)))
        if low == high:
            low, high = float(self._sample.min()), float(self._sample.max())
        return (low, high) if low < high else (low - 0.5, low + 0.5)

    @property
    def needs_stretch(self) -> bool:
        """Whether it would show as all black or all white."""
        low, high = self.extremes
        return 0 < high < 0.07 or high > 3 or low < -2

    def histogram(self, shown: tuple[float, float], bins: int = 64) -> NDArray[np.float64]:
        """A row for each channel, with the fullest inner bin at 1."""
        channels = np.atleast_3d(self._sample).transpose(2, 0, 1)
        counts = np.array([np.histogram(it.clip(*shown), bins, shown)[0] for it in channels])
        return np.asarray((counts / max(counts[:, 1:-1].max(), 1)).clip(0, 1))

    def describe(self, point: Point) -> str:
        """The place and the value of the pixel at a point, in 8-bit levels."""
        x, y = math.floor(point[0] - self.box.left), math.floor(point[1] - self.box.top)
        if not (0 <= x < self.image.width and 0 <= y < self.image.height):
            return ""
        values = "  ".join(f"{LEVELS * it:.1f}" for it in np.ravel(self.image.pixels[y, x]))
        alpha = "" if self.image.alpha is None else f"  alpha {self.image.alpha[y, x]:.2f}"
        return f"({math.floor(point[0])}, {math.floor(point[1])})  {values}{alpha}"

    def thumbnail(self, room: tuple[int, int]) -> Pixels:
        zoom = min(room[0] / self.image.width, room[1] / self.image.height)
        step = max(int(0.4 / zoom), 1)
        small = Picture(self.image.reshaped(lambda pixels: pixels[::step, ::step]))
        size = max(int(self.image.width * zoom), 1), max(int(self.image.height * zoom), 1)
        camera = Camera((0, math.inf), zoom * step, size=size)
        return small.render(camera, self.extremes if self.needs_stretch else (0, 1))

    def render(self, camera: Camera, shown: tuple[float, float] = (0, 1)) -> Pixels:
        """RGBA of the camera's size. Enlarged pixels are crisp, and reduced ones are averaged."""
        screen = np.full((int(camera.size[1]), int(camera.size[0]), 4), BACKGROUND, np.float32)
        screen[..., 3] = 1
        area, image = self.seen_by(camera)
        if image is not None:
            pixels = (np.atleast_3d(image.pixels) - shown[0]) / (shown[1] - shown[0])
            if image.alpha is not None:
                y, x = np.ogrid[area]
                squares = (0.35 + 0.15 * ((y // 8 + x // 8) % 2))[..., None]
                pixels = squares + (pixels.clip(0, 1) - squares) * image.alpha[..., None]
            screen[(*area, slice(3))] = pixels
        return screen

    def seen_by(self, camera: Camera) -> tuple[tuple[slice, slice], Image | None]:
        """The rows and columns of the screen that the picture covers, and its values there."""
        factor = 2 ** max(math.floor(-math.log2(camera.zoom)), 0)
        if factor not in self._reduced:
            self._reduced[factor] = self.image.reshaped(lambda it: block_means(it, factor))
        image, corner = self._reduced[factor], camera.to_screen(self.box[:2])
        nudges = (0.5,) if camera.zoom * factor >= 1 else (0.25, 0.75)

        def along(axis: int) -> tuple[slice, list[NDArray[np.intp]]]:
            start, length = corner[1 - axis], self.image.shape[axis] * camera.zoom
            first = max(round(start), 0)
            last = min(max(round(start + length), round(start) + 1), int(camera.size[1 - axis]))
            places = (
                (np.arange(first, last) + nudge - start) / (camera.zoom * factor)
                for nudge in nudges
            )
            indices = [it.astype(np.intp).clip(0, image.shape[axis] - 1) for it in places]
            return slice(first, max(last, first)), indices

        (down, rows), (across, columns) = along(0), along(1)
        if not len(rows[0]) or not len(columns[0]):
            return (down, across), None

        def sampled(pixels: Pixels) -> Pixels:
            left, right = columns[0][0], columns[-1][-1] + 1
            band = np.sum([pixels[it, left:right] for it in rows], axis=0)
            total = np.sum([band.take(it - left, axis=1) for it in columns], axis=0)
            return np.asarray(total / len(nudges) ** 2)

        return (down, across), image.reshaped(sampled).displayable()


def spectrum(image: Image, least_side: int = 256) -> Image:
    """The logarithm of the Fourier magnitude over 60 dB, with frequency 0 in the middle."""
    gray = image.reshaped(lambda pixels: pixels[:1024, :1024]).converted("gray").pixels
    shape = [max(side, least_side) for side in gray.shape]
    magnitude = np.abs(np.fft.fftshift(np.fft.fft2(gray, shape)))
    peak = np.percentile(magnitude, 99.95) or 1
    return Image(1 + np.log10(np.maximum(magnitude / peak, 1e-3)) / 3)
