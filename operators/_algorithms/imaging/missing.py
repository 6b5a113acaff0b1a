"""Pixels that were never measured, and hold only a smooth filling."""

import numpy as np

from nodeflow import Pixels

from ..arrays import Mask

_MAX_REFLECTIONS = 6  # each about doubles the depth that is filled; chosen by trial


def mirror_into_holes(pixels: Pixels, missing: Mask | None) -> Pixels:
    """Replace missing pixels by mirror images of measured ones, for taking statistics.

    A smooth filling has no noise, so an estimate that looks for flat blocks would choose it. The
    mirror image has the noise and the texture of its surroundings, at every scale.

    Args:
        pixels: (H, W) or (H, W, C).
        missing: (H, W), or None if every pixel was measured.

    Returns:
        The pixels, without the rows and columns that are missing altogether.
    """
    from scipy.ndimage import distance_transform_edt

    if missing is None or missing.all():
        return pixels
    kept = np.ix_(~missing.all(axis=1), ~missing.all(axis=0))
    mirrored = pixels[kept]
    holes = missing[kept]
    for _ in range(_MAX_REFLECTIONS):
        if not holes.any():
            return mirrored
        nearest = distance_transform_edt(holes, return_distances=False, return_indices=True)
        targets = np.array(np.nonzero(holes))
        sources = 2 * nearest[:, holes] - targets
        usable = np.all((sources >= 0) & (sources < np.array(holes.shape)[:, None]), axis=0)
        usable[usable] = ~holes[tuple(sources[:, usable])]
        mirrored[tuple(targets[:, usable])] = mirrored[tuple(sources[:, usable])]
        holes[tuple(targets[:, usable])] = False
    # What is left gets measured values from anywhere, which are never flatter than noise.
    mirrored[holes] = np.random.default_rng(0).choice(pixels[~missing], holes.sum())
    return mirrored
