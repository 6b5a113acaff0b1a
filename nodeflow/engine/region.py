"""The rectangle to which a preview is confined."""

from typing import Any, NamedTuple

from ..values import Image, Stack


class Region(NamedTuple):
    """A rectangle of every image whose (height, width) is `of`."""

    left: int
    top: int
    width: int
    height: int
    of: tuple[int, int]

    def applies_to(self, value: object) -> bool:
        """Tell whether a value is an image, or a stack of images, of the size `of`."""
        frames = value if isinstance(value, Stack) else [value]
        return all(isinstance(frame, Image) and frame.shape[:2] == self.of for frame in frames)

    def cut(self, value: Any) -> Any:
        """Crop a value that the region applies to, and return any other as it is."""
        if not self.applies_to(value):
            return value
        if isinstance(value, Stack):
            return value.with_frames(map(self.cut, value))
        rows = slice(self.top, self.top + self.height)
        columns = slice(self.left, self.left + self.width)
        return value.reshaped(lambda pixels: pixels[rows, columns])
