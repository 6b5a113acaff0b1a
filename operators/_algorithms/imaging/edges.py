"""Derivatives of pictures, which are mirrored at their edges, and the shock filter."""

import numpy as np

from nodeflow import Pixels, progress


def padded(pixels: Pixels) -> Pixels:
    """With one more pixel on each side."""
    return np.pad(pixels, [(1, 1), (1, 1), (0, 0)][: pixels.ndim], "edge")


def laplacian(pixels: Pixels) -> Pixels:
    wide = padded(pixels)
    return wide[2:, 1:-1] + wide[:-2, 1:-1] + wide[1:-1, 2:] + wide[1:-1, :-2] - 4 * pixels


def shock_filter(pixels: Pixels, step: float, iterations: int, smoothing: float = 0) -> Pixels:
    """I − step·sign(ΔI)·|∇I|, with the minmod differences that make no new extremes."""
    from ..kernels.separable import gaussian_blur

    parts = int(np.ceil(step / 0.5))  # a longer step would overshoot
    for _ in progress(range(iterations * parts)):
        wide = padded(pixels)
        down = _minmod(wide[2:, 1:-1] - pixels, pixels - wide[:-2, 1:-1])
        across = _minmod(wide[1:-1, 2:] - pixels, pixels - wide[1:-1, :-2])
        guide = gaussian_blur(pixels, smoothing)
        # One sign for all channels moves their edges together, and leaves no coloured fringes.
        bend = laplacian(guide.mean(axis=2, keepdims=True) if pixels.ndim == 3 else guide)
        pixels = pixels - step / parts * np.sign(bend) * np.sqrt(down**2 + across**2)
    return pixels


def _minmod(first: Pixels, second: Pixels) -> Pixels:
    return np.asarray(np.minimum(abs(first), abs(second)) * (first * second > 0))
