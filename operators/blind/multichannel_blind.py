from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from nodeflow import (
    LEVELS,
    Image,
    InputError,
    Pixels,
    PsfStack,
    Slider,
    Stack,
    Table,
    progress,
    report_choice,
    require_whole_picture,
    warn,
)

from .._algorithms.imaging.levels import full_scale
from .._algorithms.imaging.penalties import Prior
from .._algorithms.psf_estimation import burst
from .._algorithms.psf_estimation.burst_restoration import restore_burst
from .._algorithms.psf_estimation.guards import is_flat
from .._algorithms.psf_estimation.optimizers import MAX_SIMPLEX_UNKNOWNS, Optimizer
from .._algorithms.psf_estimation.regions import burst_area
from .._sigma import given_or_estimated
from ..stacks._base import matching_frames
from ._base import BlindDeconvolution, require_room


class Restored(NamedTuple):
    """The sharp picture, each frame's blur, and a row of figures for each iteration."""

    image: Image
    psfs: PsfStack
    history: Table


class MultichannelBlind(BlindDeconvolution):
    """Restore one sharp picture from several blurred frames, finding each one's PSF.

    It minimises ½Σ‖hₚ∗u − zₚ‖² + λΣφ(‖∇u‖) + ½γΣ‖zᵢ∗hⱼ − zⱼ∗hᵢ‖² in turn over the picture u and
    the PSFs h of the frames z (Šroubek and Flusser 2003). Register hand-held frames first, with
    `register_stack`.
    Of many frames, the sharpest few are solved for together and the rest are fitted to the result.
    In the final restoration, a frame counts for less if it fits badly, and any but the first is
    left out where it is transparent.
    """

    psf_size: Annotated[int, Slider(3, 61)] = Field(
        21,
        ge=3,
        description="An upper bound on the blurs' length, in pixels. A larger one allows longer "
        "blurs, but takes far more time and memory.",
    )
    prior: Prior | Literal["mumford_shah"] = Field(
        "total_variation",
        description="The penalty φ. `mumford_shah` is a truncated quadratic, and "
        "`mumford_shah_arctan` is Chambolle's smooth form of it, which Brantál uses (6.32).",
    )
    color: Literal["vector", "channels", "karhunen_loeve"] = Field(
        "vector",
        description="The prior couples the colours, or takes each alone, or takes the picture's "
        "principal components and finds the PSFs from the first.",
    )
    optimizer: Optimizer = Field(
        "auto",
        description="`auto` is ADMM and active sets. The others are slower, and are there for "
        "comparison; `simplex` is used only for the PSFs, and only for small ones.",
    )
    iterations: Annotated[int, Slider(1, 50)] = Field(
        10,
        ge=1,
        le=10_000,
        description="How often the two steps alternate. More refines the PSFs further, and takes "
        "longer.",
    )
    weight: Annotated[float | None, Slider(1e-5, 0.1, log=True)] = Field(
        None,
        gt=0,
        description="λ, for pixels from 0 to 1. More is smoother. Unset, the noise decides.",
    )
    gamma: Annotated[float | None, Slider(0.1, 100, log=True)] = Field(
        None,
        ge=0,
        description="γ. More holds the PSFs closer to what the frames say of each other, and too "
        "much spreads them. Unset, it is lower for frames that no blur of one scene explains.",
    )

    def run(self, stack: Stack) -> Restored:
        require_whole_picture()
        images = matching_frames(stack)
        _require_different_frames(images)
        require_room(images[0], self.psf_size, burst.MAX_PSF_SIDE)
        if self.optimizer == "simplex":
            _require_few_unknowns(len(images), self.side)
        if self.color == "karhunen_loeve":
            images = _in_principal_components(images)
        first = images[0]
        frames = [image.pixels for image in images]
        alphas = [_visibility(image) for image in images]

        # The noise and the PSFs are estimated from the same part of every frame.
        area = burst_area(first.converted("gray").pixels, alphas, self.side)
        regions = [frame[area] for frame in frames]
        parts = [image.reshaped(lambda pixels: pixels[area]) for image in images]
        frame_sigmas = [given_or_estimated(self.sigma, part) for part in parts]
        white_sigma = burst.pooled_sigma(frame_sigmas)
        report_choice("sigma", LEVELS * white_sigma)
        if all(is_flat(region - region.mean(axis=(0, 1)), white_sigma) for region in regions):
            warn("The frames have no detail from which to tell their blur. This is their mean.")
            return _mean_of_frames(images)
        correlated_sigma = burst.correlated_sigma(regions) if self.sigma is None else 0.0

        stages = progress(["estimate", "restore"])
        next(stages)
        prior_settings = burst.PriorSettings(
            weight=self.weight,
            penalty=self.prior,
            coupled=self.color == "vector",
            scale=full_scale(first.pixels),
        )
        estimate = burst.estimate_psfs(
            regions,
            self.side,
            burst.BurstNoise(white_sigma, correlated_sigma),
            prior_settings,
            gamma=self.gamma,
            iterations=self.iterations,
            optimizer=self.optimizer,
            first_channel_only=self.color == "karhunen_loeve",
        )

        report_choice("weight", estimate.prior.weight)

        next(stages)
        restored = first.with_pixels(restore_burst(frames, alphas, estimate, first.metadata.white))
        return Restored(restored.displayable(), PsfStack(estimate.psfs), Table(estimate.history))


def _visibility(image: Image) -> Pixels | None:
    """Return a frame's opacity with its missing pixels at 0, or None if all of it shows."""
    if image.missing is None:
        return image.alpha
    return np.where(image.missing, 0, 1 if image.alpha is None else image.alpha).astype(np.float32)


def _require_different_frames(images: list[Image]) -> None:
    """Refuse a stack that has no two different frames."""
    if all(np.array_equal(image.pixels, images[0].pixels) for image in images[1:]):
        problem = "has only one frame" if len(images) == 1 else "has only identical frames"
        raise InputError(
            f"The stack {problem}, and this method compares frames with different blurs. "
            "For a single photograph, use deblur."
        )


def _require_few_unknowns(frame_count: int, side: int) -> None:
    """Refuse PSFs that have too many pixels for the simplex method."""
    unknowns = min(frame_count, burst.MAX_JOINT_FRAMES) * side**2
    if unknowns > MAX_SIMPLEX_UNKNOWNS:
        raise InputError(
            f"The simplex method takes up to {MAX_SIMPLEX_UNKNOWNS} unknowns, and these PSFs have "
            f"{unknowns}. Use another optimizer, or a smaller psf_size."
        )


def _in_principal_components(images: list[Image]) -> list[Image]:
    """Express RGB frames in the principal components of the first. Grey ones stay as they are."""
    if images[0].channels != 3:
        return images
    space = images[0].converted("karhunen_loeve").space
    return [image.with_pixels(space.from_rgb(image.pixels), space) for image in images]


def _mean_of_frames(images: list[Image]) -> Restored:
    """Average the frames, and give each the PSF of no blur."""
    mean = images[0].with_pixels(sum(image.pixels for image in images) / len(images))
    return Restored(mean.displayable(), PsfStack([[[1]]] * len(images)), Table([]))
