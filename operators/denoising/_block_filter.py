"""What the Wiener filters on DCT blocks have in common."""

from collections.abc import Callable
from typing import Literal

from pydantic import Field

from nodeflow import Image, Operator, Pixels, map_tiles

from .._algorithms.imaging.transforms import each_channel, in_opponent_colors
from .._sigma import Sigma


class BlockFilter(Operator):
    sigma: Sigma = None
    block_size: int = Field(8, ge=2, le=32, description="The side of the blocks.")
    mode: Literal["sliding", "blocks"] = Field(
        "sliding",
        description="`sliding` averages the blocks at every shift. `blocks` takes disjoint ones, "
        "which leaves a chessboard pattern.",
    )

    @property
    def grid(self) -> tuple[int, int]:
        """The side of a block, and the step from one to the next."""
        return self.block_size, 1 if self.mode == "sliding" else self.block_size

    def filtered(self, function: Callable[..., Pixels], *images: Image, passes: int = 1) -> Image:
        """Apply a function of grey tiles, which start on the grid, to each opponent colour."""
        size = self.block_size
        pixels = map_tiles(
            in_opponent_colors(each_channel(function), images[0]),
            *(image.pixels for image in images),
            margin=passes * size,
            tile=(256 - 256 % size, 256 - 256 % size),
        )
        return images[0].with_pixels(pixels)
