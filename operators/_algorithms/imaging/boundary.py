"""A photograph on a periodic grid, which has room for the scene beyond its frame.

The Fourier transform joins opposite edges. So the photograph is put on a larger grid, and what a
camera would have recorded in the margin is an unknown, for solvers to find along with the rest
(Reeves 2005; Almeida and Figueiredo 2013). A clipped highlight is half known: it is a lower bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels

from ..pixel_states import SEEN, UNSEEN
from .conjugate_gradients import conjugate_gradients
from .fourier import (
    Shape,
    Spectrum,
    apply_filter,
    convolve,
    fast_shape,
    squared_magnitude,
    to_planes,
    transfer_function,
)

Boundary: TypeAlias = Literal["solve", "taper", "wrap"]

_SLACK = 8  # pixels between the two sides' margins, so that the prior does not tie them


@dataclass
class Observation:
    """Blurred frames of one scene, and their blurs."""

    data: Pixels
    """(frames, channels, rows, columns), with the photograph in the top left corner."""
    state: NDArray[np.uint8]
    """UNSEEN, SEEN or CLIPPED, for each element of the data."""
    otf: Spectrum
    """(frames, 1, …)."""
    frame_shape: Shape
    frame_weights: Sequence[float] = (1.0,)
    """The weight of each frame, or one for all."""

    @classmethod
    def of(
        cls,
        frames: Sequence[Pixels],
        kernels: Sequence[Pixels],
        boundary: Boundary = "solve",
        white: float | None = None,
    ) -> "Observation":
        """Pixels at `white` or above count as clipped."""
        size = grid = frames[0].shape[:2]
        if boundary == "solve":
            reach = np.max([kernel.shape for kernel in kernels], axis=0)
            grid = fast_shape(*(reach + size + _SLACK))
        elif boundary == "taper":
            frames = [tapered(*pair) for pair in zip(frames, kernels, strict=True)]
        data = np.array([_bridged(to_planes(frame), grid) for frame in frames], np.float32)
        state = np.full(data.shape, UNSEEN, np.uint8)
        inside = np.s_[..., : size[0], : size[1]]
        state[inside] = SEEN if white is None else SEEN + (data[inside] >= white)
        blur = np.array([[transfer_function(kernel, grid)] for kernel in kernels])
        return cls(data, state, blur, size)

    @property
    def grid(self) -> Shape:
        return self.data.shape[2:]

    def channel(self, index: int) -> "Observation":
        part = np.s_[:, index : index + 1]
        return replace(self, data=self.data[part].copy(), state=self.state[part].copy())

    def cropped(self, planes: Pixels) -> Pixels:
        """(channels, rows, columns) of the grid as the photograph's pixels."""
        inside = planes[:, : self.frame_shape[0], : self.frame_shape[1]]
        return inside[0] if len(inside) == 1 else inside.transpose(1, 2, 0)

    def complete(self, penalty: Pixels, iterations: int = 25) -> None:
        """Fill in the first frame's unknown data with its likeliest values under a quadratic prior.

        With the scene at its best for given data y, the cost ‖y − Hx‖² + Σ penalty·|X|² is
        Σ penalty/(|H|² + penalty)·|Y|², which is least for the values that are filled in.
        """
        data, unknown = self.data[0], self.state[0] != SEEN
        if not unknown.any():
            return
        cost = penalty / (squared_magnitude(self.otf[0]) + penalty + np.float32(1e-20))
        easing = 1 / (cost + np.float32(0.003))

        change = conjugate_gradients(
            lambda planes: apply_filter(planes, cost) * unknown,
            -apply_filter(data, cost) * unknown,
            iterations,
            lambda planes: apply_filter(planes, easing) * unknown,
        )
        data += change


def _bridged(planes: Pixels, grid: Shape) -> Pixels:
    """Planes grown to the grid's size by fading from each edge into the opposite one."""
    for axis in (1, 2):
        gap = grid[axis - 1] - planes.shape[axis]
        fade = np.linspace(0, np.pi, gap + 2, dtype=np.float32)[1:-1].reshape(-1, *[1] * (2 - axis))
        last, first = planes.take([-1], axis), planes.take([0], axis)
        planes = np.concatenate([planes, last + (first - last) * (1 - np.cos(fade)) / 2], axis)
    return planes


def tapered(pixels: Pixels, kernel: Pixels) -> Pixels:
    """The picture with its rim faded into a copy that is blurred around the edges."""
    ramps = []
    for side, reach in zip(pixels.shape, kernel.shape, strict=False):
        depth = np.minimum(np.arange(side), np.arange(side)[::-1]) / max(reach - 1, 1)
        ramps.append(np.sin(np.pi / 2 * depth.clip(0, 1)) ** 2 if reach > 1 else np.ones(side))
    kept = np.outer(*ramps).astype(np.float32).reshape(*pixels.shape[:2], *[1] * (pixels.ndim - 2))
    return np.asarray(kept * pixels + (1 - kept) * convolve(pixels, kernel, "wrap"))
