"""Point spread functions, and stacks of them."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..errors import InputError
from ..limits import check_limit
from .image import Pixels, frozen_floats
from .notebook import PictureInNotebooks, ShownInNotebooks

# Measured kernels dip a little below zero. Past this share of the total, it is another filter.
_NEGATIVE_SHARE = 0.1


class Psf(PictureInNotebooks):
    """A blur: an odd-sized, non-negative kernel that sums to 1, whose middle is its origin.

    Any scale is accepted. An even side is resampled about its middle, which shifts nothing.
    """

    __slots__ = ("_kernel",)

    def __init__(self, kernel: ArrayLike) -> None:
        try:
            array = np.atleast_2d(np.array(kernel, np.float64))
        except (TypeError, ValueError):
            raise InputError("A PSF is a matrix of numbers, with rows of one length.") from None
        if array.ndim != 2 or array.size == 0:
            raise InputError(f"A PSF is a matrix, not an array of shape {array.shape}.")
        check_limit("psf_size", max(array.shape), "The side of the PSF")
        if not np.isfinite(array).all():
            raise InputError("The PSF has NaN or infinite values. Replace them with 0.")
        positive = array.clip(0)
        if not positive.any():
            raise InputError("The PSF has no value above zero. At least one must be positive.")
        if (positive - array).sum() > _NEGATIVE_SHARE * positive.sum():
            raise InputError(
                "The PSF has large negative values, which no blur has. "
                "Check that its background is 0."
            )
        odd = _odd_rows(_odd_rows(positive).T).T
        self._kernel = frozen_floats(odd / odd.sum())

    @classmethod
    def restored(cls, kernel: Pixels) -> Self:
        """From another PSF's kernel, to the last bit, which normalising again would not keep."""
        psf = cls(kernel)
        psf._kernel = frozen_floats(kernel)
        return psf

    @property
    def kernel(self) -> Pixels:
        return self._kernel

    @property
    def shape(self) -> tuple[int, ...]:
        return self._kernel.shape

    @property
    def nbytes(self) -> int:
        return self._kernel.nbytes

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._kernel, dtype=dtype, copy=copy)

    def __str__(self) -> str:
        return f"{self.shape[1]}×{self.shape[0]} PSF"

    def __repr__(self) -> str:
        return f"<{self}>"


class PsfStack(tuple[Psf, ...], ShownInNotebooks):
    """A sequence of PSFs, one for each frame of a stack."""

    __slots__ = ()

    def __new__(cls, psfs: Iterable[Psf | ArrayLike]) -> Self:
        members = [psf if isinstance(psf, Psf) else Psf(psf) for psf in psfs]
        if not members:
            raise InputError("A stack of PSFs needs at least one PSF.")
        return super().__new__(cls, members)

    @property
    def nbytes(self) -> int:
        return sum(psf.nbytes for psf in self)

    def __str__(self) -> str:
        return f"{len(self)} × {self[0]}"


def _odd_rows(kernel: NDArray[np.float64]) -> NDArray[np.float64]:
    if len(kernel) % 2:
        return kernel
    return np.pad(kernel, ((1, 0), (0, 0))) + np.pad(kernel, ((0, 1), (0, 0)))
