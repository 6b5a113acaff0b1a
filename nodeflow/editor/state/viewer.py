"""What the viewer shows: one output, or two compared under one camera."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from ...engine import Region
from ...values import Pixels
from ...values.display import as_pictures
from .geometry import Box, Camera, Point, clamp
from .picture import BACKGROUND, Picture, spectrum

Mode: TypeAlias = Literal["single", "wipe", "side by side", "difference"]

DIFFERENCE_GAIN = 4  # the factor by which the difference of two pictures is amplified
_SMALLEST_REGION = 16  # image pixels a side; a smaller rectangle is taken for a slip of the mouse


@dataclass
class Options:
    """What the viewer's toolbar sets."""

    mode: Mode = "single"
    wipe: float = 0.5
    """Where the first picture gives way to the second, as a share of the width."""
    frame: int = 0
    stretch: bool = False
    spectrum: bool = False


class Viewer:
    """Renders a first picture, alone or compared with a second."""

    def __init__(self) -> None:
        self.camera = Camera(limits=(1 / 128, 128))
        self.options = Options()
        self.first: Picture | None = None
        self.second: Picture | None = None
        self.frames = 0
        self.fitted = True
        """Keep the whole picture in view, until the user zooms or pans."""
        # What the two pictures were made from.
        self._first_value: object = None
        self._second_value: object = None
        self._settings: object = None

    def show(self, first: object, second: object, region: Region | None) -> None:
        """Take the values of two outputs. Either may be anything, or None."""
        settings = self.options.frame, self.options.spectrum, region
        same_values = first is self._first_value and second is self._second_value
        if same_values and settings == self._settings:
            return
        self._first_value = first
        self._second_value = second
        self._settings = settings

        previous = self.first
        self.first = self._picture(first, region)
        self.second = self._picture(second, region)
        self.frames = max(len(as_pictures(first)), len(as_pictures(second)))
        if self.first is None:
            return
        if previous is None or previous.box != self.first.box:
            self.fitted = True
        # The user's choice of stretch stands until the data move to another scale.
        needed_stretch = previous is not None and previous.needs_stretch
        if self.first.needs_stretch != needed_stretch:
            self.options.stretch = self.first.needs_stretch

    def _picture(self, value: object, region: Region | None) -> Picture | None:
        images = as_pictures(value)
        if not images:
            return None
        image = images[min(self.options.frame, len(images) - 1)]
        if self.options.spectrum:
            return Picture(spectrum(image))
        if region and image.shape[:2] == (region.height, region.width):
            return Picture(image, origin=(region.left, region.top))
        return Picture(image)

    @property
    def mode(self) -> Mode:
        return self.options.mode if self.second else "single"

    @property
    def display_range(self) -> tuple[float, float]:
        """The values that appear as black and white."""
        return self.first.extremes if self.first and self.options.stretch else (0, 1)

    def resize(self, size: Point) -> None:
        self.camera.size = (size[0] // 2, size[1]) if self.mode == "side by side" else size
        if self.fitted and self.first:
            self.camera.fit(self.first.box)

    def in_pane(self, pixel: Point) -> Point:
        """Convert a pixel of the panel to the camera's. Side by side, each half is a pane."""
        return pixel[0] % max(self.camera.size[0], 1), pixel[1]

    def signature(self) -> object:
        """Return a value that changes whenever `render` would give other pixels."""
        return self.first, self.second, replace(self.camera), replace(self.options)

    def render(self) -> Pixels | None:
        """Render the panel as RGBA, or return None if there is no picture."""
        if self.first is None:
            return None
        if self.second and self.mode == "difference":
            return self._difference(self.first, self.second)
        screen = self.first.render(self.camera, self.display_range)
        if self.second is None or self.mode == "single":
            return screen
        other = self.second.render(self.camera, self.display_range)
        if self.mode == "side by side":
            return np.hstack([screen, other])
        edge = round(self.options.wipe * screen.shape[1])
        screen[:, edge:] = other[:, edge:]
        return screen

    def _difference(self, first: Picture, second: Picture) -> Pixels:
        """Render the amplified difference about mid-grey, where both pictures have pixels."""
        width, height = map(int, self.camera.size)
        both = np.full((2, height, width, 3), np.nan, np.float32)
        for layer, picture in zip(both, (first, second), strict=True):
            area, image = picture.seen_by(self.camera)
            if image is not None:
                layer[area] = np.atleast_3d(image.pixels)
        black, white = self.display_range
        difference = 0.5 + (both[0] - both[1]) * DIFFERENCE_GAIN / (white - black)
        alpha = np.ones((height, width), np.float32)
        return np.dstack([np.nan_to_num(difference, nan=BACKGROUND), alpha])

    def region_between(self, start: Point, end: Point, current: Region | None) -> Region | None:
        """Make a preview region from a drag over the first picture, unless it is too small."""
        if self.first is None or self.options.spectrum:
            return None
        height, width = self.first.image.shape[:2]
        if current and (height, width) == (current.height, current.width):
            height, width = current.of  # the picture is a crop already, of an image of this size
        box = Box.around([start, end])
        left = round(clamp(box.left, 0, width))
        right = round(clamp(box.right, 0, width))
        top = round(clamp(box.top, 0, height))
        bottom = round(clamp(box.bottom, 0, height))
        if min(right - left, bottom - top) < _SMALLEST_REGION:
            return None
        return Region(left, top, right - left, bottom - top, (height, width))
