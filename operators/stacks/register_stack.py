from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from nodeflow import Image, Operator, Slider, Stack, parallel_map, warn

from .._algorithms.arrays import Array
from .._algorithms.registration.affine import (
    MIN_SIDE,
    estimate_motion,
    gaussian_pyramid,
    warp,
    warp_opacity,
)
from ._base import item_at, matching_frames

# A frame that correlates less with the reference is taken to show something else. Chosen by trial.
_MIN_CORRELATION = 0.5


class RegisterStack(Operator):
    """Line up the frames of a hand-held burst, to a fraction of a pixel.

    Each frame's shift, rotation and scale are found from coarse to fine (Lucas and Kanade 1981).
    Where a frame does not cover the reference it is made transparent, and filled from the
    reference.
    """

    reference: Annotated[int, Slider(0, 20)] = Field(
        0, description="The frame, from 0, that stays as it is."
    )
    motion: Literal["shift", "rigid", "similarity", "affine"] = Field(
        "similarity",
        description="The motion to undo. `rigid` adds rotation to a shift, `similarity` "
        "also scale, and `affine` also shear.",
    )

    def run(self, stack: Stack) -> Stack:
        frames = matching_frames(stack)
        reference = item_at(frames, self.reference)
        if min(reference.height, reference.width) < MIN_SIDE:
            return stack.with_frames(frames)
        reference_pyramid = gaussian_pyramid(reference.converted("gray").pixels)

        def register(index: int) -> Image:
            frame = frames[index]
            if frame is reference:
                return frame
            pyramid = gaussian_pyramid(frame.converted("gray").pixels)
            matrix, correlation = estimate_motion(reference_pyramid, pyramid, self.motion)
            if correlation < _MIN_CORRELATION:
                warn(f"Frame {index} does not resemble the reference, and is left as it is.")
                return frame
            return _warp_onto(reference, frame, matrix)

        return stack.with_frames(parallel_map(register, range(len(frames))))


def _warp_onto(reference: Image, frame: Image, matrix: Array) -> Image:
    """Warp a frame. What it does not cover is transparent, and has the reference's pixels."""
    pixels = warp(frame.pixels, matrix)
    opacity = np.ones(frame.shape[:2], np.float32) if frame.alpha is None else frame.alpha
    opacity = warp_opacity(opacity, matrix)
    uncovered = opacity == 0
    pixels[uncovered] = reference.pixels[uncovered]
    needs_alpha = frame.alpha is not None or uncovered.any()
    alpha = opacity if needs_alpha else None
    missing = np.zeros(uncovered.shape, bool)
    if frame.missing is not None:
        missing = warp(frame.missing.astype(np.float32), matrix) >= 0.5
    missing[uncovered] = False if reference.missing is None else reference.missing[uncovered]
    return Image(
        pixels, alpha=alpha, space=frame.space, metadata=frame.metadata, missing=missing, copy=False
    )
