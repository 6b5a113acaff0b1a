"""What the viewer shows: one output, or two compared under one camera."""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from ...engine import Region
from ...values import Pixels
from ...values.display import as_pictures
from .geometry import Box, Camera, Point
from .picture import BACKGROUND, Picture, spectrum

Mode: TypeAlias = Literal["single", "wipe", "side by side", "difference"]

DIFFERENCE_GAIN = 4
_SMALLEST_REGION = 16


@dataclass
class Options:
    mode: Mode = "single"
    wipe: float = 0.5
    """Where the first picture gives way to the second, as a share of the width."""
    frame: int = 0
    stretch: bool = False
    spectrum: bool = False


class Viewer:
    def __init__(self) -> None:
        self.camera = Camera(limits=(1 / 128, 128))
        self.options = Options()
        self.first: Picture | None = None
        self.second: Picture | None = None
        self.frames = 0
        self.fitted = True
        """Keep the whole picture in view, until the user zooms or pans."""
        self._values: tuple[Any, ...] = ()
        self._choice: object = None

    def show(self, first: object, second: object, region: Region | None) -> None:
        """Take the values of two outputs. Either may be anything, or None."""
        choice = self.options.frame, self.options.spectrum, region
        same = [new is old for new, old in zip((first, second), self._values, strict=False)]
        if choice == self._choice and all(same):
            return
        self._values, self._choice = (first, second), choice
        before = self.first
        self.first, self.second = self._picture(first, region), self._picture(second, region)
        self.frames = max(len(as_pictures(first)), len(as_pictures(second)))
        if self.first and (before is None or before.box != self.first.box):
            self.fitted = True
        if self.first and self.first.needs_stretch != (before is not None and before.needs_stretch):
            self.options.stretch = self.first.needs_stretch

    def _picture(self, value: object, region: Region | None) -> Picture | None:
        images = as_pictures(value)
        if not images:
            return None
        image = images[min(self.options.frame, len(images) - 1)]
        if self.options.spectrum:
            return Picture(spectrum(image))
        previewed = region and image.shape[:2] == (region.height, region.width)
        return Picture(image, (region.left, region.top) if region and previewed else (0, 0))

    @property
    def mode(self) -> Mode:
        return self.options.mode if self.second else "single"

    @property
    def shown(self) -> tuple[float, float]:
        """The values that appear as black and white."""
        return self.first.extremes if self.first and self.options.stretch else (0, 1)

    def resize(self, size: Point) -> None:
        self.camera.size = (size[0] // 2, size[1]) if self.mode == "side by side" else size
        if self.fitted and self.first:
            self.camera.fit(self.first.box)

    def in_pane(self, pixel: Point) -> Point:
        """A pixel of the panel as one of the camera's, which side by side covers half of it."""
        return pixel[0] % max(self.camera.size[0], 1), pixel[1]

    def signature(self) -> object:
        """Something that changes whenever `render` would give other pixels."""
        return self.first, self.second, replace(self.camera), replace(self.options)

    def render(self) -> Pixels | None:
        if self.first is None:
            return None
        if self.second and self.mode == "difference":
            return self._difference(self.first, self.second)
        screen = self.first.render(self.camera, self.shown)
        if self.second is None or self.mode == "single":
            return screen
        other = self.second.render(self.camera, self.shown)
        if self.mode == "side by side":
            return np.hstack([screen, other])
        edge = round(self.options.wipe * screen.shape[1])
        screen[:, edge:] = other[:, edge:]
        return screen

    def _difference(self, first: Picture, second: Picture) -> Pixels:
        """Around mid-grey, where both pictures are."""
        width, height = map(int, self.camera.size)
        both = np.full((2, height, width, 3), np.nan, np.float32)
        for layer, picture in zip(both, (first, second), strict=True):
            area, image = picture.seen_by(self.camera)
            if image is not None:
                layer[area] = np.atleast_3d(image.pixels)
        change = 0.5 + (both[0] - both[1]) * DIFFERENCE_GAIN / (self.shown[1] - self.shown[0])
        return np.dstack(
            [np.nan_to_num(change, nan=BACKGROUND), np.ones((height, width), np.float32)]
        )

    def region_between(self, start: Point, end: Point, current: Region | None) -> Region | None:
        """The preview region of a drag over the first picture, unless that is too small."""
        if self.first is None or self.options.spectrum:
            return None
        height, width = self.first.image.shape[:2]
        if current and (height, width) == (current.height, current.width):
            height, width = current.of
        box = Box.around([start, end])
        left, right = (round(min(max(x, 0), width)) for x in (box.left, box.right))
        top, bottom = (round(min(max(y, 0), height)) for y in (box.top, box.bottom))
        if min(right - left, bottom - top) < _SMALLEST_REGION:
            return None
        return Region(left, top, right - left, bottom - top, (height, width))
