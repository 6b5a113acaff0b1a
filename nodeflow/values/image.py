"""Images, and stacks of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..errors import InputError, suggest
from .color import COMPONENT_NAMES, ColorSpace
from .notebook import PictureInNotebooks, ShownInNotebooks

Pixels: TypeAlias = NDArray[np.float32]

LEVELS = 255
"""White, on the scale that parameters and measures use for intensities."""


@dataclass(frozen=True)
class Metadata:
    """What an image's file said besides its pixels."""

    name: str = ""
    bit_depth: int | None = None
    icc_profile: bytes | None = field(default=None, repr=False)
    exif: bytes | None = field(default=None, repr=False)
    dpi: tuple[float, float] | None = None


class Image(PictureInNotebooks):
    """Read-only float32 pixels, (H, W) or (H, W, 3), where 0 is black and 1 is white.

    Unsigned integers are scaled by their range, and a second or fourth channel becomes `alpha`.
    Pixels may lie outside 0 to 1, but are always finite.
    """

    __slots__ = ("__weakref__", "_alpha", "_metadata", "_pixels", "_space")

    def __init__(
        self,
        pixels: ArrayLike,
        *,
        alpha: ArrayLike | None = None,
        space: ColorSpace | None = None,
        metadata: Metadata | None = None,
        copy: bool = True,
    ) -> None:
        array = np.asarray(pixels)
        if array.ndim not in (2, 3) or array.size == 0 or array.shape[2:] > (4,):
            raise InputError(
                "An image has the shape (height, width) or (height, width, 1 to 4 channels), "
                f"not {array.shape}. Put the channels last, or take one frame."
            )
        if array.shape[2:] in ((2,), (4,)):
            array, alpha = array[..., :-1], array[..., -1]
        if array.shape[2:] == (1,):
            array = array[..., 0]
        self._pixels = frozen_floats(array, copy=copy)
        self._alpha = None if alpha is None else frozen_floats(alpha, copy=copy)
        if self._alpha is not None and self._alpha.shape != array.shape[:2]:
            raise InputError(
                f"The alpha channel has the shape {self._alpha.shape}, but the pixels "
                f"{array.shape[:2]}. To change an image's size, use `Image.reshaped`."
            )
        gray = array.ndim == 2
        if space is None or gray != (space.name == "gray" or space.component is not None):
            space = ColorSpace("gray" if gray else "rgb")
        self._space = space
        self._metadata = metadata or Metadata()

    @property
    def pixels(self) -> Pixels:
        return self._pixels

    @property
    def alpha(self) -> Pixels | None:
        """Opacity, (H, W), not multiplied into the pixels."""
        return self._alpha

    @property
    def space(self) -> ColorSpace:
        return self._space

    @property
    def metadata(self) -> Metadata:
        return self._metadata

    @property
    def shape(self) -> tuple[int, ...]:
        return self._pixels.shape

    @property
    def height(self) -> int:
        return self.shape[0]

    @property
    def width(self) -> int:
        return self.shape[1]

    @property
    def channels(self) -> int:
        return 1 if self._pixels.ndim == 2 else 3

    @property
    def nbytes(self) -> int:
        return self._pixels.nbytes + (0 if self._alpha is None else self._alpha.nbytes)

    def with_pixels(self, pixels: ArrayLike, space: ColorSpace | None = None) -> "Image":
        """New pixels with this image's alpha and metadata. The array is taken over, not copied."""
        space = space or self._space
        return Image(pixels, alpha=self._alpha, space=space, metadata=self._metadata, copy=False)

    def reshaped(self, change: Callable[[Pixels], ArrayLike]) -> "Image":
        """Apply a change of geometry, such as a crop, to the pixels and to alpha alike."""
        alpha = None if self._alpha is None else change(self._alpha)
        pixels = change(self._pixels)
        return Image(pixels, alpha=alpha, space=self._space, metadata=self._metadata, copy=False)

    def converted(self, space: str) -> "Image":
        """The same picture in the named colour space, or in `gray` (its BT.601 luminance)."""
        if space not in COMPONENT_NAMES:
            raise InputError(f"Unknown colour space '{space}'. {suggest(space, COMPONENT_NAMES)}")
        if space == ("gray" if self.channels == 1 else self._space.name):
            return self
        rgb = self._space.to_rgb(self._pixels)
        target = ColorSpace.fitted(space, rgb)
        return self.with_pixels(target.from_rgb(rgb), target)

    def displayable(self) -> "Image":
        """The picture as a screen or a file takes it: grey or RGB."""
        return self if self.channels == 1 else self.converted("rgb")

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._pixels, dtype=dtype, copy=copy)

    def __str__(self) -> str:
        names, component = COMPONENT_NAMES[self._space.name], self._space.component
        kind = "".join(names) if component is None else names[component]
        kind = "grey" if kind == "Grey" else kind
        return f"{self.width}×{self.height} {kind}{'' if self._alpha is None else ' + alpha'}"

    def __repr__(self) -> str:
        return f"<Image {self}>"


class Stack(tuple[Image, ...], ShownInNotebooks):
    """A sequence of images, such as the frames of a burst."""

    __slots__ = ()

    def __new__(cls, frames: Iterable[Image | ArrayLike]) -> Self:
        images = [frame if isinstance(frame, Image) else Image(frame) for frame in frames]
        if not images:
            raise InputError("A stack needs at least one image.")
        return super().__new__(cls, images)

    @property
    def nbytes(self) -> int:
        return sum(frame.nbytes for frame in self)

    def __str__(self) -> str:
        return f"{len(self)} × {self[0]}"


def frozen_floats(values: ArrayLike, *, copy: bool = True) -> Pixels:
    """A read-only, contiguous, finite float32 array. Unsigned integers are scaled to 0–1."""
    array = np.asarray(values)
    if array.dtype.kind not in "ufb":
        raise InputError(
            f"Pixels of type {array.dtype} have no agreed white. "
            "Use uint8, uint16, or floats from 0 to 1."
        )
    scaled = array.dtype.kind == "u"
    with np.errstate(over="ignore"):
        floats = np.array(array, np.float32, order="C", copy=copy or None).view()
    if scaled:
        floats /= np.float32(np.iinfo(array.dtype).max)
    elif not (np.isfinite(floats.min()) and np.isfinite(floats.max())):
        bad = np.argwhere(~np.isfinite(floats))
        raise InputError(
            f"The image has NaN or infinite values ({len(bad)} of them, the first at row "
            f"{bad[0][0]}, column {bad[0][1]}). Replace them, for example with numpy.nan_to_num; "
            "or, if an operator made them, give it less extreme parameters."
        )
    floats.flags.writeable = False
    return floats
