"""Restoring a whole picture from a burst, once its PSFs have been estimated."""

from collections.abc import Sequence
from dataclasses import replace

from nodeflow import Pixels

from ..deconvolution import admm
from ..imaging.boundary import Observation
from ..imaging.tiling import restore_in_tiles
from ..pixel_states import UNSEEN
from .burst import BurstEstimate

_ADMM_ITERATIONS = 20  # as in `tv_deconvolution` by default
_MIN_OPACITY = 0.5  # a more transparent pixel is left out


def restore_burst(
    frames: Sequence[Pixels], alphas: Sequence[Pixels | None], estimate: BurstEstimate
) -> Pixels:
    """Minimise ½Σwₚ‖hₚ∗u − zₚ‖² + λΣφ(‖∇u‖) over the scene u by ADMM, tile by tile.

    Clipped highlights count as ordinary pixels. Taken as lower bounds, as they are for a single
    picture, they would sparkle wherever the frames disagree.

    Args:
        frames: zₚ, all (rows, columns) or all (rows, columns, channels).
        alphas: Each frame's opacity as (rows, columns), or None. The first frame's is not used,
            so that every pixel is seen at least once.
        estimate: The PSFs hₚ, the weights wₚ and the prior.

    Returns:
        u, in the shape of a frame.
    """
    masks = {index: alpha for index, alpha in enumerate(alphas) if index > 0 and alpha is not None}

    def restore_tile(tiles: list[Pixels]) -> Pixels:
        frame_tiles = tiles[: len(frames)]
        mask_tiles = tiles[len(frames) :]
        observation = Observation.of(frame_tiles, list(estimate.psfs))
        observation = replace(observation, frame_weights=list(estimate.frame_weights))
        rows, columns = observation.frame_shape
        for index, opacity in zip(masks, mask_tiles, strict=True):
            state = observation.state[index, :, :rows, :columns]
            state[:, opacity < _MIN_OPACITY] = UNSEEN
        return observation.cropped(admm.restore(observation, estimate.prior, _ADMM_ITERATIONS))

    # The masks go along with the frames, to be cut into the same tiles.
    psf_side = estimate.psfs.shape[1]
    return restore_in_tiles(restore_tile, [*frames, *masks.values()], psf_side)
