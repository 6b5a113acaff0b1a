"""Boundary conditions for deconvolution in the Fourier domain.

The Fourier transform joins opposite edges, which makes a restored photograph ring. So the
photograph is put on a larger periodic grid, and the data in the margin is an unknown that solvers
estimate along with the scene (Reeves 2005; Almeida and Figueiredo 2013). A clipped highlight is
treated alike, except that its recorded value is a lower bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels

from ..arrays import Mask
from ..pixel_states import CLIPPED, SEEN, UNSEEN
from .fourier import (
    Shape,
    Spectrum,
    convolve,
    fast_shape,
    squared_magnitude,
    to_planes,
    transfer_function,
)

Boundary: TypeAlias = Literal["solve", "taper", "wrap"]

# Pixels between the margins of opposite edges, so that the prior does not tie them together.
# Chosen by trial.
_MARGIN_GAP = 8


@dataclass
class Observation:
    """Blurred frames of one scene on a periodic grid, with the transfer functions of their blurs.

    Build one with `Observation.of`, and cut a solver's result to size with `cropped`.
    """

    data: Pixels
    """(frames, channels, rows, columns), with the photograph in the grid's top left corner."""
    state: NDArray[np.uint8]
    """UNSEEN, SEEN or CLIPPED, for each element of the data."""
    otf: Spectrum
    """Each frame's optical transfer function, (frames, 1, rows, columns // 2 + 1)."""
    frame_shape: Shape
    """The photograph's own height and width."""
    frame_weights: Sequence[float] = (1.0,)
    """Each frame's weight in the data term, or one weight for all."""

    @classmethod
    def of(
        cls,
        frames: Sequence[Pixels],
        kernels: Sequence[Pixels],
        boundary: Boundary = "solve",
        white: float | None = None,
    ) -> "Observation":
        """Put frames on a periodic grid.

        Args:
            frames: Pictures of one shape, (H, W) or (H, W, C).
            kernels: Each frame's PSF, with odd sides.
            boundary: `solve` adds a margin of unknown data. `taper` blurs each frame's border
                instead, and `wrap` takes the frames to be periodic as they are.
            white: The level from which pixels count as clipped, or None if none do.
        """
        frame_shape = frames[0].shape[:2]
        grid = frame_shape
        if boundary == "solve":
            psf_shape = np.max([kernel.shape for kernel in kernels], axis=0)
            grid = fast_shape(*(psf_shape + frame_shape + _MARGIN_GAP))
        elif boundary == "taper":
            frames = [
                taper_edges(frame, kernel) for frame, kernel in zip(frames, kernels, strict=True)
            ]
        inside = np.s_[..., : frame_shape[0], : frame_shape[1]]
        data = np.empty((len(frames), len(to_planes(frames[0])), *grid), np.float32)
        for planes, frame in zip(data, frames, strict=True):
            planes[inside] = to_planes(frame)
            _bridge_rows(planes[..., : frame_shape[1]], frame_shape[0])
            _bridge_rows(planes.swapaxes(1, 2), frame_shape[1])

        state = np.full(data.shape, UNSEEN, np.uint8)
        state[inside] = SEEN
        if white is not None:
            state[inside][data[inside] >= white] = CLIPPED

        otf = np.array([[transfer_function(kernel, grid)] for kernel in kernels])
        return cls(data, state, otf, frame_shape)

    @property
    def grid(self) -> Shape:
        """The periodic grid's rows and columns."""
        return self.data.shape[2:]

    @cached_property
    def otf_power(self) -> Pixels:
        """|H|² of the first frame, (rows, columns // 2 + 1)."""
        return squared_magnitude(self.otf[0, 0])

    def mark_unseen(self, missing: Mask) -> None:
        """Leave the pixels that a mask of the photograph's size marks out of every frame's data."""
        height, width = self.frame_shape
        self.state[..., :height, :width][..., missing] = UNSEEN

    def channel(self, index: int) -> "Observation":
        """Copy one channel into an observation of its own."""
        part = np.s_[:, index : index + 1]
        return replace(self, data=self.data[part].copy(), state=self.state[part].copy())

    def cropped(self, planes: Pixels) -> Pixels:
        """Cut (channels, rows, columns) on the grid down to the frame, as (H, W) or (H, W, C)."""
        height, width = self.frame_shape
        inside = planes[:, :height, :width]
        return inside[0] if len(inside) == 1 else inside.transpose(1, 2, 0)


def _bridge_rows(planes: Pixels, height: int) -> None:
    """Fill the rows of (C, H, W) from `height` on, with a raised cosine back to the first row."""
    gap = planes.shape[1] - height
    phase = np.linspace(0, np.pi, gap + 2, dtype=np.float32)[1:-1, None]
    first = planes[:, :1]
    last = planes[:, height - 1 : height]
    planes[:, height:] = last + (first - last) * (1 - np.cos(phase)) / 2


def taper_edges(pixels: Pixels, kernel: Pixels) -> Pixels:
    """Fade a picture's border into a periodically blurred copy, so that opposite edges match."""
    down = _taper_window(pixels.shape[0], kernel.shape[0])
    across = _taper_window(pixels.shape[1], kernel.shape[1])
    window = np.outer(down, across).astype(np.float32)
    if pixels.ndim == 3:
        window = window[..., None]
    return np.asarray(window * pixels + (1 - window) * convolve(pixels, kernel, "wrap"))


def _taper_window(length: int, psf_side: int) -> NDArray[np.float64]:
    """Return weights that rise from 0 at both ends to 1 over the length of the PSF."""
    if psf_side == 1:
        return np.ones(length)
    index = np.arange(length)
    depth = np.minimum(index, index[::-1]) / (psf_side - 1)
    return np.asarray(np.sin(np.pi / 2 * depth.clip(0, 1)) ** 2)
