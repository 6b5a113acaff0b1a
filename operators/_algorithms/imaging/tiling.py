"""Restoring a large photograph in overlapping parts, each as if it were a photograph itself."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise, product

import numpy as np

from nodeflow import Pixels, free_threads, parallel_map, progress

SIDE = 1100


def restore_in_tiles(
    restore: Callable[[list[Pixels]], Pixels], frames: Sequence[Pixels], psf_side: int
) -> Pixels:
    """A part's rim is the least sure, so it is dropped, and the rest fades into its neighbour."""
    rim, fade = psf_side + 8, 16
    side = max(round(SIDE / len(frames) ** 0.3), 8 * rim)
    parts = list(product(*(_spans(length, side, rim, fade) for length in frames[0].shape[:2])))
    if len(parts) == 1:
        return restore(list(frames))
    result = np.zeros(frames[0].shape, np.float32)
    batch = 2 * free_threads()  # added in order, so that rounding does not depend on the threads
    for first in progress(range(0, len(parts), batch)):
        chosen = parts[first : first + batch]
        restored = parallel_map(lambda it: restore([f[it[0][0], it[1][0]] for f in frames]), chosen)
        for ((rows, down), (columns, across)), pixels in zip(chosen, restored, strict=True):
            np.atleast_3d(result)[rows, columns] += (
                np.atleast_3d(pixels) * np.outer(down, across)[..., None]
            )
    return result


def _spans(length: int, side: int, rim: int, fade: int) -> list[tuple[slice, Pixels]]:
    """Overlapping ranges, each with its weights, which add up to 1."""
    cuts = np.linspace(0, length, math.ceil(length / side) + 1).round().astype(int)
    spans = []
    for start, stop in pairwise(cuts):
        places = np.arange(max(start - rim - fade, 0), min(stop + rim + fade, length))
        rising = ((places - start + fade + 0.5) / (2 * fade)).clip(0, 1) if start else 1
        falling = ((stop + fade - 0.5 - places) / (2 * fade)).clip(0, 1) if stop < length else 1
        weights = np.ones(len(places), np.float32) * np.float32(rising * falling)
        spans.append((slice(places[0], places[-1] + 1), weights))
    return spans
