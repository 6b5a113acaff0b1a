import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from nodeflow import LEVELS, Image, Pixels, Slider, map_tiles, progress

from .._algorithms.denoising import flows
from .._algorithms.denoising.flows import Norm
from .._algorithms.imaging.penalties import Phi
from ._base import Denoiser

_MOST_ITERATIONS = 400  # unless more are asked for
_CONTRASTS = {  # in σ
    "total_variation": 0.2,
    "color_tv": 0.2,
    "chan_shen": 0.15,
    "green": 0.15,
    "logarithmic": 0.9,
    "perona_malik": 2.6,
    "geman_mcclure": 2.0,
    "mumford_shah": 1.7,
    "weickert": 0.35,
    "beltrami": 0.8,
}
_REMOVED = 0.94  # of σ, at the automatic end; some noise is best left with the detail


class Diffusion(Denoiser):
    """Let the picture flow like heat, but less across its edges.

    The first seven methods follow ∂I/∂t = div(g·∇I), with g = φ′(s)/s for the gradient's size s,
    scaled to start at 1 (Perona and Malik 1990). So `tikhonov` is a Gaussian blur with the
    variance 2·step·iterations. `color_tv` shares total variation among the channels (Blomgren
    and Chan 1998). `weickert`, `beltrami` and `mean_curvature` smooth along edges, and
    `mumford_shah` keeps a map of them.
    """

    method: Phi | Literal["color_tv", "weickert", "beltrami", "mean_curvature", "mumford_shah"] = (
        Field("total_variation", description="The kind of flow.")
    )
    iterations: Annotated[int | None, Slider(1, 500, log=True)] = Field(
        None,
        ge=0,
        le=1_000_000,
        description="Unset, it stops once as much has gone as there is noise.",
    )
    step: Annotated[float, Slider(0.01, 2, log=True)] = Field(
        0.2,
        gt=0,
        le=10_000,
        description="The time of each. One too long to be stable is subdivided.",
    )
    contrast: Annotated[float | None, Slider(1, 100, log=True)] = Field(
        None,
        gt=0,
        description="K: the step, in 8-bit levels, that counts as an edge. Unset, from σ.",
    )
    fidelity: Annotated[float, Slider(0, 1)] = Field(
        0, ge=0, description="The pull back toward the input, which lets the flow come to rest."
    )
    norm: Norm = Field(
        "sum",
        description="A colour gradient's size from the Di Zenzo matrix: √(λ₊+λ₋), √λ₊ or √(λ₊−λ₋). "
        "`per_channel` lets each colour flow alone.",
    )

    def run(self, image: Image) -> Image:
        timeless = self.method in ("tikhonov", "mean_curvature") or self.contrast is not None
        return self.denoise(image, needs_sigma=self.iterations is None or not timeless)

    def denoised(self, image: Image, sigma: float) -> Image:
        contrast = (
            self.contrast / LEVELS if self.contrast else _CONTRASTS.get(self.method, 1) * sigma
        )
        parts = max(math.ceil(self.step / flows.LONGEST_STEP - 1e-9), 1)
        total = (_MOST_ITERATIONS if self.iterations is None else self.iterations) * parts
        reach, source = flows.REACH.get(self.method, flows.USUAL_REACH), image.pixels
        flow = partial(self._flow(source), contrast=max(contrast, 1e-15), step=self.step / parts)
        pixels, removed, goal = source, 0.0, _REMOVED * sigma
        for count in progress(_bursts(total, 24 // reach, growing=self.iterations is None)):
            advance = partial(_advance, flow, count, self.fidelity * self.step / parts)
            before, pixels = pixels, map_tiles(advance, pixels, source, margin=count * reach)
            if self.iterations is None:
                earlier, removed = removed, _root_mean_square(pixels - source)
                if removed >= goal:
                    share = (goal - earlier) / (removed - earlier)
                    return image.with_pixels(before + np.float32(share) * (pixels - before))
        return image.with_pixels(pixels)

    def _flow(self, pixels: Pixels) -> Callable[..., Pixels]:
        method = "total_variation" if self.method == "color_tv" else self.method
        flow = getattr(flows, method, None) or partial(flows.by_penalty, method)
        if self.method != "color_tv" and self.norm != "per_channel":
            return lambda planes, contrast, step: flow(planes, contrast, self.norm, step)
        speeds = _shares_of_variation(pixels) if self.method == "color_tv" else [1.0] * 3
        return lambda planes, contrast, step: np.concatenate(
            [flow(planes[c : c + 1], contrast, "sum", step * speeds[c]) for c in range(len(planes))]
        )


def _advance(
    flow: Callable[[Pixels], Pixels], count: int, pull: float, tile: Pixels, source: Pixels
) -> Pixels:
    from .._algorithms.kernels.planes import from_planes, to_planes

    planes = to_planes(tile, spare_rows=1)
    anchor = to_planes(source, spare_rows=1) if pull else None
    for _ in range(count):
        planes = flow(planes)
        if anchor is not None:  # implicit, so that any fidelity is stable
            planes = np.asarray((planes + pull * anchor) / (1 + pull))
    return from_planes(planes[:, 1:-1, : tile.shape[1]])


def _shares_of_variation(pixels: Pixels) -> list[float]:
    """Each channel's total variation, over the largest: a channel with little is spared."""
    channels = np.atleast_3d(pixels)
    slopes = np.hypot(np.diff(channels, axis=0)[:, :-1], np.diff(channels, axis=1)[:-1])
    variation = slopes.sum(axis=(0, 1)) + np.float32(1e-30)
    return [float(it) for it in variation / variation.max()]


def _bursts(total: int, most: int, growing: bool) -> list[int]:
    """How many steps each tile takes at a time. They start few if the end is not known."""
    counts, done = [], 0
    while done < total:
        counts.append(min(1 + done // 2 if growing else most, most, total - done))
        done += counts[-1]
    return counts


def _root_mean_square(values: Pixels) -> float:
    rows = values.reshape(len(values), -1)
    return math.sqrt(np.einsum("ij,ij->i", rows, rows).sum(dtype=np.float64) / rows.size)
