from typing import Annotated, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from nodeflow import Image, Operator, Pixels, Slider, Stack, parallel_map, warn

from .._algorithms.imaging.transforms import each_channel
from .._algorithms.registration.translation import whole_shift
from ._base import item_at, matching_frames

Matrix: TypeAlias = NDArray[np.float64]
"""3×3, from a place (row, column, 1) in the reference to the same place in a frame."""

# How a place moves with each parameter: by a shift, a turn, a scale, and two shears.
_MOTIONS = np.array(
    [
        [[0, 0, 1], [0, 0, 0]],
        [[0, 0, 0], [0, 0, 1]],
        [[0, -1, 0], [1, 0, 0]],
        [[1, 0, 0], [0, 1, 0]],
        [[1, 0, 0], [0, -1, 0]],
        [[0, 1, 0], [1, 0, 0]],
    ],
    float,
)
_PARAMETERS = {"shift": 2, "rigid": 3, "similarity": 4, "affine": 6}
_FINEST, _COARSEST = 900, 48  # pixels a side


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
        "similarity", description="A shift; also a turn; also a scale; also a shear."
    )

    def run(self, stack: Stack) -> Stack:
        frames = matching_frames(stack)
        fixed = item_at(frames, self.reference)
        if min(fixed.shape[:2]) < 16:
            return Stack(frames)
        target = _pyramid(fixed)

        def registered(index: int) -> Image:
            if frames[index] is fixed:
                return fixed
            matrix, likeness = _match(target, _pyramid(frames[index]), _PARAMETERS[self.motion])
            if likeness < 0.5:
                warn(f"Frame {index} does not resemble the reference, and is left as it is.")
                return frames[index]
            return _warped(frames[index], matrix, fixed)

        return Stack(parallel_map(registered, range(len(frames))))


def _pyramid(image: Image) -> dict[int, Pixels]:
    """Grey copies by their step in pixels, coarsest first, smoothed to hide unequal blurs."""
    from .._algorithms.kernels.separable import gaussian_blur

    gray, step, levels = image.converted("gray").pixels, 1, {}
    while True:
        gray = gaussian_blur(gray, 1.5)
        last = min(gray.shape) < 2 * _COARSEST
        if last or gray.size <= _FINEST**2:
            levels[step] = gray
        if last:
            return dict(reversed(levels.items()))
        gray, step = gray[::2, ::2], 2 * step


def _match(
    targets: dict[int, Pixels], frames: dict[int, Pixels], count: int
) -> tuple[Matrix, float]:
    """The motion, and the correlation that it reaches."""
    matrix, likeness = np.eye(3), 0.0
    for index, (step, target) in enumerate(targets.items()):
        if index == 0:
            matrix[:2, 2] = -step * whole_shift(target, frames[step])
        scale = np.diag([step, step, 1.0])
        local, likeness = _refined(
            target, frames[step], np.linalg.inv(scale) @ matrix @ scale, count
        )
        matrix = scale @ local @ np.linalg.inv(scale)
    return matrix, likeness


def _refined(target: Pixels, frame: Pixels, matrix: Matrix, count: int) -> tuple[Matrix, float]:
    """Gauss–Newton steps, which also allow for a change of exposure."""
    from scipy import ndimage

    every, rim = 1 + (target.size > 100_000), min(*target.shape, 64) // 8
    area = np.s_[rim:-rim:every, rim:-rim:every]
    rows, columns = np.indices(target.shape)[:, *area].reshape(2, -1)
    places, size = (
        np.array([rows, columns, np.ones_like(rows)], float),
        np.array(target.shape)[:, None],
    )
    values, slopes = (
        target[area].ravel(),
        np.array(np.gradient(target))[:, *area].reshape(2, -1),
    )
    design = np.vstack(
        [np.einsum("in,pin->pn", slopes, _MOTIONS[:count] @ places), values, places[2]]
    )
    likeness = 0.0
    for _ in range(30):
        there = (matrix @ places)[:2]
        inside = ((there >= rim) & (there <= size - 1 - rim)).all(axis=0)
        seen = ndimage.map_coordinates(frame, there[:, inside], order=1)
        if inside.mean() < 0.2 or np.ptp(seen) == 0 or np.ptp(values[inside]) == 0:
            return matrix, 0.0
        likeness = float(np.corrcoef(seen, values[inside])[0, 1])
        used = design[:, inside]
        *motion, gain, _ = np.linalg.lstsq(used @ used.T, used @ seen, rcond=1e-13)[0]
        if gain <= 0:
            return matrix, 0.0
        change = np.tensordot(motion, _MOTIONS[:count], 1) / gain
        matrix = matrix @ np.linalg.inv(np.eye(3) + np.vstack([change, [0, 0, 0]]))
        if abs(change @ places[:, [0, -1]]).max() < 0.005:
            break
    return matrix, likeness


def _warped(frame: Image, matrix: Matrix, fixed: Image) -> Image:
    from scipy import ndimage

    pixels = each_channel(lambda it: ndimage.affine_transform(it, matrix, order=5, mode="reflect"))(
        frame.pixels
    )
    opaque = np.ones(frame.shape[:2], np.float32) if frame.alpha is None else frame.alpha
    covered = ndimage.affine_transform(opaque, matrix, order=0, mode="grid-constant")
    pixels[covered == 0] = fixed.pixels[covered == 0]
    alpha = None if frame.alpha is None and covered.min() == 1 else covered
    return Image(pixels, alpha=alpha, space=frame.space, metadata=frame.metadata, copy=False)
